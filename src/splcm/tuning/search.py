"""The search over a grid, of one tuning value.

A method offers its candidates as a `Solver`. `walk` goes down the grid and has a criterion score
them, and `choose` returns the best as a `Fit`. `search` does both.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

from splcm.data import Data, Fit, Step
from splcm.matrices import Matrix
from splcm.solvers.linalg import inverse, is_definite
from splcm.solvers.sparse import Symmetric, dense
from splcm.tuning.criteria import Criterion, CrossValidation, Record, Truth
from splcm.tuning.grids import is_at_edge

# solve(value, final) gives the estimate at one value of the grid, or None where the path has ended.
# It may start from its previous solution, and may use a loose tolerance unless the fit is final.
Solve = Callable[[float, bool], Symmetric | None]
Solver = Callable[[Data], Solve]  # prepares that function for one sample of rows

_LARGEST_UNSCREENED = 40  # variables; up to here a costly solver is quick at every value

_listener: ContextVar[Callable[[Record], object]] = ContextVar("listener", default=lambda _: None)


@contextmanager
def progress(listener: Callable[[Record], object]) -> Iterator[None]:
    """Within this block, pass the record of each candidate to `listener` as it is scored."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def report(record: Record) -> Record:
    _listener.get()(record)
    return record


def search(
    by: Criterion,
    solver: Solver,
    grid: list[float],
    name: str = "lam",
    stand_in: Solver | None = None,
) -> Fit:
    """The fit at the best value of a grid that runs from the sparsest fit to the densest.

    A `stand_in` is a cheap solver whose held-out loss is nearly that of `solver`. See `_screen`.
    """
    whole = solver(by.data)
    if isinstance(by, CrossValidation) and len(grid) == 1:
        return choose(by, whole, grid, name, [])  # a fixed value needs neither rows nor splits
    solves = [whole if sample is by.data else solver(sample) for sample in by.samples]
    if stand_in and isinstance(by, CrossValidation) and by.data.p > _LARGEST_UNSCREENED:
        records = _screen(by, solves, [stand_in(sample) for sample in by.samples], grid, name)
    else:
        records = walk(by, solves, grid, name)
    return choose(by, whole, grid, name, records)


def walk(
    by: Criterion,
    solves: list[Solve],
    values: Iterable[float],
    name: str,
    fixed: Record | None = None,
    final: bool | None = None,
) -> list[Record]:
    """Score one value after another, until the criterion says that the rest cannot win.

    `solves` has a function for each of the criterion's samples, and `fixed` holds the other tuning
    values. By default the truth judges final fits, so that no other criterion can find a better.
    """
    records: list[Record] = []
    final = isinstance(by, Truth) if final is None else final
    for value in values:
        score = by.score((solve(value, final) for solve in solves), records)
        if score is None:
            break
        records.append(report({**(fixed or {}), name: value, **score}))
        if not by.exhaustive and by.has_turned(records):
            break
    return records


def _screen(
    by: Criterion, solves: list[Solve], stand_ins: list[Solve], grid: list[float], name: str
) -> list[Record]:
    """Score the stand-in everywhere, and the real solver only around the best value.

    The real solver is scored until one of its values leads and has its neighbours scored too. Each
    record says whether it is `exact`.
    """
    records = [record | {"exact": 0.0} for record in walk(by, stand_ins, grid, name)]
    while True:
        leader = records.index(by.best(records))
        unsure = [each for each in records[max(leader - 1, 0) : leader + 2] if not each["exact"]]
        if not unsure:
            return records
        for record in unsure:
            score = by.score((solve(record[name], False) for solve in solves), [])
            record.update(score or {by.key: np.inf}, exact=1.0)


def choose(by: Criterion, solve: Solve, grid: list[float], name: str, records: list[Record]) -> Fit:
    """The final fit at the first value with the lowest score, with a lazy path over the grid."""
    while True:
        best = by.best(records) if len(grid) > 1 else {name: grid[0]}
        if best.get(by.key) == np.inf:
            raise ValueError(f"no value of {name} gave a finite, positive definite estimate")
        if (final := solve(best[name], True)) is not None:
            break
        best[by.key] = np.inf  # a loose solve can stop on a plateau, from which the fit collapses
    estimate = dense(final)

    def path() -> Iterator[Step]:
        for value in grid:
            if (step := solve(value, False)) is None:
                return
            yield Step.of(dense(step), {name: value})

    edge = (name,) if is_at_edge(best[name], grid, estimate) else ()
    steps = path() if len(grid) > 1 else None
    return fit_of(by, estimate, tuning={name: best[name]}, path=steps, search=records, at_edge=edge)


def fit_of(by: Criterion, estimate: Matrix, **details: Any) -> Fit:
    """The `Fit` for an estimate of the matrix that the criterion judges, with its other fields."""
    if by.estimates == "covariance":
        return Fit(estimate, **details)
    covariance = inverse(estimate) if is_definite(estimate) else None
    return Fit(covariance, precision=estimate, inverted=True, **details)  # type: ignore[arg-type]


def of_covariance(solve: Callable[[Matrix, float], Matrix]) -> Solver:
    """The solver for a function that needs only S, and has no tolerance to loosen."""
    return lambda sample: lambda value, final: np.asarray(solve(sample.S, value), float)
