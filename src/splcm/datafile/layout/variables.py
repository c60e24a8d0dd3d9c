"""Telling the columns of variables from those of labels."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

from splcm.datafile.cells import (
    LazyCells,
    any_number,
    count_numbers,
    is_date,
    is_label_name,
    is_missing,
    is_number,
    is_whole,
    listed,
    quoted,
    spread,
)
from splcm.datafile.options import ReadOptions
from splcm.datafile.sheet import Row

# "1.5kg", "2 kg" and "<0.1" are measurements that need mending; "2 Jan" is a label.
_QUANTITY = re.compile(
    r"[<>≤≥~≈]? ?[+-]?\d+([.,]\d+ ?| (?![A-Z][a-z]{2}))[^\d\s]+|[<>≤≥~≈] ?[\d.,]+"
)
_TIME_NAME = re.compile(r"time|t|year|quarter|month|week|day|period|step", re.IGNORECASE)
# What gene tables say of each gene, beside the samples.
_GENE_ANNOTATION = re.compile(
    r"(.*[ _.])?(length|width|start|end|stop|strand|chr|chrom|chromosome)|gc([ _.]?content)?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Column(LazyCells):
    """The cells of one column of `rows`. Those among the `missing` codes are empty."""

    name: str
    position: int
    rows: list[Row]
    missing: Sequence[str]
    is_named: bool

    def __len__(self) -> int:
        return len(self.rows)

    def cell(self, i: int) -> str:
        cell = self.rows[i].cell(self.position)
        return "" if cell in self.missing else cell


def choose_variables(
    columns: list[Column], annotations: int, options: ReadOptions, notes: list[str]
) -> tuple[list[Column], list[Column]]:
    """The columns of variables, and the columns of labels."""
    variables: list[Column] = []
    labels: list[Column] = []
    set_aside = []
    kept = {*options.keep, *options.columns}
    for column in columns:
        if column.position < annotations:
            reason: str | None = "annotation" if column.is_named else "row names"
        elif options.transpose and _GENE_ANNOTATION.fullmatch(column.name):
            reason = "annotation"
        else:
            is_first = not variables and not labels
            reason = _reason_to_set_aside(column, is_first, options.transpose)
        if reason is None or column.name in kept:
            variables.append(column)
        elif column.is_named or reason != "empty":
            shown = "the first column" if reason == "row names" else quoted(column.name)
            set_aside.append(f"{shown} ({reason})")
            labels += [column] if reason != "empty" else []
    if variables and not labels and variables[0].name not in {*kept, *options.drop}:
        name = quoted(variables[0].name)
        if _may_be_identifiers(variables[0], variables[1:]):
            if options.transpose:  # Observations of the same variables would look alike.
                labels.append(variables.pop(0))
                set_aside.append(f"{name} (identifiers)")
            else:
                notes.append(f"used {name} as a variable; if it holds identifiers, --drop it")
    if set_aside:
        notes.append(f"columns set aside: {listed(set_aside, limit=20)}")
    return variables, [column for column in labels if column.name not in options.drop]


def _reason_to_set_aside(column: Column, is_first: bool, transpose: bool) -> str | None:
    """Why the column is no variable, or None if it is one.

    A column with both numbers and text is a variable, so that a typo is reported.
    """
    has_label_name = is_label_name(column.name)
    if not is_first and not has_label_name and all(map(is_number, spread(column, 4))):
        return "row numbers" if column[0] in ("0", "1") and _counts_up(column) else None
    present = [cell for cell in spread(column) if not is_missing(cell)]
    if 2 * len(present) < len(spread(column)):
        present = list(spread([cell for cell in column if not is_missing(cell)]))
    if not present:
        return "empty"
    if is_first and not column.is_named:
        return "row names"
    if is_first and has_label_name and transpose:  # However a spreadsheet has spelled them.
        return "identifiers"
    numbers = [cell for cell in present if is_number(cell) or _QUANTITY.fullmatch(cell)]
    whole = all(map(is_whole, numbers))
    if whole and 2 * len(numbers) < len(present):
        return "text"
    if has_label_name and (whole or _is_sorted(numbers) or not count_numbers(numbers)):
        return "identifiers or dates"
    are_compact_dates = whole and all(len(cell) >= 6 and is_date(cell) for cell in numbers)
    if (
        is_first
        and (_TIME_NAME.fullmatch(column.name) or are_compact_dates)
        and _is_sorted(numbers)
    ):
        return "times"
    if whole and _counts_up(column) and (is_first or int(column[0]) in (0, 1)):
        return "row numbers"
    return None


def _may_be_identifiers(first: Column, others: Sequence[Column]) -> bool:
    """Whether a column has distinct whole numbers, among fractions or far smaller counts."""
    if (
        len(first) < 5
        or not others
        or not all(map(is_whole, first))
        or len(set(first)) < len(first)
    ):
        return False
    samples = [spread(column) for column in spread(others)]
    if not any(all(map(is_whole, cells)) for cells in samples):
        return True
    sizes = [median(abs(any_number(cell) or 0) for cell in cells) for cells in samples]
    # A deeply sequenced sample is large too, but is named like the other samples.
    is_named_alike = re.sub(r"\d", "", first.name) in {re.sub(r"\d", "", c.name) for c in others}
    return median(map(int, spread(first))) > (100 if is_named_alike else 10) * max(*sizes, 1)


def _is_sorted(cells: Sequence[str]) -> bool:
    values = [value for value in map(any_number, cells) if value is not None]
    return len(values) >= 5 and values in (sorted(values), sorted(values, reverse=True))


def _counts_up(cells: Sequence[str]) -> bool:
    if len(cells) < 5 or not is_whole(cells[0]):
        return False
    counted = enumerate(cells, start=int(cells[0]))
    return all(is_whole(cell) and int(cell) == count for count, cell in counted)
