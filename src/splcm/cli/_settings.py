"""A method's parameters as `--set NAME=VALUE` gives them."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from splcm.datafile import read_matrix
from splcm.solvers import checks


def parse_setting(setting: str, columns: Sequence[str]) -> tuple[str, Any]:
    """A value is a number, a grid such as 1,2,4, a word, or @FILE for a matrix over `columns`."""
    name, equals, text = (part.strip() for part in setting.partition("="))
    if not equals:
        raise ValueError(f"--set {setting}: write it as NAME=VALUE")
    if re.fullmatch(r"0,\d+", text):
        raise ValueError(f"--set {setting}: use a decimal point; commas separate a grid's values")
    if text.startswith("@"):
        matrix = read_matrix(text[1:])
        return name, checks.by_name(matrix.values, matrix.columns, columns, text[1:])
    for number in int, float:
        with suppress(ValueError):
            values = [number(part) for part in text.split(",")]
            return name, values if len(values) > 1 else values[0]
    return name, {"true": True, "false": False, "none": None}.get(text.lower(), text)
