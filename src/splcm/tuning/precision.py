"""Estimates of the precision matrix along a grid of ρ, for the methods that start from one."""

import warnings
from collections.abc import Iterable, Iterator, Mapping

import numpy as np
from scipy.special import ndtri

from splcm.data import Data
from splcm.matrices import Matrix
from splcm.solvers import checks
from splcm.solvers.clime import clime_path
from splcm.solvers.graphical_lasso import GraphicalLasso
from splcm.solvers.linalg import count_pairs, off_diagonal
from splcm.solvers.sparse import Symmetric, compact, dense, exceeds, extreme_eigenvalue, shifted
from splcm.tuning.grids import Grid, Rule, from_rule
from splcm.tuning.search import Record, descending

Precisions = Iterator[tuple[Record, Symmetric]]
_RHOS = (0.4, 0.3, 0.2, 0.15, 0.1, 0.07, 0.05, 0.03, 0.02, 0.01)
# With many variables CLIME's cost can grow tenfold in one step, and would overshoot this cap.
_HALF_STEPS = (0.12, 0.085, 0.06, 0.04)
_MOST_PAIRS = 5000  # out of reach up to p = 100
_VERY_MANY = 5000  # variables


def clime_precisions(data: Data, rho: Grid | None, thresholded: bool = False) -> Precisions:
    """CLIME on S + I/√n, the ridge with which the paper's results reproduce.

    If `thresholded`, pairs with |ω_jk| ≤ ρ·median(ω_jj), the order of CLIME's error, are dropped.
    """
    A = _with_ridge(data)
    rhos = _grid(data, rho)
    if rhos[0] >= 1:
        raise ValueError(f"rho must be below 1, where CLIME's estimate is zero, not {rhos[0]:g}")
    omegas: Iterable[Symmetric] = clime_path(A, rhos, data.n_jobs)
    if thresholded:
        omegas = map(_threshold, omegas, rhos)
    return _usable(_least_eigenvalue(A), rhos, omegas, capped=rho is None)


def glasso_precisions(data: Data, rho: Grid | None) -> Precisions:
    """The graphical lasso on S + I/√n, with the penalties ρ·√(s_jj·s_kk)."""
    A = _with_ridge(data)
    rhos = _grid(data, rho)
    unit = checks.penalties(np.sqrt(np.outer(np.diag(data.S), np.diag(data.S))), data.p)
    lasso = GraphicalLasso(A)
    omegas = (lasso.solve(value * unit, 1e-6) for value in rhos)
    return _usable(_least_eigenvalue(A), rhos, omegas, capped=rho is None)


def _grid(data: Data, rho: Grid | None) -> list[float]:
    if isinstance(rho, Mapping):
        return _from_rule(data.S, rho)
    return descending(_default_grid(data.n, data.p) if rho is None else rho, "rho")


def _default_grid(n: int, p: int) -> tuple[float, ...]:
    """With very many variables, it ends at the ρ that n chance correlations in a column exceed.

    A column that must meet more constraints than there are rows only fits noise, at huge cost.
    """
    grid = _RHOS + _HALF_STEPS if p > 200 else _RHOS
    if p <= max(_VERY_MANY, n):
        return grid
    least = round(min(float(ndtri(1 - n / (2 * p)) / np.sqrt(n)), 0.9), 3)
    return grid if least <= min(grid) else (least, *(rho for rho in grid if rho > least))


def _from_rule(S: Matrix, rule: Rule) -> list[float]:
    """As in the R package flare, the top is min(max s_jk, −min s_jk) over the pairs.

    If they all have one sign it is the largest |s_jk|, and if all are zero it is 1. Values of 1 or
    more, where CLIME's estimate is zero, are left out.
    """
    pairs = off_diagonal(S)
    smaller, larger = sorted([pairs.max(), -pairs.min()])
    rhos = from_rule(rule, smaller or larger or 1.0, "rho")
    if rhos[-1] >= 1:
        raise ValueError(
            f"rho must be below 1, but its rule ends at {rhos[-1]:.3g}: "
            "let it go further down, or standardize the data"
        )
    return [rho for rho in rhos if rho < 1]


def _with_ridge(data: Data) -> Matrix:
    ridge = 1 / np.sqrt(data.n)
    if ridge > 2 * np.median(np.diag(data.S)):
        warnings.warn("the ridge I/√n swamps these variances: standardize the data", stacklevel=2)
    return shifted(data.S, ridge)


def _threshold(estimate: Symmetric, rho: float) -> Symmetric:
    omega = dense(estimate)
    pairs = off_diagonal(omega)
    return compact(omega - np.where(np.abs(pairs) <= rho * np.median(np.diag(omega)), pairs, 0))


def _least_eigenvalue(A: Matrix) -> float:
    """The least that an estimate of A⁻¹ may have: a tenth of that of A⁻¹ itself."""
    return 0.1 / extreme_eigenvalue(A, largest=True)


def _usable(
    least: float, rhos: list[float], omegas: Iterable[Symmetric], capped: bool
) -> Precisions:
    """Make each estimate positive definite, and end a default grid before it grows too costly.

    An indefinite Ω would make SpLCM non-convex. Raising its diagonal until the smallest eigenvalue
    is `least` repairs it and keeps its zeros.
    """
    for rho, omega in zip(rhos, omegas, strict=True):
        if not exceeds(omega, least):
            omega = shifted(omega, least - extreme_eigenvalue(omega, largest=False))
        yield {"rho": rho}, omega
        if capped and count_pairs(omega) > max(_MOST_PAIRS, 2.5 * omega.shape[0]):
            return
