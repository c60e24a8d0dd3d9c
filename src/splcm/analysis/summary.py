"""The mean of every metric in every cell."""

from collections.abc import Sequence

import pandas as pd

from splcm.analysis.frames import CELL
from splcm.analysis.standard_errors import cluster_means
from splcm.study.design import STANDARD_METRICS
from splcm.study.storing.columns import SCORED


def summarise(replicates: pd.DataFrame, metrics: Sequence[str] = STANDARD_METRICS) -> pd.DataFrame:
    """A row for each cell and metric, also where no replicate is usable.

    Beside the columns of `cluster_means`, it counts the fits that `failed`, those that were scored
    but `not_converged`, and those whose metric is `undefined`.
    """
    status = replicates["status"]
    outcomes = replicates[CELL].assign(
        scored=status.isin(SCORED),
        failed=~status.isin(SCORED),
        not_converged=status == "not_converged",
    )
    cells = outcomes.groupby(CELL, observed=True).sum().reset_index()
    summary = pd.concat(
        cells.merge(cluster_means(replicates, CELL, metric), how="left", on=CELL).assign(
            metric=metric
        )
        for metric in metrics
    )
    counts = ["count", "truths", "df"]
    summary[counts] = summary[counts].fillna(0).astype(int)
    summary["undefined"] = summary.pop("scored") - summary["count"]
    first = [*CELL, "metric", "mean", "se", "count", "lower", "upper"]
    summary = summary[first + [name for name in summary if name not in first]]
    return summary.sort_values(CELL, kind="stable", ignore_index=True)
