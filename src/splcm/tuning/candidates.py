"""The search over every combination of several tuning values.

It serves the estimators that need no warm start and no tolerance. Many of them can also give the
Frobenius loss of all their candidates at once, without forming any.
"""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from splcm.data import Data, Fit, Step
from splcm.matrices import Matrix
from splcm.registry import Tune
from splcm.tuning.criteria import Criterion, CrossValidation, Record, criterion
from splcm.tuning.grids import is_at_edge
from splcm.tuning.search import Solve, fit_of, report, walk
from splcm.tuning.splits import k_folds, random_splits, split

Estimator = Callable[..., Matrix]  # of the tuning values, by name


@dataclass(frozen=True)
class Candidates:
    """An estimator with a grid for each of its tuning values.

    A *line* of candidates runs along the first grid, with the other values fixed.

    Attributes
    ----------
    grids : the values to try, by name. The first grid runs from the sparsest fit to the densest.
    estimator : prepares the estimator for one sample of rows.
    distances : for a sample and a target T, gives ‖Σ−T‖²_F of each candidate, in a row for each
        line. Without it, each candidate is formed and then scored.
    """

    grids: dict[str, list[float]]
    estimator: Callable[[Data], Estimator]
    distances: Callable[[Data, Matrix], Matrix] | None = None

    def lines(self) -> list[Record]:
        """The fixed values of each line."""
        others = list(self.grids)[1:]
        combinations = itertools.product(*(self.grids[name] for name in others))
        return [dict(zip(others, values, strict=True)) for values in combinations]


def usual_criterion(tune: Tune, data: Data, folds: int | None = None) -> Criterion:
    """Scores whole grids, and cross-validates on `folds` folds or Bickel and Levina's ten splits.

    Only BIC ends a line early, since each of its scores costs a factorisation.
    """
    held_out = random_splits(data) if folds is None else k_folds(data, folds)
    return criterion(tune, data, splits=split(data, held_out), exhaustive=tune != "bic")


def search_candidates(by: Criterion, candidates: Candidates) -> Fit:
    """The fit of the first candidate with the lowest score."""
    if isinstance(by, CrossValidation) and all(len(g) == 1 for g in candidates.grids.values()):
        # Fixed values need neither rows nor splits.
        return fit_at(by, candidates, {name: g[0] for name, g in candidates.grids.items()}, [])
    records = scored(by, candidates)
    best = by.best(records)
    if len(records) > 1 and best[by.key] == np.inf:
        names = " and ".join(candidates.grids)
        raise ValueError(f"no value of {names} gave a finite, positive definite estimate")
    return fit_at(by, candidates, best, records)


def scored(by: Criterion, candidates: Candidates) -> list[Record]:
    """The record of each candidate, line by line."""
    if not candidates.grids:
        fits = (candidates.estimator(sample)() for sample in by.samples)
        return [report(by.score(fits, []) or {})]
    name, grid = next(iter(candidates.grids.items()))
    if candidates.distances and by.exhaustive and by.targets:
        losses = np.mean(list(map(candidates.distances, by.samples, by.targets)), axis=0)
        return [
            report({**fixed, name: value, by.key: loss})
            for fixed, row in zip(candidates.lines(), losses.tolist(), strict=True)
            for value, loss in zip(grid, row, strict=True)
        ]
    estimators = [candidates.estimator(sample) for sample in by.samples]
    records = []
    for fixed in candidates.lines():
        records += walk(by, [_along(each, name, fixed) for each in estimators], grid, name, fixed)
    return records


def _along(estimator: Estimator, name: str, fixed: Record) -> Solve:
    return lambda value, final: estimator(**{name: value}, **fixed)


def fit_at(by: Criterion, candidates: Candidates, chosen: Record, records: list[Record]) -> Fit:
    """The fit to all rows at the chosen values, with a lazy path along the chosen line."""
    grids, estimator = candidates.grids, candidates.estimator(by.data)
    tuning = {name: chosen[name] for name in grids}
    estimate = estimator(**tuning)
    if not grids:
        return fit_of(by, estimate, search=records)
    first, *others = grids

    def path() -> Iterator[Step]:
        for value in grids[first]:
            values = tuning | {first: value}
            yield Step.of(estimator(**values), values)

    edges = [first] if is_at_edge(tuning[first], grids[first], estimate) else []
    edges += [name for name in others if _ends(tuning[name], grids[name])]
    steps = path() if len(grids[first]) > 1 else None
    return fit_of(by, estimate, tuning=tuning, path=steps, search=records, at_edge=tuple(edges))


def _ends(value: float, grid: list[float]) -> bool:
    """Whether a wider grid might have done better. A grid that ends at 0 is taken to be whole."""
    return len(grid) > 1 and value != 0 and value in (min(grid), max(grid))
