import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from splcm.data import Data, Fit, Step
from splcm.matrices import Matrix
from splcm.methods import FULL_SEARCH_BELOW, REAL_RIDGE
from splcm.registry import Tune, method
from splcm.solvers import checks
from splcm.solvers.covariance_lasso import iterates, plain_iterates
from splcm.solvers.covglasso import LIKELIHOOD_TOL, covglasso_iterates
from splcm.solvers.linalg import RIDGE, count_pairs, is_definite, with_full_rank
from splcm.tuning.criteria import Truth, criterion
from splcm.tuning.grids import Grid, PairPenalties, descending, from_rule, refined_path
from splcm.tuning.search import choose, walk

_SEARCH_TOL = 1e-4
_BISECTIONS = 3
_COLLAPSED = 0.01  # an eigenvalue this small is no signal, but the default ridge
# A path starts no further collapsed fit after the first number of sweeps, and abandons one at the
# second. These hold up to p = 100, where a sweep takes a millisecond, and then fall as p⁻³.
_PATH_SWEEPS, _MOST_PATH_SWEEPS = 400, 2500


@method(
    label="SpCov",
    citation="Bien and Tibshirani (2011). Sparse estimation of a covariance matrix. Biometrika 98, "
    "807–820. Algorithm of Wang (2014), Statistics and Computing 24, 521–529.",
    tuned_by="bic",
    real_data={"ridge": REAL_RIDGE},
    matrices={"penalty_factor": "unitless"},
    memory=16,
)
def spcov(
    data: Data,
    lam: Grid | None = None,
    ridge: float = RIDGE,
    penalty_factor: ArrayLike | None = None,
    likelihood_tol: float | None = None,
    tune: Tune = "bic",
    follow: Literal["covglasso"] | None = None,
) -> Fit:
    """The covariance graphical lasso from diag S. A singular S gets `ridge`·I added.

    Where n or more variables are connected, only the ridge bounds the likelihood, and a small λ
    lets the fit collapse onto the null space of S. The search ends where that begins. The path
    goes on through a few collapsed fits, each of which takes hundreds of sweeps.

    With `likelihood_tol`, a fit ends once a sweep changes the log-likelihood by less than that
    share, and not when it has converged. `follow='covglasso'` takes that R package's start and
    sweeps too, and its `likelihood_tol` of 0.0001 unless another is given.
    """
    ridge = checks.number(ridge, "ridge", positive=True)
    as_covglasso = bool(checks.follows(follow, "covglasso"))
    penalties = PairPenalties(penalty_factor, data.p)
    if likelihood_tol is not None:
        checks.number(likelihood_tol, "likelihood_tol", positive=True)
    S = with_full_rank(data.S, data.n, ridge)
    top = penalties.top(S / np.outer(np.diag(S), np.diag(S)))  # diag S is stationary from here on
    if lam is None:
        grid = _default_grid(top, data.n)
    else:
        grid = from_rule(lam, top, "lam") if isinstance(lam, Mapping) else descending(lam, "lam")

    in_full = as_covglasso and data.p < FULL_SEARCH_BELOW
    has_collapsed = _is_dense_and_collapsed if as_covglasso else _has_collapsed

    def descent(
        own: Matrix, n: int, value: float, tol: float | None, final: bool = False
    ) -> Iterator[Matrix]:
        if as_covglasso:
            return covglasso_iterates(own, n, penalties(value), tol or LIKELIHOOD_TOL)
        if tol is not None:
            return plain_iterates(own, penalties(value), tol)
        return iterates(own, penalties(value), None if final else _SEARCH_TOL)

    def solver(sample: Data) -> Callable[[float, bool], Matrix | None]:
        own = S if sample is data else with_full_rank(sample.S, sample.n, ridge)

        # `_sound_values` solves a value to test it, and the search then asks for it again.
        @lru_cache(maxsize=1)
        def solve(value: float, final: bool) -> Matrix | None:
            for sigma in descent(own, sample.n, value, likelihood_tol, final):
                if value != grid[0] and not in_full and has_collapsed(sigma, sample.n):
                    return None
            return sigma

        return solve

    if as_covglasso and tune == "bic":  # the package computes BIC from the S that it is given
        data = replace(data, S=S)
    by, whole = criterion(tune, data, exhaustive=in_full), solver(data)
    final = len(grid) == 1 or isinstance(by, Truth)
    values = _sound_values(lambda value: whole(value, final), grid, bisect=lam is None)
    solves = [whole if sample is data else solver(sample) for sample in by.samples]
    fit = choose(by, whole, grid, "lam", walk(by, [*solves], values, "lam", final=final))
    if lam is not None and not isinstance(lam, Mapping):
        return fit
    # The entries of a collapsed fit creep on long after its likelihood has settled.
    path = _path(
        lambda value: whole(value, False),
        lambda value: descent(S, data.n, value, likelihood_tol or LIKELIHOOD_TOL),
        _default_grid(top, data.n),
        cost=max(1, data.p / 100) ** 3,
    )
    return replace(fit, path=path)


def _path(
    sound_fit: Callable[[float], Matrix | None],
    descent: Callable[[float], Iterator[Matrix]],
    grid: list[float],
    cost: float,
) -> Iterator[Matrix]:
    """The sound fits along the grid, and then as many collapsed ones as the sweeps allow.

    Each iterate of `descent` counts as `cost` sweeps. A fit that is abandoned is not on the path.
    """
    collapsed: set[float] = set()

    def solve(value: float) -> Matrix | None:
        if (sigma := sound_fit(value)) is None:
            collapsed.add(value)
        return sigma

    yield from refined_path(solve, grid)
    sweeps = 0.0
    for value in itertools.dropwhile(lambda value: value not in collapsed, grid):
        for sigma in descent(value):  # noqa: B007 (the last one is the fit)
            sweeps += cost
            if sweeps > _MOST_PATH_SWEEPS:
                return
        yield Step.of(sigma, {"lam": value})
        if sweeps > _PATH_SWEEPS:
            return


def _sound_values(
    solve: Callable[[float], Matrix | None], grid: list[float], bisect: bool
) -> Iterator[float]:
    """The values of the grid before the fit collapses.

    With `bisect`, a few more values close in on the collapse, where the best fits often lie.
    """
    sound = grid[0]
    for collapsed in grid:
        if solve(collapsed) is None:
            break
        yield (sound := collapsed)
    else:
        return
    for _ in range(_BISECTIONS * bisect):
        middle = (sound + collapsed) / 2
        if solve(middle) is None:
            collapsed = middle
        else:
            yield (sound := middle)


def _default_grid(top: float, n: int) -> list[float]:
    """From `top` down to the noise in the gradient, and then zero.

    Pairs flood in just below the top, so the steps start small and grow.
    """
    return sorted({*map(float, top * n ** (-(np.linspace(0, 1, 20) ** 2) / 2)), 0.0}, reverse=True)


def _has_collapsed(sigma: Matrix, n: int) -> bool:
    if len(sigma) < n or is_definite(sigma, shift=-_COLLAPSED):
        return False
    return bool(np.bincount(sparse.csgraph.connected_components(sigma != 0)[1]).max() >= n)


def _is_dense_and_collapsed(sigma: Matrix, n: int) -> bool:
    """Whether a search that follows covglasso may end at this fit.

    That package scores collapsed fits too, and its BIC prefers some of the sparser ones. So the
    search goes on until a collapsed fit has over 6p pairs, whose penalty in BIC outweighs its gain
    in likelihood. The bound is empirical: it keeps every choice in Kim and Gaynanova's tables.
    """
    return count_pairs(sigma) > 6 * len(sigma) and _has_collapsed(sigma, n)
