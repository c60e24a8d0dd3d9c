"""Reading a file into a table that is fit for estimation, or saying why it is not."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from splcm.datafile.cells import is_number, listed, quoted
from splcm.datafile.grid import Grid, check_names_exist, read_grid
from splcm.datafile.options import ReadOptions
from splcm.datafile.sources import read_rows
from splcm.matrices import Matrix, asymmetric, looks_like_covariance

MAX_VARIABLES = 20_000  # One p×p matrix then takes 3.2 GB.
MIN_ROWS = 3  # With two rows every correlation is ±1.

_DEFAULTS = ReadOptions()


@dataclass(frozen=True)
class Table:
    """Numbers under distinct names, with a note of everything guessed or left out."""

    values: Matrix
    columns: list[str]
    notes: list[str]


def read_table(path: str | Path, options: ReadOptions = _DEFAULTS) -> Table:
    """Observations in rows and variables in columns. The path "-" is standard input."""
    notes: list[str] = []
    with _naming(path):
        grid = read_grid(read_rows(path, options, notes), options, notes)
        _refuse_covariance(grid)
        grid = _varying(_complete(grid, options.drop_incomplete, notes), options, notes)
        _check_width(grid)
        _check_magnitudes(grid)
    return Table(np.ascontiguousarray(grid.values), grid.columns, notes)


def read_matrix(path: str | Path, options: ReadOptions = _DEFAULTS) -> Table:
    """A symmetric matrix, whole or as one triangle, with or without names on its margins.

    It may hold infinities, as a matrix of penalties does where a pair is known to be zero.
    """
    notes: list[str] = []
    with _naming(path):
        lines = read_rows(path, options, notes)
        if lines and len(lines[0].cells) == len(lines) and all(map(is_number, lines[0].cells)):
            options = replace(options, header=False)  # However much 3, 2, 1 looks like a header.
        # A dropped variable loses its row too, so its column is first read like any other.
        grid = read_grid(lines, replace(options, drop=()), notes)
        rows, columns = grid.values.shape
        if rows != columns:
            raise ValueError(f"the matrix is not square: it has {rows} rows and {columns} columns")
        check_names_exist("--drop", options.drop, grid.columns)
        values = _mirrored(grid.values)
        for i, j in np.argwhere(np.isnan(values))[:1]:
            raise ValueError(f"{grid.place(i, j)}: the value is missing")
        for i, j in np.argwhere(asymmetric(values))[:1]:
            raise ValueError(
                f"the matrix is not symmetric: {grid.place(i, j)} holds {values[i, j]:g}, "
                f"but {grid.place(j, i)} holds {values[j, i]:g}"
            )
        kept = ~np.isin(grid.columns, options.drop)
        grid = replace(grid, values=((values + values.T) / 2)[kept]).select_columns(kept)
        _check_width(grid)
    return Table(np.ascontiguousarray(grid.values), grid.columns, notes)


@contextmanager
def _naming(path: str | Path) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{'standard input' if path == '-' else path}: {error}") from error


def _mirrored(square: Matrix) -> Matrix:
    return np.where(np.isnan(square), square.T, square)


def _refuse_covariance(grid: Grid) -> None:
    rows, columns = grid.values.shape
    if rows == columns and looks_like_covariance(_mirrored(grid.values)):
        raise ValueError(
            f"this symmetric {rows} by {rows} table is a covariance or correlation matrix, not "
            "data; fit it with --from-covariance N, where N is the number of observations"
        )


def _complete(grid: Grid, drop_incomplete: bool, notes: list[str]) -> Grid:
    """The rows without a missing or infinite value."""
    bad = ~np.isfinite(grid.values)
    incomplete = bad.any(axis=1)
    if incomplete.any():
        units = "rows" if grid.kind == "column" else "columns"
        share = f"{incomplete.sum()} of {len(bad)} {units}"
        if not drop_incomplete:
            i, j = np.argwhere(bad)[0]
            fault = "missing" if np.isnan(grid.values[i, j]) else "infinite"
            raise ValueError(
                f"{grid.place(i, j)}: the value is {fault}; "
                f"--drop-incomplete leaves out the {share} with such values"
            )
        places = [grid.places[i] for i in np.flatnonzero(incomplete)]
        notes.append(f"left out {share} as incomplete: {listed(places)}")
    if (count := np.count_nonzero(~incomplete)) < MIN_ROWS and grid.columns:
        complete = " complete" if incomplete.any() else ""
        raise ValueError(
            f"too few rows: found {count}{complete}, and a covariance needs at least {MIN_ROWS}"
        )
    return replace(grid, values=grid.values[~incomplete])


def _varying(grid: Grid, options: ReadOptions, notes: list[str]) -> Grid:
    constant = (grid.values == grid.values[:1]).all(axis=0)
    if names := listed([quoted(grid.columns[j]) for j in np.flatnonzero(constant)]):
        if not options.drop_constant:
            raise ValueError(
                f"{grid.kind} {names}: constant, so without variance; "
                f"--drop-constant leaves such {grid.kind}s out"
            )
        notes.append(f"{grid.kind}s set aside as constant: {names}")
    return grid.select_columns(~constant)


def _check_width(grid: Grid) -> None:
    count = len(grid.columns)
    if count < 2:
        raise ValueError(f"a covariance matrix needs at least 2 variables, but found {count}")
    if count > MAX_VARIABLES:
        raise ValueError(
            f"{count:,} variables are more than the limit of {MAX_VARIABLES:,}; "
            "keep fewer, or check whether the table needs --transpose"
        )


def _check_magnitudes(grid: Grid) -> None:
    largest = np.abs(grid.values).max(axis=0)
    for j in np.flatnonzero((largest > 1e140) | (largest < 1e-120)):
        raise ValueError(
            f"{grid.kind} {quoted(grid.columns[j])}: values of size {largest[j]:.0e} are too "
            f"{'large' if largest[j] > 1 else 'small'} to square in floating point; rescale them"
        )
