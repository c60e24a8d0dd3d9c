"""The BIC search over (ρ, λ) of the methods that weight their fit by a precision matrix."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple, Protocol

import numpy as np

from splcm.data import Data, Fit
from splcm.matrices import Matrix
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

    def solve(self, lam: Matrix, tol: float = ...) -> Matrix: ...


class Floor(NamedTuple):
    """The constraint Σ ⪰ eps·I, and how to pose the problem with it."""

    eps: float
    pose: Callable[[Matrix], Problem]


def tune_weighted(
    data: Data,
    precisions: Iterable[tuple[Record, Matrix]],
    pose: Callable[[Matrix], Problem],
    lam: Grid | None,
    penalties: PairPenalties,
    floor: Floor | None = None,
) -> Fit:
    """Follow a path of λ for each precision matrix, and solve the best candidate exactly.

    The search ignores the eigenvalue floor, and `BIC` scores a candidate below it by a stand-in.
    If such a candidate leads, it is solved with the floor and scored again, until one that was
    scored exactly leads or a few have been solved.
    """
    eps, pose_exactly = floor or (0.0, pose)
    bic = BIC(data, eps)
    given = None if lam is None or isinstance(lam, Mapping) else descending(lam, "lam")
    search: list[Record] = []
    tried: dict[float | None, tuple[Matrix, list[float]]] = {}
    setbacks = 0
    for tuning, omega in precisions:
        problem = pose(omega)
        grid = given or _grid(problem, penalties, lam)
        tried[tuning.get("rho")] = omega, grid
        records = bic.follow(
            ({**tuning, "lam": value}, problem.solve(penalties(value), _SEARCH_TOL))
            for value in grid
        )
        search += records
        setbacks = setbacks + 1 if bic.is_clearly_worse(best(records), best(search)) else 0
        if setbacks == _MOST_SETBACKS:
            break

    solved: list[tuple[Record, Matrix]] = []
    while len(solved) < _MOST_EXACT_SOLVES and all(best(search) is not r for r, _ in solved):
        leader = best(search)
        sigma = pose_exactly(tried[leader.get("rho")][0]).solve(penalties(leader["lam"]))
        solved.append((leader, sigma))
        if not leader.get("clipped"):
            break
        leader.update(bic.score(sigma), clipped=0.0)
    chosen, sigma = min(solved, key=lambda each: each[0]["bic"])

    omega, grid = tried[chosen.get("rho")]
    grids = {"rho": [rho for rho in tried if rho is not None], "lam": grid}
    tuning = {name: chosen[name] for name in grids if name in chosen}

    def path() -> Iterator[Matrix]:
        problem = pose_exactly(omega)

        def solve(value: float) -> Matrix:
            return problem.solve(penalties(value), _ROC_TOL)

        # A rule may end long before the dense fits, so its path follows the default grid.
        yield from map(solve, given) if given else refined_path(solve, _default_grid(grid[0]))

    at_edge = tuple(name for name in tuning if is_at_edge(tuning[name], grids[name], sigma))
    return Fit(sigma, tuning, None if given and len(given) == 1 else path(), search, at_edge)


def _grid(problem: Problem, penalties: PairPenalties, rule: Grid | None) -> list[float]:
    """The values of λ from the least that gives the sparsest fit, by a rule or by default."""
    if np.count_nonzero(penalties.factor == 0) > len(penalties.factor):
        problem.solve(np.where(penalties.factor > 0, np.inf, 0), _SEARCH_TOL)
    top = penalties.top(problem.gradient)
    return from_rule(rule, top, "lam") if isinstance(rule, Mapping) else _default_grid(top)


def _default_grid(top: float) -> list[float]:
    """Down to the full fit. Wrong pairs can enter first, so the grid must be deep."""
    return sorted({*map(float, top * np.geomspace(1, 1e-4, 70)), 0.0}, reverse=True)
