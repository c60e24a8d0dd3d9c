"""The search over (ρ, λ) of the methods that weight their fit by a precision matrix Ω(ρ)."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from splcm.data import Data, Fit, Step
from splcm.matrices import Matrix
from splcm.solvers.linalg import count_pairs
from splcm.solvers.sparse import Symmetric, dense, exceeds
from splcm.tuning.criteria import Criterion, Record, Truth
from splcm.tuning.grids import Grid, PairPenalties, descending, from_rule, is_at_edge, refined_path
from splcm.tuning.precision import Precisions
from splcm.tuning.search import walk

# Candidates are compared at a looser tolerance; the winner is then solved at its solver's own.
_SEARCH_TOL, _ROC_TOL = 1e-5, 1e-4
_MOST_FINAL_SOLVES = 5
_SHARES = np.geomspace(1, 1e-4, 70)  # of the largest λ, in the default grid
_DOUBT = 0.1  # the share of its squared error that a fit may lose when it is solved with the floor


class Problem(Protocol):
    """A penalised problem for one precision matrix. Each solve starts from the one before."""

    @property
    def gradient(self) -> Matrix:
        """The gradient of the loss at the latest solution."""

    def solve(self, lam: float | Matrix, tol: float | None = None) -> Symmetric: ...


@dataclass(frozen=True)
class WeightedModel:
    """What a method offers to this search.

    Attributes
    ----------
    pose : gives the problem for a sample and an Ω. The search asks for it without the eigenvalue
        floor, and the final fit with it.
    penalties : gives a sample's penalties as a function of λ.
    depends_on_path : whether a solution depends on the values of λ before it, as glmnet's does.
    """

    pose: Callable[[Data, Symmetric, bool], Problem]
    penalties: Callable[[Data], PairPenalties]
    depends_on_path: bool = False


class _Penalised:
    """One problem as a function of λ."""

    def __init__(self, model: WeightedModel, sample: Data, omega: Symmetric, floor: bool) -> None:
        self._problem, self._penalties = model.pose(sample, omega, floor), model.penalties(sample)

    def __call__(self, lam: float, final: bool) -> Symmetric:
        return self.solve(lam, None if final else _SEARCH_TOL)

    def solve(self, lam: float, tol: float | None) -> Symmetric:
        return self._problem.solve(self._penalties.compactly(lam), tol)

    def grid(self, lam: Grid | None) -> list[float]:
        """The given values of λ, or those from the least that gives the sparsest fit."""
        if lam is not None and not isinstance(lam, Mapping):
            return descending(lam, "lam")
        if self._penalties.has_free_pairs:
            self._problem.solve(np.where(self._penalties.factor > 0, np.inf, 0), _SEARCH_TOL)
        top = self._penalties.top(self._problem.gradient)
        return _default_grid(top) if lam is None else from_rule(lam, top, "lam")


def search_weighted(
    by: Criterion, model: WeightedModel, precisions: Precisions, lam: Grid | None
) -> Fit:
    """Walk a path of λ for each ρ, until those get clearly worse, and solve the best exactly."""
    data, whole = by.data, precisions.solver(by.data)
    weights = [whole if sample is data else precisions.solver(sample) for sample in by.samples]
    paths: dict[float | None, tuple[Symmetric, list[float]]] = {}  # Ω and the grid of λ, by ρ

    def walk_path(fixed: Record) -> list[Record]:
        rho = fixed.get("rho", 0.0)
        omega, *omegas = (solve(rho, True) for solve in [whole, *weights])
        if omega is None or any(each is None for each in omegas):
            return []
        own = _Penalised(model, data, omega, floor=False)
        grid = own.grid(lam)
        paths[fixed.get("rho")] = omega, grid
        solves = [
            own if sample is data else _Penalised(model, sample, each, floor=False)
            for sample, each in zip(by.samples, omegas, strict=True)
        ]
        return walk(by, [*solves], grid, "lam", fixed, final=False)

    def final_fit(record: Record) -> Matrix:
        omega, grid = paths[record.get("rho")]
        problem = _Penalised(model, data, omega, floor=True)
        for value in grid[: grid.index(record["lam"]) * model.depends_on_path]:
            problem(value, True)
        return dense(problem(record["lam"], True))

    records: list[Record] = []
    setbacks = 0
    for fixed in [{"rho": rho} for rho in precisions.rhos] or [{}]:
        if setbacks == precisions.patience or not (latest := walk_path(fixed)):
            break
        records += latest
        is_setback = not by.exhaustive and by.is_clearly_worse(by.best(latest), by.best(records))
        setbacks = setbacks + 1 if is_setback else 0

    chosen, sigma = _settle(by, records, final_fit)
    omega, lams = paths[chosen.get("rho")]
    grids = {"rho": [rho for rho in paths if rho is not None], "lam": lams}
    tuning = {name: chosen[name] for name in grids if name in chosen}
    at_edge = tuple(name for name in tuning if is_at_edge(tuning[name], grids[name], sigma))
    is_given = lam is not None and not isinstance(lam, Mapping)
    if isinstance(lam, Mapping) and not model.depends_on_path:
        path = _thinned_roc_path(model, data, omega, lams[0], by.floor)
    else:
        path = _roc_path(model, data, omega, lams, is_given or model.depends_on_path)
    steps = (Step.of(step, tuning | dict(step.tuning)) for step in path)  # at the chosen ρ
    return Fit(sigma, tuning, None if is_given and len(lams) == 1 else steps, records, at_edge)


def _settle(
    by: Criterion, records: list[Record], final_fit: Callable[[Record], Matrix]
) -> tuple[Record, Matrix]:
    """The best candidate and its final fit.

    A candidate below the eigenvalue floor was scored by a stand-in. If such a candidate leads, it
    is solved with the floor and scored again, until an exact score leads or a few have been solved.
    The truth must find the very best fit, so it also solves all that come close to the lead.
    """
    doubt, most = (_DOUBT, np.inf) if isinstance(by, Truth) else (0.0, _MOST_FINAL_SOLVES)
    without_floor = replace(by, floor=0.0)
    solved: list[tuple[Record, Matrix]] = []
    while len(solved) < most:
        leader = by.best(records)
        close = [
            r for r in records if r.get("clipped") and r[by.key] * (1 - doubt) < leader[by.key]
        ]
        waiting = [r for r in [leader, *close] if not any(r is done for done, _ in solved)]
        if not waiting:
            break
        record = by.best(waiting)
        solved.append((record, sigma := final_fit(record)))
        if record.get("clipped") and by.samples[0] is by.data:  # folds keep their stand-ins
            record.update(without_floor.score([sigma], []) or {}, clipped=0.0)
    return min(solved, key=lambda each: each[0][by.key])


def _roc_path(
    model: WeightedModel, data: Data, omega: Symmetric, lams: list[float], keeps_grid: bool
) -> Iterator[Step]:
    problem = _Penalised(model, data, omega, floor=True)

    def solve(value: float) -> Matrix:
        return dense(problem.solve(value, _ROC_TOL))

    if keeps_grid:
        yield from (Step.of(solve(value), {"lam": value}) for value in lams)
    else:
        yield from refined_path(solve, _default_grid(lams[0]))


def _thinned_roc_path(
    model: WeightedModel, data: Data, omega: Symmetric, top: float, floor: float
) -> Iterator[Step]:
    """The path for a rule, which follows the default grid because the rule may end too early.

    A fit below the floor is slow to solve, so it is skipped until the pairs have grown by half.
    """
    free, bound = (_Penalised(model, data, omega, floor=each) for each in (False, True))
    pairs = 0
    for fit in refined_path(lambda value: dense(free.solve(value, _ROC_TOL)), _default_grid(top)):
        value = fit.tuning["lam"]
        if exceeds(fit, floor):
            yield fit
        elif count_pairs(fit) > 1.5 * pairs or value == 0:
            yield Step.of(dense(bound.solve(value, _ROC_TOL)), fit.tuning)
            pairs = count_pairs(fit)


def _default_grid(top: float) -> list[float]:
    """Down to the full fit. Wrong pairs can enter first, so the grid must be deep."""
    return sorted({*(top * _SHARES).tolist(), 0.0}, reverse=True)
