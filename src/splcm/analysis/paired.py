"""Differences between methods on the same data sets."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from splcm.analysis.frames import CELL, SCENARIO
from splcm.analysis.standard_errors import cluster_means

PAIR = [*CELL, "reference"]
_COLUMNS = [*PAIR, "metric", "difference", "se", "count", "lower", "upper", "ratio"]


def differences(replicates: pd.DataFrame, pairs: pd.DataFrame) -> pd.DataFrame:
    """`method` less `reference`, for each row of `pairs` (model, n, p, method, reference, metric).

    Only replicates where both have a value count. `ratio` is the ratio of their means there.
    """
    parts = [
        _differences(replicates, rows[PAIR], str(metric))
        for metric, rows in pairs.groupby("metric", sort=False)
    ]
    if not parts:
        return pd.DataFrame(columns=_COLUMNS)
    return pd.concat(parts).sort_values(CELL, kind="stable", ignore_index=True)


def _differences(replicates: pd.DataFrame, pairs: pd.DataFrame, metric: str) -> pd.DataFrame:
    # With equal categories on both sides, pandas joins on integer codes.
    names = replicates["method"].dtype
    pairs = pairs.astype({"model": replicates["model"].dtype, "method": names, "reference": names})
    scores = replicates[[*CELL, "replicate", "truth"]].assign(own=replicates[metric])
    scores = scores[np.isfinite(scores["own"])]
    theirs = scores.rename(columns={"method": "reference", "own": "base"})
    both = scores.merge(pairs, on=CELL).merge(
        theirs, on=[*SCENARIO, "reference", "replicate", "truth"]
    )
    both["difference"] = both["own"] - both["base"]
    sums = both.groupby(PAIR, observed=True)[["own", "base"]].sum()
    ratio = (sums["own"] / sums["base"].where(sums["base"] != 0)).rename("ratio").reset_index()
    means = cluster_means(both, PAIR, "difference").rename(columns={"mean": "difference"})
    rows = pairs.merge(means, how="left", on=PAIR).merge(ratio, how="left", on=PAIR)
    return rows.assign(metric=metric, count=rows["count"].fillna(0).astype(int))[_COLUMNS]


def against_reference(
    replicates: pd.DataFrame, summary: pd.DataFrame, reference: str
) -> pd.DataFrame:
    """Every other method's difference from `reference`, in every cell and metric."""
    others = summary.loc[summary["method"] != reference, [*CELL, "metric"]]
    return differences(replicates, others.assign(reference=reference))


def ranked(
    summary: pd.DataFrame, methods: Collection[str], higher_is_better: Collection[str] = ()
) -> pd.DataFrame:
    """The rows of `methods` that have a mean, with their `rank` in each scenario; 0 is best."""
    rows = summary[summary["method"].isin(methods) & summary["mean"].notna()]
    higher = rows["metric"].isin(higher_is_better)
    rows = rows.assign(loss=rows["mean"].mask(higher, -rows["mean"]))
    rows = rows.sort_values("loss", kind="stable").drop(columns="loss")
    return rows.assign(rank=rows.groupby([*SCENARIO, "metric"], observed=True).cumcount())


def leaders(replicates: pd.DataFrame, ranks: pd.DataFrame) -> pd.DataFrame:
    """The best `method` against the next, its `reference`, wherever two methods are ranked.

    The best is `distinct` if the interval of their difference excludes zero.
    """
    keys = [*SCENARIO, "metric"]
    best, second = (ranks.loc[ranks["rank"] == rank, [*keys, "method"]] for rank in (0, 1))
    pairs = best.merge(second.rename(columns={"method": "reference"}), on=keys)
    rows = differences(replicates, pairs)
    return rows.assign(distinct=(rows["lower"] > 0) | (rows["upper"] < 0))
