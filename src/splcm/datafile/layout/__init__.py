"""From a `Sheet` to a `Grid` of named variables, before any check of their values."""

from collections import Counter
from dataclasses import replace

import numpy as np

from splcm.datafile.cells import listed, quoted
from splcm.datafile.grid import Grid, Observation
from splcm.datafile.layout.extent import first_table, without_dropped
from splcm.datafile.layout.header import find_layout
from splcm.datafile.layout.known import recognise
from splcm.datafile.layout.numbers import read_numbers
from splcm.datafile.layout.variables import Column, choose_variables
from splcm.datafile.options import ReadOptions, matching
from splcm.datafile.sheet import Sheet


def read_grid(sheet: Sheet, options: ReadOptions, notes: list[str]) -> Grid:
    if not sheet.rows:
        raise ValueError("the file is empty")
    sheet = recognise(sheet, notes)
    rows = without_dropped(sheet.rows, options.drop_row, notes)
    rows = first_table(rows, notes)
    layout = find_layout(replace(sheet, rows=rows), options, notes)
    names = _distinct(layout.names, notes)
    columns = [
        Column(name, j, layout.body, options.missing, is_named=bool(given) or not any(layout.names))
        for j, (name, given) in enumerate(zip(names, layout.names, strict=True))
    ]
    if options.keep:
        matching("--keep", options.keep, names + [row.cells[0] for row in rows])
    variables, labels = choose_variables(columns, sheet.annotations, options, notes)
    row_labels = list(labels[0]) if labels else [""] * len(layout.body)
    row_names = _distinct(row_labels, notes) if options.transpose else []

    # In a transposed table a name may be a variable's or an observation's.
    dropped = matching("--drop", options.drop, names + row_names)
    chosen = matching("--columns", options.columns, names + row_names)
    if unwanted := [quoted(name) for name in names + row_names if name in dropped]:
        notes.append(f"left out by --drop: {listed(unwanted, limit=20)}")
    wanted = _wanted([column.name for column in variables], chosen, dropped)
    variables = [column for column, is_wanted in zip(variables, wanted, strict=True) if is_wanted]
    values = read_numbers(variables, layout.body, sheet.read_in_bulk, options, notes)
    if options.transpose:
        samples = [Observation(f"column {quoted(c.name)}", c.name, True) for c in variables]
        grid = Grid(values.T, row_names, samples, "row")
        return grid.select_columns(np.array(_wanted(row_names, chosen, dropped)))
    lines = [Observation(row.place, x) for row, x in zip(layout.body, row_labels, strict=True)]
    return Grid(values, [column.name for column in variables], lines)


def _wanted(names: list[str], chosen: set[str], dropped: set[str]) -> list[bool]:
    takes_all = chosen.isdisjoint(names)
    return [(takes_all or name in chosen) and name not in dropped for name in names]


def _distinct(names: list[str], notes: list[str]) -> list[str]:
    """Names as R makes them: V3 for a third column without one, and x.1 for a second x."""
    names = [name or f"V{position}" for position, name in enumerate(names, start=1)]
    if len(set(names)) == len(names):
        return names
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
