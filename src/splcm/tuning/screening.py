"""Cross-validation that spares a costly solver the values that a cheap stand-in rules out."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from splcm.data import Data, Fit
from splcm.matrices import Matrix
from splcm.tuning.cross_validation import Split, cross_validate, loss_function, mean_loss
from splcm.tuning.search import Solver, fit_best, report

# Up to here the solver is cheap enough to try at every value.
_LARGEST_UNSCREENED = 200
_SEARCH_TOL = 1e-5


def cross_validate_screened(
    data: Data,
    solve: Callable[..., Matrix],
    stand_in: Solver,
    grid: list[float],
    lazy_splits: Iterable[Split],
) -> Fit:
    """Choose λ by the Frobenius loss, for a thresholding method that repairs an indefinite result.

    Its repair takes many eigendecompositions, and most where λ is too small to be chosen. So with
    many variables `stand_in`, the thresholding without the repair, is scored on the whole grid.
    Then `solve(S, λ, tol)` is scored at the best value and its neighbours, until an exact score
    leads and has exact ones on both sides. Each record says whether it is `exact`.

    The search never ends early: the loss can rise while the first few pairs enter, and then fall.
    """
    loss, roughly = loss_function("frobenius"), partial(solve, tol=_SEARCH_TOL)
    if data.p <= _LARGEST_UNSCREENED or len(grid) == 1:
        return cross_validate(data, roughly, grid, lazy_splits, loss, finish=solve)
    parts = list(lazy_splits)
    search = [
        report({"lam": value, "cv_loss": mean_loss(stand_in, value, parts, loss), "exact": 0.0})
        for value in grid
    ]
    while True:
        leader = int(np.argmin([record["cv_loss"] for record in search]))
        nearby = search[max(leader - 1, 0) : leader + 2]
        unsure = [record for record in nearby if not record["exact"]]
        if not unsure:
            return fit_best(data.S, solve, grid, "lam", search, "cv_loss")
        for record in unsure:
            record.update(cv_loss=mean_loss(roughly, record["lam"], parts, loss), exact=1.0)
