"""What --transform does to the variables."""

import warnings
from dataclasses import replace

import numpy as np

from splcm.datafile.cells import is_date
from splcm.datafile.grid import Grid

_CHANGES = ("differences", "returns", "log-returns")


def transformed(grid: Grid, name: str, notes: list[str]) -> Grid:
    """Logarithms are natural. A change is missing where either of its ends is."""
    if name in _CHANGES:
        grid = _oldest_first(grid, notes)
    values = grid.values
    match name:
        case "log" | "log-returns" | "returns":
            remedy = "; --transform log1p takes zeros" if name == "log" else ""
            _refuse(grid, values <= 0, f"{name} needs positive values{remedy}")
            values = values if name == "returns" else np.log(values)
        case "log1p":
            _refuse(grid, values <= -1, "log1p needs values above -1")
            values = np.log1p(values)
        case "ranks":
            from scipy.stats import rankdata

            values = rankdata(values, axis=0, nan_policy="omit")
        case "differences":
            pass
        case _:
            raise ValueError(f"there is no transform {name!r}")
    notes.append(f"transformed the variables to {name}")
    if name not in _CHANGES:
        return replace(grid, values=values)
    with np.errstate(invalid="ignore"):  # An infinite value is reported later.
        changes = np.diff(values, axis=0) / (values[:-1] if name == "returns" else 1)
    return replace(grid, values=changes, rows=grid.rows[1:])


def _refuse(grid: Grid, outside: np.ndarray, reason: str) -> None:
    if outside.any():
        i, j = np.argwhere(outside)[0]
        raise ValueError(f"{grid.place(i, j)} holds {grid.values[i, j]:g}, but {reason}")


def _oldest_first(grid: Grid, notes: list[str]) -> Grid:
    """Many sites export prices with the newest at the top."""
    labels = [row.label for row in grid.rows]
    if not all(map(is_date, labels)):
        return grid
    import pandas as pd

    for day_first in False, True:
        with warnings.catch_warnings(action="ignore"):
            dates = pd.to_datetime(labels, dayfirst=day_first, errors="coerce", utc=True)
        if not dates.hasnans and dates.is_monotonic_decreasing and dates[0] > dates[-1]:
            notes.append("the dates run backwards, so the rows were reversed")
            return replace(grid, values=grid.values[::-1], rows=grid.rows[::-1])
    return grid
