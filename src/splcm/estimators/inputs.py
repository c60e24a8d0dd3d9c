"""Checking what a user passes to an estimator, in terms of its own labels."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from splcm.matrices import Matrix
from splcm.solvers import checks

_EM = "use SparseLCMCV(allow_missing=True)"


def unmasked(X: Any) -> Any:
    """X with NaN under its mask, which scikit-learn would ignore."""
    return X.astype(np.float64).filled(np.nan) if np.ma.is_masked(X) else X


def labels(X: Any, axis: str) -> list[object]:
    """The "index" or "columns" of a data frame, of whatever type. An array has none."""
    if not hasattr(X, "columns"):
        return []
    return list(getattr(X, axis, ()))


def refuse_gaps(rows: Matrix, names: Sequence[object], allow_missing: bool) -> None:
    missing = np.isnan(rows)
    empty = np.sum(~missing, axis=0) < 2
    if empty.any():
        name = names[empty.argmax()]
        raise ValueError(f"column {name!r} is missing (NaN or masked) in all rows, or all but one")
    if not allow_missing:
        _refuse_cells(rows, names, missing, "missing (NaN or masked)", _EM)
    _refuse_cells(rows, names, np.isinf(rows), "infinite", "correct the values")


def _refuse_cells(
    rows: Matrix, names: Sequence[object], found: NDArray[np.bool_], kind: str, remedy: str
) -> None:
    counts = found.sum(axis=0)
    if not counts.any():
        return
    worst, others = counts.argmax(), np.count_nonzero(counts) - 1
    more = f", and {others} more of the columns are affected" if others else ""
    raise ValueError(
        f"column {names[worst]!r} is {kind} in {counts[worst]} of {len(rows)} rows{more}; "
        f"{np.isfinite(rows).all(axis=1).sum()} rows are complete. "
        f"Leave out those rows or columns, or {remedy}"
    )


def filled(rows: Matrix) -> Matrix:
    """The rows with each column's median in its gaps, for the checks that cannot take NaN."""
    missing = np.isnan(rows)
    return np.where(missing, np.nanmedian(rows, axis=0), rows) if missing.any() else rows


def effective_n(given: Any, n: int, name: str = "effective_n") -> int:
    """The number of independent rows that n rows are worth."""
    if given is None:
        return n
    if not isinstance(given, int | np.integer) or not 2 <= given <= n:
        raise ValueError(f"{name} must be a whole number from 2 to the {n} rows, not {given!r}")
    return int(given)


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
    if not kept.all() and name != "folds" and np.shape(value) == (len(kept), len(kept)):
        return np.asarray(value)[np.ix_(kept, kept)]
    return value
