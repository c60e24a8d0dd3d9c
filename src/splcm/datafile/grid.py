"""From rows of cells to named variables, before any check of their values."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches

import numpy as np
from numpy.typing import NDArray

from splcm.datafile.cells import listed, quoted
from splcm.datafile.columns import (
    Column,
    detect_decimal,
    may_be_identifiers,
    parse_columns,
    reason_to_set_aside,
)
from splcm.datafile.layout import Layout, find_layout
from splcm.datafile.options import ReadOptions
from splcm.datafile.sources import Row
from splcm.matrices import Matrix


@dataclass(frozen=True)
class Grid:
    """Numbers with NaN for missing, and the words that say where each row and column is."""

    values: Matrix
    columns: list[str]
    places: list[str]
    kind: str = "column"

    def place(self, i: int, j: int) -> str:
        return f"{self.places[i]}, {self.kind} {quoted(self.columns[j])}"

    def select_columns(self, kept: NDArray[np.bool_]) -> "Grid":
        names = [name for name, keep in zip(self.columns, kept, strict=True) if keep]
        return replace(self, values=self.values[:, kept], columns=names)


def read_grid(rows: list[Row], options: ReadOptions, notes: list[str]) -> Grid:
    layout = find_layout(rows, options, notes)
    names = _distinct(layout.names, notes)
    cells = zip(*(row.cells for row in layout.body), strict=True)
    columns = [Column(name, column) for name, column in zip(names, cells, strict=True)]
    variables, labels = _choose_variables(columns, layout, options, notes)

    row_names = []
    if options.transpose:
        row_names = _distinct(list(labels[0].cells) if labels else [""] * len(layout.body), notes)
    check_names_exist("--drop", options.drop, names + row_names)
    check_names_exist("--keep", options.keep, names + [row.cells[0] for row in layout.body])

    decimal = options.decimal or detect_decimal(variables, layout.body, notes)
    values = parse_columns(variables, layout.body, decimal, notes)
    if not options.transpose:
        return Grid(values, [c.name for c in variables], [row.place for row in layout.body])
    grid = Grid(values.T, row_names, [f"column {quoted(c.name)}" for c in variables], "row")
    return grid.select_columns(~np.isin(row_names, options.drop))


def _choose_variables(
    columns: list[Column], layout: Layout, options: ReadOptions, notes: list[str]
) -> tuple[list[Column], list[Column]]:
    """The columns of variables, and the columns of labels."""
    variables: list[Column] = []
    labels: list[Column] = []
    set_aside = []
    for column, given_name in zip(columns, layout.names, strict=True):
        is_first = not variables and not labels
        reason = reason_to_set_aside(column, is_first, not given_name and any(layout.names))
        if column.name in options.drop:
            set_aside.append(f"{quoted(column.name)} (--drop)")
        elif reason is None or column.name in options.keep:
            variables.append(column)
        elif given_name or reason != "empty":
            shown = "the first column" if reason == "row names" else quoted(column.name)
            set_aside.append(f"{shown} ({reason})")
            labels += [column] if reason != "empty" else []
    if variables and not labels and variables[0].name not in options.keep:
        name = quoted(variables[0].name)
        if may_be_identifiers(variables[0], variables[1:]):
            if options.transpose:  # The other observations of the same variables have fractions.
                labels.append(variables.pop(0))
                set_aside.append(f"{name} (identifiers)")
            else:
                notes.append(f"used {name} as a variable; if it holds identifiers, --drop it")
    if set_aside:
        notes.append(f"columns set aside: {listed(set_aside, limit=20)}")
    return variables, labels


def _distinct(names: list[str], notes: list[str]) -> list[str]:
    """Names as R makes them: V3 for a third column without one, and x.1 for a second x."""
    names = [name or f"V{position}" for position, name in enumerate(names, start=1)]
    taken, seen, distinct, renamed = set(names), Counter[str](), [], []
    for name in names:
        new = name
        if seen[name]:
            while (new := f"{name}.{seen[name]}") in taken:
                seen[name] += 1
            renamed.append(quoted(new))
        seen[name] += 1
        taken.add(new)
        distinct.append(new)
    if renamed:
        notes.append(f"numbered the names that repeat: {listed(renamed)}")
    return distinct


def check_names_exist(option: str, wanted: Sequence[str], names: list[str]) -> None:
    for name in wanted:
        if name not in names:
            known = get_close_matches(name, names) or names
            raise ValueError(
                f"{option} names {quoted(name)}, which is not there; "
                f"there are {listed([quoted(name) for name in known])}"
            )
