"""Checking what a user passes to an estimator class: its parameters, and labelled data.

What depends on the data, such as the shape of a matrix, is checked where it is used.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from splcm.matrices import Matrix
from splcm.methods.splcm import Penalty, Weights

_EM = "use SparseLCMCV(allow_missing=True)"


class Allowed(NamedTuple):
    """A kind of value, in the words of an error message and as a test."""

    words: str
    accepts: Callable[[Any], bool]


def _number(words: str, accepts: Callable[[Any], bool]) -> Allowed:
    return Allowed(words, lambda value: isinstance(value, Real) and accepts(value))


def _whole(least: int) -> Allowed:
    return Allowed(
        f"a whole number of at least {least}",
        lambda value: isinstance(value, Integral) and int(value) >= least,
    )


def _one_of(names: tuple[str, ...]) -> Allowed:
    return Allowed(
        f"one of {', '.join(names)}", lambda value: isinstance(value, str) and value in names
    )


def _is_grid(value: Any) -> bool:
    grid = np.asarray(value)
    is_numeric = grid.dtype.kind in "iuf" and grid.size > 0
    return is_numeric and bool(np.all(np.isfinite(grid) & (grid >= 0)))


def _is_splitter(value: Any) -> bool:
    return not isinstance(value, str) and (hasattr(value, "split") or isinstance(value, Iterable))


_NONE = Allowed("None", lambda value: value is None)
_FLAG = Allowed("True or False", lambda value: np.ndim(value) == 0 and value in (0, 1))
_POSITIVE = _number("a positive number", lambda value: 0 < value < np.inf)
_NOT_NEGATIVE = _number("a non-negative number", lambda value: 0 <= value < np.inf)
_SHARE = _number("a number from 0 to 1", lambda value: 0 <= value <= 1)
_THREADS = _number("a whole number other than 0", lambda value: value != 0 and value % 1 == 0)
_GRID = Allowed("a finite number that is not negative or a list of them", _is_grid)
_RULE = Allowed("a rule such as {'step': 0.02}", lambda value: isinstance(value, Mapping))
_MATRIX = Allowed("a matrix", lambda value: np.ndim(value) == 2)
_SPLITTER = Allowed("a splitter or its splits", _is_splitter)
_GENERATOR = Allowed(
    "a NumPy generator",
    lambda value: isinstance(
        value,
        np.random.Generator
        | np.random.RandomState
        | np.random.SeedSequence
        | np.random.BitGenerator,
    ),
)

# A name with its class holds for that class alone.
CONSTRAINTS: dict[str, list[Allowed]] = {
    "allow_constant": [_FLAG],
    "allow_missing": [_FLAG],
    "assume_centered": [_FLAG],
    "cv": [_whole(2), _SPLITTER, _NONE],
    "effective_n": [_whole(2), _NONE],
    "eps": [_NOT_NEGATIVE, _NONE],
    "factors": [_GRID, _NONE],
    "k": [_GRID, _NONE],
    "lam": [_GRID, _RULE, _NONE],
    "max_iter": [_whole(1), _NONE],
    "n_jobs": [_THREADS, _NONE],
    "penalty": [_one_of(get_args(Penalty)), _NONE],
    "penalty_factor": [_MATRIX, _NOT_NEGATIVE, _NONE],
    "random_state": [_whole(0), _GENERATOR, _NONE],
    "refit": [_FLAG],
    "rho": [_GRID, _RULE, _NONE],
    "ridge": [_POSITIVE, _NONE],
    "robust": [_FLAG],
    "shrinkage": [_SHARE, _NONE],
    "SparseLCMCV.shrinkage": [_GRID, _NONE],
    "standardize": [_FLAG],
    "tau": [_POSITIVE, _NONE],
    "tol": [_POSITIVE, _NONE],
    "weights": [_one_of(get_args(Weights)), _MATRIX, _NONE],
}


def validate(parameters: Mapping[str, Any], estimator: type = object) -> None:
    """Raise ValueError for the first parameter that the table does not allow.

    A user's subclass may have further parameters, which pass.
    """
    for name, value in parameters.items():
        keys = [f"{each.__name__}.{name}" for each in estimator.__mro__] + [name]
        kinds = next((CONSTRAINTS[key] for key in keys if key in CONSTRAINTS), None)
        if kinds and not any(_accepts(kind, value) for kind in kinds):
            allowed = ", or ".join(kind.words for kind in kinds if kind is not _NONE)
            raise ValueError(f"{name} must be {allowed}, not {value!r}")


def _accepts(kind: Allowed, value: Any) -> bool:
    try:
        return kind.accepts(value)
    except ValueError:  # NumPy refuses a ragged list
        return False


def unmasked(X: Any) -> Any:
    """X with NaN for masked cells and for NaT, both of which scikit-learn would take as numbers."""
    if hasattr(X, "select_dtypes") and any(dtype.kind in "mM" for dtype in X.dtypes):
        return X.apply(lambda x: x.astype(np.int64).where(x.notna()) if x.dtype.kind in "mM" else x)
    if isinstance(X, np.ndarray) and X.dtype.kind in "mM":
        X = np.ma.masked_where(np.isnat(X), X)
    return X.astype(np.float64).filled(np.nan) if np.ma.is_masked(X) else X


def labels(X: Any, axis: str) -> list[object]:
    """The "index" or "columns" of a data frame, of whatever type. An array has none."""
    if not hasattr(X, "columns"):
        return []
    return list(getattr(X, axis, ()))


def refuse_gaps(rows: Matrix, names: Sequence[object], allow_missing: bool) -> None:
    """Refuse infinite cells, and missing ones unless they are allowed."""
    if not allow_missing:
        _refuse_cells(rows, names, np.isnan(rows), "missing (NaN or masked)", _EM)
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


def aligned(value: Any, name: str, columns: Sequence[object], kept: NDArray[np.bool_]) -> Any:
    """A parameter as the method needs it: a matrix over the `kept` columns, in their order."""
    if hasattr(value, "columns"):
        across, down = labels(value, "columns"), labels(value, "index")
        value = np.asarray(value)
        if down != across and set(down) == set(across):
            value = value[[down.index(label) for label in across]]
        elif down not in (across, list(range(len(down)))):
            raise ValueError(f"{name} must have the same names on its rows and its columns")
        value = by_name(value, across, columns, name)
    if not kept.all() and np.shape(value) == (len(kept), len(kept)):
        return np.asarray(value)[np.ix_(kept, kept)]
    return value


def by_name(
    matrix: Matrix, labels: Sequence[object], wanted: Sequence[object], name: str
) -> Matrix:
    """The rows and columns of a labelled matrix in the order of the data's columns, `wanted`.

    Only labels that merely count the columns, such as 0, 1, 2, are ever taken by position.
    """
    place = {str(label): index for index, label in enumerate(labels)}
    if matrix.shape != (len(place), len(place)):
        raise ValueError(f"{name} must be square, with a different name for each column")
    missing = [column for column in wanted if str(column) not in place]
    if wanted and not missing:
        order = [place[str(column)] for column in wanted]
        return matrix[np.ix_(order, order)]
    counting = [("", 0), ("V", 1), ("", 1)] if wanted else [("", 0)]
    if len(missing) == len(wanted) and any(
        list(place) == [f"{prefix}{first + j}" for j in range(len(place))]
        for prefix, first in counting
    ):
        return matrix
    if missing:
        raise ValueError(f"{name} has names, but no column {missing[0]!r}")
    raise ValueError(
        f"{name} has names, but the data has none to match them to. Fit a data frame (in a "
        f'pipeline, call set_output(transform="pandas")), or give {name} as an array in the '
        "order of the columns"
    )
