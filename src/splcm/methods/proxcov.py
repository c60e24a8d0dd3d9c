from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from splcm.data import Data, Fit
from splcm.registry import method
from splcm.solvers import Matrix, checks
from splcm.solvers.linalg import with_full_rank
from splcm.solvers.proximal_distance import RHO, proximal_distance
from splcm.tuning.cross_validation import Loss, tune_cv
from splcm.tuning.search import PairPenalties, descending


@method(
    label="ProxCov",
    citation="Xu and Lange (2022). A proximal distance algorithm for likelihood-based sparse "
    "covariance estimation. Biometrika 109, 1047–1066.",
)
def proxcov(
    data: Data,
    k: ArrayLike | None = None,
    rho: float = RHO,
    loss: Loss = "likelihood",
    penalty_factor: ArrayLike | None = None,
) -> Fit:
    """The likelihood with at most k pairs, where five-fold cross-validation chooses k.

    `rho` is the first weight of the distance penalty. Its default and that of `loss` are those of
    the authors' script.
    """
    factor = PairPenalties(penalty_factor, data.p).factor
    rho = checks.number(rho, "rho", positive=True)
    grid = descending(pair_counts(data.p, 0.2) if k is None else k, "k")[::-1]
    if any(value != round(value) for value in grid):
        raise ValueError(f"k counts pairs, so it must be a whole number, not {k!r}")

    def solve(S: Matrix, value: float, tol: float = 1e-3) -> Matrix:
        return proximal_distance(with_full_rank(S, data.n), round(value), factor, rho, tol)

    fit = tune_cv(data, solve, grid, name="k", loss=loss, patience=3)
    return replace(fit, covariance=solve(data.S, fit.tuning["k"], tol=0))


def pair_counts(p: int, density: float) -> list[int]:
    """A geometric grid from p/5 pairs up to the given share of all pairs, and at least p."""
    pairs = p * (p - 1) // 2
    most = min(max(density * pairs, p), pairs)
    if most == 0:
        return [0]
    points = round(np.log(most / (p / 5)) / np.log(1.5)) + 2
    return sorted({round(k) for k in np.geomspace(p / 5, most, points)})
