"""Checking what a user passes to an estimator, in terms of its own labels."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from splcm.matrices import Matrix
from splcm.solvers import checks


def unmasked(X: Any) -> Any:
    """X with NaN under its mask, which scikit-learn would ignore."""
    return X.astype(np.float64).filled(np.nan) if np.ma.is_masked(X) else X


def labels(X: Any, axis: str) -> list[object]:
    """The "index" or "columns" of a data frame, of whatever type. An array has none."""
    if not hasattr(X, "columns"):
        return []
    return list(getattr(X, axis, ()))


def refuse_gaps(rows: Matrix, names: Sequence[object]) -> None:
    for kind, found in ("missing (NaN or masked)", np.isnan(rows)), ("infinite", np.isinf(rows)):
        counts = found.sum(axis=0)
        if counts.any():
            j, others = counts.argmax(), np.count_nonzero(counts) - 1
            more = f", and {others} more of the columns are affected" if others else ""
            raise ValueError(
                f"column {names[j]!r} is {kind} in {counts[j]} of {len(rows)} rows{more}; "
                f"{np.isfinite(rows).all(axis=1).sum()} rows are complete. "
                "Leave out those rows or columns, or impute the values"
            )


def aligned(value: Any, name: str, columns: Sequence[object], kept: NDArray[np.bool_]) -> Any:
    """A parameter as the method needs it: a matrix over the `kept` columns, in their order."""
    if hasattr(value, "columns"):
        across, down = labels(value, "columns"), labels(value, "index")
        value = np.asarray(value)
        if down != across and set(down) == set(across):
            value = value[[down.index(label) for label in across]]
        elif down not in (across, list(range(len(down)))):
            raise ValueError(f"{name} must have the same names on its rows and its columns")
        value = checks.by_name(value, across, columns, name)
    if not kept.all() and np.shape(value) == (len(kept), len(kept)):
        return np.asarray(value)[np.ix_(kept, kept)]
    return value
