"""The BIC search over (ρ, λ) of the methods that weight their fit by a precision matrix."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import starmap
from typing import NamedTuple, Protocol

import numpy as np

from splcm.data import Data, Fit
from splcm.matrices import Matrix
from splcm.solvers.sparse import Symmetric, dense
from splcm.tuning.bic import BIC, best
from splcm.tuning.grids import Grid, from_rule
from splcm.tuning.paths import refined_path
from splcm.tuning.search import PairPenalties, Record, descending, is_at_edge

# Candidates are compared at a looser tolerance; the winner is then solved at its solver's own.
_SEARCH_TOL, _ROC_TOL = 1e-5, 1e-4
_MOST_EXACT_SOLVES = 5
_MOST_SETBACKS = 2  # values of ρ in a row that are clearly worse than the best


class Problem(Protocol):
    """A penalised problem for one precision matrix. Each solve starts from the one before."""

    @property
    def gradient(self) -> Matrix:
        """The gradient of the loss at the latest solution."""

    def solve(self, lam: float | Matrix, tol: float | None = None) -> Symmetric: ...


Pose = Callable[[Symmetric], Problem]


class Floor(NamedTuple):
    """The constraint Σ ⪰ eps·I, and how to pose the problem with it."""

    eps: float
    pose: Pose


def tune_weighted(
    data: Data,
    precisions: Iterable[tuple[Record, Symmetric]],
    pose: Pose,
    lam: Grid | None,
    penalties: PairPenalties,
    floor: Floor | None = None,
) -> Fit:
    """Follow a path of λ for each precision matrix, and solve the best candidate exactly.

    The search ignores the eigenvalue floor, and `BIC` scores a candidate below it by a stand-in.
    """
    eps, pose_exactly = floor or (0.0, pose)
    bic = BIC(data, eps)
    given = None if lam is None or isinstance(lam, Mapping) else descending(lam, "lam")
    omegas: dict[float | None, Symmetric] = {}  # these two by ρ
    lams: dict[float | None, list[float]] = {}

    def follow_path(tuning: Record, omega: Symmetric) -> list[Record]:
        problem = pose(omega)
        grid = given or _grid(problem, penalties, lam)
        omegas[tuning.get("rho")], lams[tuning.get("rho")] = omega, grid
        return bic.follow(
            ({**tuning, "lam": value}, problem.solve(penalties.compactly(value), _SEARCH_TOL))
            for value in grid
        )

    def solve_exactly(record: Record) -> Matrix:
        problem = pose_exactly(omegas[record.get("rho")])
        return dense(problem.solve(penalties.compactly(record["lam"])))

    search = _search(bic, starmap(follow_path, precisions))
    chosen, sigma = _settle(bic, search, solve_exactly)
    grids = {"rho": [rho for rho in lams if rho is not None], "lam": lams[chosen.get("rho")]}
    tuning = {name: chosen[name] for name in grids if name in chosen}
    at_edge = tuple(name for name in tuning if is_at_edge(tuning[name], grids[name], sigma))

    def path() -> Iterator[Matrix]:
        problem = pose_exactly(omegas[chosen.get("rho")])

        def solve(value: float) -> Matrix:
            return dense(problem.solve(penalties.compactly(value), _ROC_TOL))

        if given:
            yield from map(solve, given)
        else:  # A rule may end long before the dense fits, so its path follows the default grid.
            yield from refined_path(solve, _default_grid(grids["lam"][0]))

    return Fit(sigma, tuning, None if given and len(given) == 1 else path(), search, at_edge)


def _search(bic: BIC, paths: Iterator[list[Record]]) -> list[Record]:
    """The records of one path after another, until they are clearly getting worse."""
    search: list[Record] = []
    setbacks = 0
    for records in paths:
        search += records
        setbacks = setbacks + 1 if bic.is_clearly_worse(best(records), best(search)) else 0
        if setbacks == _MOST_SETBACKS:
            break
    return search


def _settle(
    bic: BIC, search: list[Record], solve: Callable[[Record], Matrix]
) -> tuple[Record, Matrix]:
    """The best candidate and its exact fit.

    If a candidate that was scored by a stand-in leads, it is solved and scored again, until one
    that was scored exactly leads or a few have been solved.
    """
    solved: list[tuple[Record, Matrix]] = []
    for _ in range(_MOST_EXACT_SOLVES):
        leader = best(search)
        if any(record is leader for record, _ in solved):
            break
        sigma = solve(leader)
        solved.append((leader, sigma))
        if leader.get("clipped"):
            leader.update(bic.score(sigma), clipped=0.0)
    return min(solved, key=lambda each: each[0]["bic"])


def _grid(problem: Problem, penalties: PairPenalties, rule: Grid | None) -> list[float]:
    """The values of λ from the least that gives the sparsest fit, by a rule or by default."""
    if penalties.has_free_pairs:
        problem.solve(np.where(penalties.factor > 0, np.inf, 0), _SEARCH_TOL)
    top = penalties.top(problem.gradient)
    return from_rule(rule, top, "lam") if isinstance(rule, Mapping) else _default_grid(top)


def _default_grid(top: float) -> list[float]:
    """Down to the full fit. Wrong pairs can enter first, so the grid must be deep."""
    return sorted({*map(float, top * np.geomspace(1, 1e-4, 70)), 0.0}, reverse=True)
