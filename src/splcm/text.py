"""Keeping users' text inert in the files that we write."""

import re

# A spreadsheet runs a cell that starts with one of these as a formula, even after white space.
_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def csv_cell(text: str) -> str:
    """`text` with an apostrophe before it if a spreadsheet would run it. Numbers stay numbers.

    Quoting is left to the CSV writer.
    """
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text
