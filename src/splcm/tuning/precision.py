"""Estimates of the precision matrix along a grid of ρ, for the methods that start from one."""

import hashlib
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from splcm.atomic import atomic_path
from splcm.data import Data
from splcm.matrices import Matrix
from splcm.solvers import checks, clock
from splcm.solvers.clime import clime_path
from splcm.solvers.graphical_lasso import GraphicalLasso
from splcm.solvers.linalg import count_pairs, off_diagonal
from splcm.solvers.sparse import Symmetric, compact, dense, exceeds, extreme_eigenvalue, shifted
from splcm.tuning.grids import Grid, Rule, descending, from_rule
from splcm.tuning.search import Solve, Solver

_RHOS = (0.4, 0.3, 0.2, 0.15, 0.1, 0.07, 0.05, 0.03, 0.02, 0.01)
# With many variables CLIME's cost can grow tenfold in one step, so the default grid has more steps.
_HALF_STEPS = (0.12, 0.085, 0.06, 0.04)
_MOST_PAIRS = 5000  # the default grid ends after a denser estimate, which needs p > 100
_VERY_MANY = 5000  # variables


class Precisions(NamedTuple):
    """A falling grid of ρ, and the solver that gives Ω there. A fixed Ω has no grid.

    A search ends after `patience` values of ρ in a row that are clearly worse than the best.
    """

    rhos: list[float]
    solver: Solver
    patience: int = 2


def fixed_precision(omega: Callable[[Data], Matrix]) -> Precisions:
    return Precisions([], lambda sample: lambda rho, final: compact(omega(sample)))


def clime_precisions(
    data: Data,
    rho: Grid | None,
    as_flare: bool = False,
    thresholded: bool = False,
    repair: bool = True,
) -> Precisions:
    """CLIME on S + I/√n, the ridge with which the paper's results reproduce.

    `as_flare` replaces the exact solver by the iteration of the R package flare. If `thresholded`,
    pairs with |ω_jk| ≤ ρ·median(ω_jj), the order of CLIME's error, are dropped.
    """
    rhos = _grid(data, rho)
    if rhos[0] >= 1:
        raise ValueError(f"rho must be below 1, where CLIME's estimate is zero, not {rhos[0]:g}")

    def solver(sample: Data) -> Solve:
        A = _with_ridge(sample)
        omegas = _flare_path(A, rhos, sample) if as_flare else clime_path(A, rhos, sample.n_jobs)
        if thresholded:
            omegas = map(_threshold, omegas, rhos)
        return _on_demand(rhos, _definite(A, omegas) if repair else omegas, capped=rho is None)

    # flare's last ρ can cost as much as all those before it.
    return Precisions(rhos, solver, patience=1 if as_flare else 2)


def glasso_precisions(data: Data, rho: Grid | None) -> Precisions:
    """The graphical lasso on S + I/√n, with the penalties ρ·√(s_jj·s_kk)."""
    rhos = _grid(data, rho)

    def solver(sample: Data) -> Solve:
        A, variances = _with_ridge(sample), np.diag(sample.S)
        unit = checks.penalties(np.sqrt(np.outer(variances, variances)), data.p)
        lasso = GraphicalLasso(A)
        omegas = (lasso.solve(value * unit, 1e-6) for value in rhos)
        return _on_demand(rhos, _definite(A, omegas), capped=rho is None)

    return Precisions(rhos, solver)


def _on_demand(rhos: list[float], omegas: Iterator[Symmetric], capped: bool) -> Solve:
    """Look up Ω by its ρ, and compute the path only that far. A capped path ends when dense."""
    found: list[Symmetric] = []

    def solve(rho: float, final: bool) -> Symmetric | None:
        while len(found) <= rhos.index(rho):
            if capped and found and _is_costly(found[-1]):
                return None
            found.append(next(omegas))
        return found[rhos.index(rho)]

    return solve


def _is_costly(omega: Symmetric) -> bool:
    return count_pairs(omega) > max(_MOST_PAIRS, 2.5 * omega.shape[0])


def _flare_path(A: Matrix, rhos: list[float], data: Data) -> Iterator[Symmetric]:
    """flare's estimates. They are slow, so a run's methods share them through `data.scratch`.

    A fit that takes an estimate from there is charged the time that the estimate took.
    """
    from splcm.solvers.flare import FlareState, flare_start, flare_step  # compiled only if used

    key = hashlib.sha256(A.tobytes() + repr((data.n, rhos)).encode()).hexdigest()
    file = data.scratch and data.scratch / f"flare-{key}.npz"
    state = flare_start(A, data.n)
    omegas: list[Matrix] = []
    seconds: list[float] = []
    for place, rho in enumerate(rhos):
        if place >= len(omegas) and file and file.exists():
            with np.load(file) as saved:
                if len(saved["omegas"]) > place:
                    state = FlareState(saved["iterates"], saved["stage_sets"])
                    omegas, seconds = list(saved["omegas"]), list(saved["seconds"])
        if place < len(omegas):
            clock.charge(float(seconds[place]))
        else:
            start = clock.now()
            state = flare_step(A, rho, state)
            seconds.append(clock.now() - start)
            omegas.append(state.omega)
            if file:
                with atomic_path(file) as partial:
                    np.savez(partial, omegas=np.array(omegas), seconds=seconds, **state._asdict())
        yield omegas[place].astype(np.float64)


def _grid(data: Data, rho: Grid | None) -> list[float]:
    if isinstance(rho, Mapping):
        return _from_rule(data.S, rho)
    return descending(_default_grid(data.n, data.p) if rho is None else rho, "rho")


def _default_grid(n: int, p: int) -> tuple[float, ...]:
    """For very large p, the grid ends at the ρ that n chance correlations in a column exceed.

    A column that must meet more constraints than there are rows only fits noise, at huge cost.
    """
    grid = _RHOS + _HALF_STEPS if p > 200 else _RHOS
    if p <= max(_VERY_MANY, n):
        return grid
    least = round(min(float(NormalDist().inv_cdf(1 - n / (2 * p)) / np.sqrt(n)), 0.9), 3)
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


def _definite(A: Matrix, omegas: Iterable[Symmetric]) -> Iterator[Symmetric]:
    """Raise each estimate's diagonal until its least eigenvalue is a tenth of that of A⁻¹.

    An indefinite Ω would make SpLCM non-convex, and this repair keeps its zeros.
    """
    least = 0.1 / extreme_eigenvalue(A, largest=True)
    for omega in omegas:
        if not exceeds(omega, least):
            omega = shifted(omega, least - extreme_eigenvalue(omega, largest=False))
        yield omega
