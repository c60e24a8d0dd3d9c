"""The one rule for which method is best. The terminal, every table and the report follow it.

One method beats another if its mean is better on the replicates where both have a value, by more
than a negligible amount. A method's place is one more than the number of competitors that beat it,
and the best are those in first place. So whether one method beats another depends on no third.
"""

import functools
import warnings
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from splcm.analysis import statistics
from splcm.analysis.statistics import CELL, SCENARIO
from splcm.matrices import Matrix, Vector
from splcm.study.asking.design import MetricEntry

NEGLIGIBLE = 0.001  # as a share of the mean
# A held-out likelihood is a gain over independence, so its mean can be zero. The rows are
# standardized, which lets this fixed size stand in for a smaller mean.
_LEAST_GAIN = 0.01
_STATISTICS: dict[str, Callable[..., Vector]] = {"mean": np.nanmean, "median": np.nanmedian}
_TYPES = {"contest": int, "place": float, "wins": float}


def judge(
    fits: pd.DataFrame,
    contests: Sequence[tuple[MetricEntry, Collection[str]]],
    oracles: Collection[str] = (),
    statistic: str = "mean",
) -> pd.DataFrame:
    """A row for each cell that has a value in one of `contests`, each a metric and its methods.

    - `contest` is the position in `contests`.
    - `place` is missing for an oracle, which is compared but does not compete.
    - `wins` is the share of replicates in which the method is best. Ties split a replicate.
    - `reference` is the competitor in the best place, and of several the one furthest ahead. The
      columns of `statistics.differences` compare the method with it.
    - `tied` says that a competitor is not best, although the paired interval cannot show that.
    - `clear` says that a method is best alone, and that no other is tied.

    Medians are compared by the same rule, and their intervals are those of the sign test.
    """
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # nothing is shared
        records = list(_places(fits, contests, oracles, statistic))
    rows = pd.DataFrame(records, columns=[*CELL, "metric", "reference", *_TYPES]).astype(_TYPES)
    gaps = statistics.differences(fits, rows, of_signs=statistic == "median")
    rows = rows.merge(gaps.astype(rows.dtypes[[*CELL, "metric", "reference"]]))
    is_higher = rows["metric"].isin({m.name for m, _ in contests if m.better == "higher"})
    is_behind = (is_higher & (rows["upper"] < 0)) | (~is_higher & (rows["lower"] > 0))
    is_best, rows["tied"] = rows["place"] == 1, (rows["place"] > 1) & ~is_behind
    level = (is_best | rows["tied"]).groupby([rows[key] for key in [*SCENARIO, "contest"]])
    return rows.assign(clear=is_best & (level.transform("sum") == 1))


def is_negligible(one: Any, other: Any, metric: MetricEntry) -> Any:
    """Whether two values, or each pair in two arrays, are too close for either to be better."""
    size = np.maximum(np.abs(one), np.abs(other))
    return np.abs(one - other) <= NEGLIGIBLE * np.maximum(
        size, _LEAST_GAIN * (metric.of == "held_out")
    )


def overall_places(cells: pd.DataFrame) -> pd.Series:
    """One place for each method, from its `place` in each of `cells`, with the best first.

    A method is ahead of another if its mean place is better in the scenarios that both were run
    in. Where it has no value, it comes after all the methods that have one.
    """
    last = cells.groupby(SCENARIO)["place"].transform("count") + 1
    rows = cells.assign(place=cells["place"].fillna(last))
    places = rows.pivot(index="method", columns=SCENARIO, values="place")
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        shared = _on_shared(places.to_numpy(), "mean")
    overall = pd.Series(1 + (shared < shared.T).sum(axis=0), places.index)
    return overall[rows["method"].unique()].sort_values(kind="stable")


def _places(
    fits: pd.DataFrame,
    contests: Sequence[tuple[MetricEntry, Collection[str]]],
    oracles: Collection[str],
    statistic: str,
) -> Iterator[tuple[Any, ...]]:
    for scenario, own in fits.groupby(SCENARIO, observed=True):
        # The names are sorted, so that their order in the study cannot decide an exact tie.
        row, names = pd.factorize(own["method"].astype(str), sort=True)
        column, replicates = pd.factorize(own["replicate"])
        for contest, (metric, entrants) in enumerate(contests):
            values = np.full((len(names), len(replicates)), np.nan)
            values[row, column] = own[metric.name] * (-1 if metric.better == "higher" else 1)
            values[~np.isfinite(values)] = np.nan
            kept = np.isfinite(values).any(axis=1) & [name in entrants for name in names]
            methods = names.to_numpy()[kept]
            competes = np.array([name not in oracles for name in methods], bool)
            if competes.any():
                outcome = _contest(values[kept], competes, metric, statistic)
                for method, leader, place, wins in zip(methods, *outcome, strict=True):
                    yield *scenario, method, metric.name, methods[leader], contest, place, wins


def _contest(
    losses: Matrix, competes: np.ndarray, metric: MetricEntry, statistic: str
) -> tuple[np.ndarray, Vector, Vector]:
    """For each row of `losses`: the row to compare it with, its place, and its share of wins."""
    shared = _on_shared(losses, statistic)
    lead = shared.T - shared
    beats = (lead > 0) & ~is_negligible(shared, shared.T, metric) & competes[:, None]
    places = np.where(competes, 1 + beats.sum(axis=0), np.nan)
    front = np.flatnonzero(places == np.nanmin(places))
    leaders = front[np.nan_to_num(lead[front], nan=-np.inf).argmax(axis=0)]

    winners = is_negligible(losses, np.nanmin(losses[competes], axis=0), metric)
    winners = (winners & competes[:, None])[:, np.isfinite(losses[competes]).any(axis=0)]
    wins = np.where(competes, (winners / winners.sum(axis=0)).mean(axis=1), np.nan)
    return leaders, places, wins


def _on_shared(values: Matrix, statistic: str) -> Matrix:
    """Entry (i, j) is the statistic of row i, over the columns where rows i and j are not NaN."""

    @functools.cache  # most rows have every column
    def over(columns: bytes) -> Vector:
        return _STATISTICS[statistic](values[:, np.frombuffer(columns, bool)], axis=1)

    return np.column_stack([over(row.tobytes()) for row in ~np.isnan(values)])
