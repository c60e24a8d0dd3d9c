"""Tuning by cross-validation."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from splcm.data import Data, Fit, second_moment
from splcm.matrices import Matrix
from splcm.solvers.linalg import deviance
from splcm.tuning.search import Record, Solver, as_grid, fit_best, report

Rows = NDArray[np.intp]
Split = tuple[Matrix, Matrix]  # S of the training rows and of the held-out ones
Loss = Literal["frobenius", "likelihood"]
LossFunction = Callable[[Matrix, Matrix], float]
_LOSSES: dict[str, LossFunction] = {
    "frobenius": lambda sigma, S: float(np.sum((sigma - S) ** 2)),
    "likelihood": deviance,
}


def tune_cv(
    data: Data,
    solve: Solver,
    grid: ArrayLike,
    *,
    name: str = "lam",
    loss: Loss = "frobenius",
    folds: int | Sequence[Rows] = 5,
    patience: int | None = None,
) -> Fit:
    """Fit `solve(S, value)` at the value of `grid` that best predicts held-out rows.

    Parameters
    ----------
    data : Data
        What the method received.
    solve : callable
        Takes a sample covariance and one value of the grid, and returns an estimate.
    grid : list of float
        The values to try, from the sparsest fit to the densest.
    name : str, default='lam'
        The name of the tuning value in the results.
    loss : {'frobenius', 'likelihood'}, default='frobenius'
        Compares an estimate with the held-out S by ‖Σ−S‖²_F, or by log det Σ + tr(Σ⁻¹S).
    folds : int or list of arrays, default=5
        The number of random folds, or the held-out rows of each.
    patience : int, default=None
        End the search once the loss has risen this many times in a row. None tries every value.

    Returns
    -------
    Fit
        The chosen estimate, the record of the search, and a path over the grid for the ROC figure.

    See Also
    --------
    tune_bic : The same by BIC.

    Examples
    --------
    >>> import numpy as np
    >>> import splcm
    >>> rng = np.random.default_rng(0)
    >>> noise = rng.normal(size=(500, 7))
    >>> data = splcm.Data.from_rows(noise[:, 1:] + 0.5 * noise[:, :-1], rng)
    >>> def hard_threshold(S, level):
    ...     return np.where(np.abs(S) > level, S, 0)
    >>> splcm.tune_cv(data, hard_threshold, [0.9, 0.3, 0.01]).tuning
    {'lam': 0.3}
    """
    held_out = k_folds(data, int(folds)) if isinstance(folds, int | np.integer) else folds
    values = as_grid(grid, "grid")
    return cross_validate(
        data, solve, values, splits(data, held_out), loss_function(loss), name, patience
    )


def cross_validate(
    data: Data,
    solve: Solver,
    values: list[float],
    lazy_splits: Iterable[Split],
    loss: LossFunction,
    name: str = "lam",
    patience: int | None = None,
    finish: Solver | None = None,
    hopeless: float = np.inf,
) -> Fit:
    """`tune_cv` for any splits and loss. A single value needs no splits, and reads none.

    `finish` makes the final fit, where it is to be more exact than those of `solve`. A loss that
    exceeds the least so far by more than `hopeless` counts as a rise, even if it has fallen.
    """
    if len(values) == 1:
        return fit_best(data.S, solve, values, name, [], "cv_loss", finish)
    parts = list(lazy_splits)
    search: list[Record] = []
    rises = 0
    for value in values:
        mean = mean_loss(solve, value, parts, loss)
        earlier = [record["cv_loss"] for record in search]
        is_rise = earlier and mean > min(earlier[-1], min(earlier) + hopeless)
        rises = rises + 1 if is_rise else 0
        search.append(report({name: value, "cv_loss": mean}))
        if rises == patience:
            break
    return fit_best(data.S, solve, values, name, search, "cv_loss", finish)


def mean_loss(solve: Solver, value: float, parts: list[Split], loss: LossFunction) -> float:
    """One split without a finite loss rules the value out, so the others need no fit."""
    losses = []
    for train, test in parts:
        losses.append(loss(np.asarray(solve(train, value)), test))
        if not np.isfinite(losses[-1]):
            return np.inf
    return float(np.mean(losses))


def loss_function(loss: Loss) -> LossFunction:
    if loss not in _LOSSES:
        raise ValueError(f"loss must be one of {', '.join(_LOSSES)}, not {loss!r}")
    return _LOSSES[loss]


def k_folds(data: Data, k: int, shuffle: bool = True) -> Iterator[Rows]:
    """The held-out rows of each fold. Without `shuffle`, they are consecutive."""
    if k < 2:
        raise ValueError(f"folds must be at least 2, not {k}")
    order = data.rng.permutation(data.n) if shuffle else np.arange(data.n)
    yield from np.array_split(order, min(k, data.n))


def random_splits(data: Data, count: int = 10) -> list[Rows]:
    """Bickel and Levina's splits, which each hold out n/log n rows at random."""
    size = min(round(data.n / np.log(data.n)), data.n // 2)
    return [data.rng.permutation(data.n)[:size] for _ in range(count)]


def splits(data: Data, held_out: Iterable[Rows], centre_parts: bool = False) -> Iterator[Split]:
    """With `centre_parts`, the training and the held-out rows are each centred on their own."""
    return (_split(data, rows, centre_parts) for rows in held_out)


def _split(data: Data, held_out: Rows, centre_parts: bool) -> Split:
    train, test = np.delete(data.Y, held_out, axis=0), data.Y[held_out]
    if centre_parts:
        train, test = train - train.mean(axis=0), test - test.mean(axis=0)
    elif np.all(data.Y.mean(axis=0) ** 2 < 1e-12 * np.diag(data.S)):
        # Rows that were centred together sum to zero, which would leak the held-out ones.
        train, test = train - train.mean(axis=0), test - train.mean(axis=0)
    S = second_moment(train)
    # A rare indicator can be constant on all training rows, and no solver takes a zero variance.
    np.fill_diagonal(S, np.maximum(np.diag(S), np.diag(data.S) / data.n**2))
    return S, second_moment(test)
