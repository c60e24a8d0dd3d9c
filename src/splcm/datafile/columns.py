"""Telling variables from labels, and reading the variables' numbers."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from splcm.datafile.cells import (
    any_number,
    count_numbers,
    is_label_name,
    is_missing,
    is_number,
    is_whole,
    listed,
    parse_number,
    quoted,
    spread,
)
from splcm.datafile.sources import Row
from splcm.matrices import Matrix

_PLAIN = re.compile(r"[0-9.eE+-]*")
# "1.5kg", "2 kg" and "<0.1" are measurements that need mending; "2 Jan" is a label.
_QUANTITY = re.compile(
    r"[<>≤≥~≈]? ?[+-]?\d+([.,]\d+ ?| (?![A-Z][a-z]{2}))[^\d\s]+|[<>≤≥~≈] ?[\d.,]+"
)
_THOUSANDS_OR_FRACTION = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_TIME_NAME = re.compile(r"time|t|year|quarter|month|week|day|period|step", re.IGNORECASE)


@dataclass(frozen=True)
class Column:
    name: str
    cells: Sequence[str]


def reason_to_set_aside(column: Column, is_first: bool, is_unnamed: bool) -> str | None:
    """Why the column is no variable, or None if it is one.

    A column with both numbers and text is a variable, so that a typo is reported.
    """
    present = spread([cell for cell in column.cells if not is_missing(cell)])
    if not present:
        return "empty"
    if is_first and is_unnamed:
        return "row names"
    numbers = [cell for cell in present if is_number(cell) or _QUANTITY.fullmatch(cell)]
    whole = all(map(is_whole, numbers))
    if whole and 2 * len(numbers) < len(present):
        return "text"
    if is_label_name(column.name) and (whole or _is_sorted(numbers) or not count_numbers(numbers)):
        return "identifiers or dates"
    if is_first and _TIME_NAME.fullmatch(column.name) and _is_sorted(numbers):
        return "times"
    if whole and _counts_up(column.cells) and (is_first or int(column.cells[0]) in (0, 1)):
        return "row numbers"
    return None


def may_be_identifiers(first: Column, others: Sequence[Column]) -> bool:
    """Whether a column has distinct whole numbers where every other column has fractions."""
    if len(first.cells) < 5 or not others or not all(map(is_whole, first.cells)):
        return False
    fractions = (not all(map(is_whole, spread(column.cells))) for column in spread(others))
    return len(set(first.cells)) == len(first.cells) and all(fractions)


def _is_sorted(cells: Sequence[str]) -> bool:
    values = [value for value in map(any_number, cells) if value is not None]
    return len(values) >= 5 and values in (sorted(values), sorted(values, reverse=True))


def _counts_up(cells: Sequence[str]) -> bool:
    if len(cells) < 5 or not all(map(is_whole, cells)):
        return False
    return all(int(cell) == count for count, cell in enumerate(cells, start=int(cells[0])))


def detect_decimal(columns: list[Column], body: list[Row], notes: list[str]) -> str:
    """The file's decimal mark, by a vote of the cells that can be read in only one way."""
    cells = [cell for column in spread(columns) for cell in spread(column.cells, 200)]
    if not any("," in cell for cell in cells):
        return "."
    votes: Counter[str] = Counter()
    for cell in cells:
        marks = [mark for mark in ".," if parse_number(cell, mark) is not None]
        if len(marks) == 1:
            votes.update(marks)
    if votes:
        return votes.most_common(1)[0][0]
    if not any(is_whole(cell) or "." in cell for cell in cells):
        notes.append("read commas as decimal marks (--decimal . reads them as thousands)")
        return ","
    column, i = next((c, i) for c in columns for i, cell in enumerate(c.cells) if "," in cell)
    raise ValueError(
        f"{_place(body[i], column)}: the comma in {quoted(column.cells[i])} could mark decimals "
        "or thousands; give the decimal mark with --decimal"
    )


def parse_columns(columns: list[Column], body: list[Row], decimal: str, notes: list[str]) -> Matrix:
    """The columns side by side, with NaN for missing values."""
    values = np.empty((len(body), len(columns)))
    grouped = []
    for j, column in enumerate(columns):
        if decimal == "." and _PLAIN.fullmatch("".join(column.cells)):
            with suppress(ValueError):  # The slow way below finds the cell to blame.
                values[:, j] = [float(cell) for cell in column.cells]
                continue
        values[:, j] = _parse_column(column, body, decimal)
        if _has_bare_thousands(column, body, decimal):
            grouped.append(quoted(column.name))
    if grouped:
        notes.append(f"read {_other(decimal)!r} as a thousands mark in {listed(grouped)}")
    return values


def _parse_column(column: Column, body: list[Row], decimal: str) -> list[float]:
    values = []
    for row, cell in zip(body, column.cells, strict=True):
        if (value := parse_number(cell, decimal)) is None:
            cause = f" with the decimal mark {decimal!r}" if is_number(cell) else ""
            raise ValueError(
                f"{_place(row, column)}: {quoted(cell)} is not a number{cause}; "
                "correct it, or leave the column out with --drop"
            )
        values.append(value)
    return values


def _has_bare_thousands(column: Column, body: list[Row], decimal: str) -> bool:
    """Whether a cell like 1,234 was read as a whole number. Among fractions it is likely a typo."""
    for row, cell in zip(body, column.cells, strict=True):
        if _other(decimal) in cell and _THOUSANDS_OR_FRACTION.fullmatch(cell):
            fractions = [other for other in column.cells if decimal in other]
            if fractions and not any(_other(decimal) in other for other in fractions):
                raise ValueError(
                    f"{_place(row, column)}: {quoted(cell)} does not use the decimal mark "
                    f"{decimal!r} of the rest of the column; correct it"
                )
            return True
    return False


def _other(decimal: str) -> str:
    return "," if decimal == "." else "."


def _place(row: Row, column: Column) -> str:
    return f"{row.place}, column {quoted(column.name)}"
