"""Keeping users' text inert in the files that we write."""

import csv
import re
from collections.abc import Iterable
from typing import Any, TextIO

# A spreadsheet runs a cell that starts with one of these as a formula, even after white space.
_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
# Two characters for private use, which are taken out of every study file.
_OPEN, _CLOSE = "\ue000", "\ue001"
# Control characters other than tab and newline, and those that reverse the direction of text.
_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
# The folders of an absolute path. They may hold spaces if the path is quoted, or starts the text.
_FOLDERS = re.compile(
    r"""(?:^|(?<=["']))/[^\s"'](?:(?! [-/])[^\n"'])*/|(?<=[\s=(\[,])/(?:[^\s/]+/)+"""
)


def csv_cell(text: str) -> str:
    """`text` with an apostrophe before it if a spreadsheet would run it. Numbers stay numbers.

    Quoting is left to the CSV writer.
    """
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def write_rows(file: TextIO, rows: Iterable[Iterable[Any]]) -> None:
    """Write CSV, escaping any text that a spreadsheet would run as a formula."""
    safe = ([csv_cell(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    csv.writer(file, lineterminator="\n").writerows(safe)


def printable(text: str) -> str:
    """`text` with every character that could command a terminal spelt out, as in \\x1b."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


def without_folders(text: str) -> str:
    """`text` with each absolute path cut to its file's name, since a report is passed around."""
    return _FOLDERS.sub("…/", text)


def with_math(label: str) -> str:
    """The label with each pair of dollar signs turned into marks, which `report.escape` obeys."""
    return re.sub(r"\$(.*?)\$", rf"{_OPEN}\1{_CLOSE}", label, flags=re.DOTALL)


def split_math(text: str) -> list[str]:
    """Plain text and formulas in turn, starting with plain text."""
    return re.split(f"{_OPEN}(.*?){_CLOSE}", text)


def without_math_marks(text: str) -> str:
    return text.replace(_OPEN, "$").replace(_CLOSE, "$")
