"""Reading the variables' numbers."""

import re
from collections import Counter
from contextlib import suppress

import numpy as np

from splcm.datafile.cells import (
    any_number,
    is_number,
    is_whole,
    listed,
    parse_number,
    quoted,
    spread,
)
from splcm.datafile.layout.variables import Column
from splcm.datafile.options import ReadOptions
from splcm.datafile.sheet import BulkReader, Row
from splcm.matrices import Matrix

_PLAIN = re.compile(r"[0-9.eE+-]*")
_THOUSANDS_OR_FRACTION = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def read_numbers(
    columns: list[Column],
    body: list[Row],
    read_in_bulk: BulkReader | None,
    options: ReadOptions,
    notes: list[str],
) -> Matrix:
    """The columns side by side, with NaN for missing values and for the codes in --missing."""
    decimal = options.decimal or _detect_decimal(columns, body, notes)
    values = None
    if read_in_bulk and columns:
        values = read_in_bulk(body, [c.position for c in columns], decimal, options.missing)
    if values is None:
        values = _parse_columns(columns, body, decimal, notes)
    for code in options.missing:
        if (number := any_number(code)) is not None:
            # A code may have been stored in single precision.
            with np.errstate(over="ignore"):
                is_code = (values == number) | (values == float(np.float32(number)))
            values = np.where(is_code, np.nan, values)
    return values


def _detect_decimal(columns: list[Column], body: list[Row], notes: list[str]) -> str:
    """The file's decimal mark, by a vote of the cells that can be read in only one way."""
    rows, positions = spread(body, 200), [column.position for column in spread(columns)]
    cells = [cell for row in rows for cell in row.pick(positions)]
    if "," not in "".join(cells):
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
    column, i = next((c, i) for c in columns for i, cell in enumerate(c) if "," in cell)
    raise ValueError(
        f"{_place(body[i], column)}: the comma in {quoted(column[i])} could mark decimals "
        "or thousands; give the decimal mark with --decimal"
    )


def _parse_columns(
    columns: list[Column], body: list[Row], decimal: str, notes: list[str]
) -> Matrix:
    values = np.empty((len(body), len(columns)))
    grouped = []
    for j, column in enumerate(columns):
        cells = list(column)
        if decimal == "." and _PLAIN.fullmatch("".join(cells)):
            with suppress(ValueError):  # The slow way below finds the cell to blame.
                values[:, j] = [float(cell) for cell in cells]
                continue
        values[:, j] = _parse_column(column, body, decimal)
        if _has_bare_thousands(column, body, decimal):
            grouped.append(quoted(column.name))
    if grouped:
        notes.append(f"read {_other(decimal)!r} as a thousands mark in {listed(grouped)}")
    return values


def _parse_column(column: Column, body: list[Row], decimal: str) -> list[float]:
    values = []
    for row, cell in zip(body, column, strict=True):
        if (value := parse_number(cell, decimal)) is None:
            cause = f" with the decimal mark {decimal!r}" if is_number(cell) else ""
            raise ValueError(
                f"{_place(row, column)}: {quoted(cell)} is not a number{cause}; "
                "correct it, name it with --missing, or leave its column out with --drop or its "
                f"row with --drop-row {row.number}"
            )
        values.append(value)
    return values


def _has_bare_thousands(column: Column, body: list[Row], decimal: str) -> bool:
    """Whether a cell like 1,234 was read as a whole number. Among fractions it is likely a typo."""
    for row, cell in zip(body, column, strict=True):
        if _other(decimal) in cell and _THOUSANDS_OR_FRACTION.fullmatch(cell):
            fractions = [other for other in column if decimal in other]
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
