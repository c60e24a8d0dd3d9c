from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import connected_components

from splcm.data import Data, Fit
from splcm.registry import method
from splcm.solvers import Matrix
from splcm.solvers.covariance_lasso import TOL, iterates
from splcm.solvers.linalg import RIDGE, cholesky, with_full_rank
from splcm.tuning.bic import BIC, best
from splcm.tuning.search import SEARCH_TOL, PairPenalties, Record, descending, is_at_edge


@method(
    label="SpCov",
    citation="Bien and Tibshirani (2011). Sparse estimation of a covariance matrix. Biometrika 98, "
    "807–820. Algorithm of Wang (2014), Statistics and Computing 24, 521–529.",
)
def spcov(data: Data, lam: ArrayLike | None = None, penalty_factor: ArrayLike | None = None) -> Fit:
    """The covariance graphical lasso from diag S, tuned by BIC.

    Where n or more variables are connected, only the ridge bounds the likelihood, and a small λ
    lets the fit collapse onto the null space of S. The search ends at the first λ that does.
    """
    S = with_full_rank(data.S, data.n)
    penalties = PairPenalties(penalty_factor, data.p)
    pull = S / np.outer(np.diag(S), np.diag(S))
    grid = penalties.grid(pull, 1e-3, 100) if lam is None else descending(lam, "lam")

    def solve(value: float, tol: float, watch: bool) -> Matrix | None:
        for sigma in iterates(S, penalties(value), tol):
            if watch and _has_collapsed(sigma, data.n):
                return None
        return sigma

    def candidates() -> Iterator[tuple[Record, Matrix]]:
        for value in grid:
            if (sigma := solve(value, SEARCH_TOL, watch=value != grid[0])) is None:
                return
            yield {"lam": value}, sigma

    search = BIC(data).follow(candidates())
    chosen = best(search)["lam"]
    *_, sigma = iterates(S, penalties(chosen), TOL)
    path = (each for _, each in candidates()) if len(grid) > 1 else None
    return Fit(sigma, {"lam": chosen}, path, search, ("lam",) * is_at_edge(chosen, grid, sigma))


def _has_collapsed(sigma: Matrix, n: int) -> bool:
    if len(sigma) < n or cholesky(sigma, shift=-10 * RIDGE) is not None:
        return False
    return bool(np.bincount(connected_components(sigma != 0)[1]).max() >= n)
