"""Tuning by cross-validation."""

from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from splcm.data import Data, Fit, second_moment
from splcm.matrices import Matrix
from splcm.solvers.linalg import deviance
from splcm.tuning.search import Record, Solver, as_grid, fit_best, report

Rows = NDArray[np.intp]
Loss = Literal["frobenius", "likelihood"]
_LOSSES: dict[str, Callable[[Matrix, Matrix], float]] = {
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

    `loss` compares an estimate with the held-out S by ‖Σ−S‖²_F or by log det Σ + tr(Σ⁻¹S).
    `folds` is their number, or the held-out rows of each. Order the grid from the sparsest fit to
    the densest. With `patience`, the search ends once the loss has risen that many times in a row.
    The result has a path over the grid for the ROC figure.
    """
    if loss not in _LOSSES:
        raise ValueError(f"loss must be one of {', '.join(_LOSSES)}, not {loss!r}")
    values = as_grid(grid, "grid")
    if len(values) == 1:
        return fit_best(data.S, solve, values, name, [], "cv_loss")
    held_out = _k_folds(data, int(folds)) if isinstance(folds, int | np.integer) else folds
    splits = [_moments(data, rows) for rows in held_out]
    search: list[Record] = []
    rises = 0
    for value in values:
        losses = [_LOSSES[loss](np.asarray(solve(train, value)), test) for train, test in splits]
        mean = float(np.mean(losses))
        rises = rises + 1 if search and mean > search[-1]["cv_loss"] else 0
        search.append(report({name: value, "cv_loss": mean if np.isfinite(mean) else np.inf}))
        if rises == patience:
            break
    return fit_best(data.S, solve, values, name, search, "cv_loss")


def _k_folds(data: Data, k: int) -> list[Rows]:
    if k < 2:
        raise ValueError(f"folds must be at least 2, not {k}")
    return np.array_split(data.rng.permutation(data.n), min(k, data.n))


def random_splits(data: Data, count: int = 10) -> list[Rows]:
    """Bickel and Levina's splits, which each hold out n/log n rows at random."""
    size = min(round(data.n / np.log(data.n)), data.n // 2)
    return [data.rng.permutation(data.n)[:size] for _ in range(count)]


def _moments(data: Data, held_out: Rows) -> tuple[Matrix, Matrix]:
    """S of the training rows and of the held-out ones."""
    train, test = np.delete(data.Y, held_out, axis=0), data.Y[held_out]
    # Rows that were centred together sum to zero, which would leak the held-out ones.
    if np.all(data.Y.mean(axis=0) ** 2 < 1e-12 * np.diag(data.S)):
        train, test = train - train.mean(axis=0), test - train.mean(axis=0)
    S = second_moment(train)
    # A rare indicator can be constant on all training rows, and no solver takes a zero variance.
    np.fill_diagonal(S, np.maximum(np.diag(S), np.diag(data.S) / data.n**2))
    return S, second_moment(test)
