"""`splcm.tune`, the search for an estimator that a user writes as a plain function of S."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from splcm.data import Data, Fit
from splcm.matrices import Matrix
from splcm.registry import Estimates, Tune
from splcm.tuning.candidates import Candidates, Estimator, search_candidates
from splcm.tuning.criteria import Loss, LossFunction, criterion
from splcm.tuning.grids import as_grid
from splcm.tuning.splits import Indices, k_folds, split


def tune(
    data: Data,
    solve: Callable[..., Matrix],
    grid: ArrayLike | Mapping[str, ArrayLike],
    by: Tune = "cv",
    *,
    name: str = "lam",
    estimates: Estimates = "covariance",
    loss: Loss | LossFunction | None = None,
    folds: int | Sequence[Indices] = 5,
    patience: int | None = None,
) -> Fit:
    """Fit `solve` at the tuning values that the criterion `by` chooses.

    Parameters
    ----------
    data : Data
        What the method received.
    solve : callable
        Takes a sample covariance and the tuning values, and returns an estimate. It is called as
        `solve(S, value)` if `grid` is a list, and as `solve(S, lam=..., gamma=...)` if it is a
        dict with those keys.
    grid : list of float, or dict of them
        The values to try. With a dict, every combination is tried. The only or the first list
        runs from the sparsest fit to the densest.
    by : {'bic', 'cv', 'validation', 'truth'}, default='cv'
        BIC, cross-validation, the loss on `data.validation`, or the loss against `data.truth`.
        Pass on your method's parameter `tune`, so that a study can sweep it. BIC is infinite
        unless the estimate is positive definite, and leaves the first list once it has clearly
        turned upward.
    name : str, default='lam'
        The name of the tuning value in the results, if `grid` is a list.
    estimates : {'covariance', 'precision'}, default='covariance'
        The matrix that `solve` returns.
    loss : {'frobenius', 'likelihood'} or callable, default=None
        ‖Σ−S‖²_F, or log det Σ + tr(Σ⁻¹S), or your own `loss(estimate, S)`, where lower is better.
        S is the covariance of the held-out rows, or the true covariance. None is the Frobenius
        loss, except that held-out rows judge a precision matrix by the likelihood. BIC uses none.
    folds : int or list of arrays, default=5
        For cross-validation, the number of random folds, or the held-out rows of each.
    patience : int, default=None
        Leave the first list once the loss on held-out rows has risen this many times in a row.
        None tries every value.

    Returns
    -------
    Fit
        The chosen estimate, the record of the search, and a path for the ROC figure. The path
        runs along the first list, at the chosen values of the others.

    Examples
    --------
    >>> import numpy as np
    >>> import splcm
    >>> rng = np.random.default_rng(0)
    >>> noise = rng.normal(size=(500, 7))
    >>> data = splcm.Data.from_rows(noise[:, 1:] + 0.5 * noise[:, :-1], rng)
    >>> def hard_threshold(S, level, ridge=0):
    ...     return np.where(np.abs(S) > level, S, 0) + ridge * np.eye(len(S))
    >>> splcm.tune(data, hard_threshold, [0.9, 0.3, 0.01], by="bic").tuning
    {'lam': 0.3}
    >>> def absolute_loss(estimate, S):
    ...     return np.abs(estimate - S).sum()
    >>> grids = {"level": [0.9, 0.3, 0.01], "ridge": [0, 1]}
    >>> splcm.tune(data, hard_threshold, grids, loss=absolute_loss).tuning
    {'level': 0.3, 'ridge': 0}
    """
    is_named = isinstance(grid, Mapping)
    if isinstance(grid, Mapping):
        grids = {key: as_grid(values, f"grid[{key!r}]") for key, values in grid.items()}
    else:
        grids = {name: as_grid(grid, "grid")}
    if not grids:
        raise ValueError("grid must name at least one tuning value")

    def estimator(sample: Data) -> Estimator:
        def estimate(**values: float) -> Matrix:
            S = sample.S.copy()  # or a solver that works in place would spoil the next candidate
            return np.asarray(solve(S, **values) if is_named else solve(S, values[name]), float)

        return estimate

    held_out = k_folds(data, folds) if isinstance(folds, int | float | np.number) else folds
    chooser = criterion(
        by,
        data,
        estimates=estimates,
        loss=loss,
        splits=split(data, held_out),
        patience=patience,
        exhaustive=by == "truth" or (by != "bic" and not patience),
    )
    if taken := grids.keys() & ({"bic", "pairs"} if by == "bic" else {chooser.key}):
        raise ValueError(f"the record of the search has its own {min(taken)!r}; rename that grid")
    return search_candidates(chooser, Candidates(grids, estimator))
