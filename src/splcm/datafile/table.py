"""Reading a file into a table that is fit for estimation, or saying why it is not."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from splcm.datafile.cells import is_number
from splcm.datafile.checks import guard, usable
from splcm.datafile.checks.transforms import transformed
from splcm.datafile.formats import read_sheet
from splcm.datafile.grid import Grid, Observation
from splcm.datafile.layout import read_grid
from splcm.datafile.layout.extent import without_dropped
from splcm.datafile.layout.printed import as_square
from splcm.datafile.options import ReadOptions, matching
from splcm.matrices import Matrix, asymmetric

_DEFAULTS = ReadOptions()


@dataclass(frozen=True)
class Table:
    """Numbers under distinct names, with a note of everything guessed or left out.

    `rows` says where each observation is in the file.
    """

    values: Matrix
    columns: list[str]
    notes: list[str]
    rows: list[Observation] = field(default_factory=list)


def read_table(path: str | Path, options: ReadOptions = _DEFAULTS) -> Table:
    """Observations in rows and variables in columns. The path "-" is standard input."""
    notes: list[str] = []
    with _naming(path), _collector_paused():
        grid = read_grid(read_sheet(path, options, notes), options, notes)
        usable.refuse_covariance(grid)
        grid = _prepared(grid, options, notes)
    return Table(np.ascontiguousarray(grid.values), grid.columns, notes, grid.rows)


def _prepared(grid: Grid, options: ReadOptions, notes: list[str]) -> Grid:
    usable.check_height(grid)
    if not options.as_is:
        grid = guard.without_stray_rows(grid, options.keep, notes)
        guard.refuse_missing_codes(grid)
    # A return must not span a row that is left out, and ranks are among the rows that stay.
    if options.transform and options.transform != "ranks":
        grid = transformed(grid, options.transform, notes)
    grid = usable.without_gaps(grid, options, notes)
    if options.drop_repeated:
        grid = usable.without_repeats(grid, notes)
    usable.check_height(grid)
    grid = usable.varying(grid, options, notes)
    usable.check_magnitudes(grid)
    if options.most_variable is not None:
        grid = usable.most_variable(grid, options.most_variable, notes)
    usable.check_width(grid)
    return transformed(grid, "ranks", notes) if options.transform == "ranks" else grid


def read_matrix(path: str | Path, options: ReadOptions = _DEFAULTS) -> Table:
    """A symmetric matrix, whole or as one triangle, with or without names on its margins.

    It may hold infinities, as a matrix of penalties does where a pair is known to be zero.
    """
    notes: list[str] = []
    with _naming(path):
        if options.transform or options.most_variable:
            raise ValueError("--transform and --most-variable are for data, not for a matrix")
        grid = _square(path, options, notes)
        values = usable.mirrored(grid.values)
        if np.isnan(values).any():
            i, j = np.argwhere(np.isnan(values))[0]
            raise ValueError(f"{grid.place(i, j)}: the value is missing")
        if asymmetric(values).any():
            i, j = np.argwhere(asymmetric(values))[0]
            raise ValueError(
                f"the matrix is not symmetric: {grid.place(i, j)} holds {values[i, j]:g}, "
                f"but {grid.place(j, i)} holds {values[j, i]:g}"
            )
        usable.check_width(grid)
    return Table(np.ascontiguousarray((values + values.T) / 2), grid.columns, notes)


def _square(path: str | Path, options: ReadOptions, notes: list[str]) -> Grid:
    sheet = read_sheet(path, options, notes)
    sheet = replace(sheet, rows=without_dropped(sheet.rows, options.drop_row, notes))
    # A variable that is left out loses its row too, so every column is read first.
    whole = replace(options, drop=(), columns=(), drop_row=())
    printed = as_square(sheet, notes) if sheet.header is None else None
    if printed:
        names = [name for name in printed.rows[0].cells if name]
        grid = read_grid(printed, replace(whole, header=None, transpose=False, keep=names), notes)
    else:
        first = sheet.rows[0].cells if sheet.rows else ()
        if len(first) == len(sheet.rows) and all(map(is_number, first)):
            whole = replace(whole, header=False)  # However much 3, 2, 1 looks like a header.
        grid = read_grid(sheet, whole, notes)
    rows, columns = grid.values.shape
    if rows != columns:
        raise ValueError(f"the matrix is not square: it has {rows} rows and {columns} columns")
    chosen = matching("--columns", options.columns, grid.columns) or set(grid.columns)
    kept = np.isin(grid.columns, list(chosen - matching("--drop", options.drop, grid.columns)))
    return grid.select_rows(kept).select_columns(kept)


@contextmanager
def _naming(path: str | Path) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{'standard input' if path == '-' else path}: {error}") from error


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Rows form no cycles, and searching for some would take a third of a long table's time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
