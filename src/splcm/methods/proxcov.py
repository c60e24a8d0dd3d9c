from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from splcm.data import Data, Fit
from splcm.matrices import Matrix
from splcm.methods._real_data import REAL_RIDGE, on_real_data
from splcm.registry import method
from splcm.solvers import checks
from splcm.solvers.covariance_lasso import TOL, on_support
from splcm.solvers.linalg import RIDGE, with_full_rank
from splcm.solvers.proximal_distance import RHO, proximal_distance
from splcm.tuning.cross_validation import Loss, tune_cv
from splcm.tuning.search import PairPenalties, descending

_SEARCH_TOL = 1e-3


@method(
    label="ProxCov",
    citation="Xu and Lange (2022). A proximal distance algorithm for likelihood-based sparse "
    "covariance estimation. Biometrika 109, 1047–1066.",
)
@on_real_data(density=1.0, ridge=REAL_RIDGE, refit=True)
def proxcov(
    data: Data,
    k: ArrayLike | None = None,
    density: float = 0.2,
    start: float = RHO,
    loss: Loss = "likelihood",
    ridge: float = RIDGE,
    refit: bool = False,
    penalty_factor: ArrayLike | None = None,
) -> Fit:
    """The likelihood with at most k pairs, where five-fold cross-validation chooses k.

    The default grid of k reaches the share `density` of all pairs. `start` is the first weight of
    the distance penalty, and a singular S gets `ridge`·I added; their defaults are those of the
    authors' script. The growing weight freezes the fit short of a stationary point, far short if
    p ≥ n or correlation is strong; `refit` goes on to maximise the likelihood on the pairs found.
    """
    factor = PairPenalties(penalty_factor, data.p).factor
    start = checks.number(start, "start", positive=True)
    ridge = checks.number(ridge, "ridge", positive=True)
    density = checks.number(density, "density", positive=True)
    grid = descending(_pair_counts(data.p, density) if k is None else k, "k")[::-1]
    if any(value != round(value) for value in grid):
        raise ValueError(f"k counts pairs, so it must be a whole number, not {k!r}")

    def solve(S: Matrix, value: float, final: bool = False) -> Matrix:
        S = with_full_rank(S, data.n, ridge)
        sigma = proximal_distance(S, round(value), factor, start, 0 if final else _SEARCH_TOL)
        if not refit:
            return sigma
        return on_support(S, sigma != 0, TOL if final else _SEARCH_TOL)

    fit = tune_cv(data, solve, grid, name="k", loss=loss, patience=3)
    return replace(fit, covariance=solve(data.S, fit.tuning["k"], final=True))


def _pair_counts(p: int, density: float) -> list[int]:
    """A geometric grid from p/5 pairs up to the given share of all pairs, and at least p."""
    pairs = p * (p - 1) // 2
    most = min(max(density * pairs, p), pairs)
    if most == 0:
        return [0]
    points = round(np.log(most / (p / 5)) / np.log(1.5)) + 2
    return sorted({round(k) for k in np.geomspace(p / 5, most, points)})
