"""The statistics of the two analyses. Their standard errors allow for splits that share rows."""

import numpy as np
import pandas as pd

from splcm.analysis import verdicts
from splcm.analysis.statistics import overlap, widening
from splcm.applications import genes
from splcm.applications.plan import TRAINING_SHARE
from splcm.solvers.linalg import count_pairs
from splcm.study.asking.design import MetricEntry

_ERROR = MetricEntry(name="error", use="error", label="Error")


def of_partitions(partitions: pd.DataFrame, reference: str) -> pd.DataFrame:
    """Means over partitions, each method's paired `difference` from `reference`, and its verdict.

    A partition whose `error` is missing has `failed`, and is left out.
    """
    keys, cell = ["unit", "setting", "partition"], ["unit", "setting", "method"]
    base = partitions.loc[partitions["method"] == reference, [*keys, "error"]]
    paired = partitions.merge(base, on=keys, suffixes=("", "_reference"))
    paired["difference"] = paired["error"] - paired["error_reference"]
    paired["failed"] = paired["error"].isna()
    share = paired["setting"].map(TRAINING_SHARE)
    paired["overlap"] = overlap(share, 1 - share)

    def standard_error(values: pd.Series) -> float:
        return values.sem() * widening(values.count(), paired.loc[values.index, "overlap"].mean())

    summary = paired.groupby(cell, sort=False).agg(
        error=("error", "mean"),
        se=("error", standard_error),
        difference=("difference", "mean"),
        difference_se=("difference", standard_error),
        error_cases=("error_cases", "mean"),
        error_controls=("error_controls", "mean"),
        pairs=("pairs", "mean"),
        median_floor=("floor", "median"),
        partitions=("error", "size"),
        failed=("failed", "sum"),
        fits=("fits", "sum"),
        not_converged=("not_converged", "sum"),
    )
    # For the verdicts, a unit and a setting play the parts of a study's model and size.
    as_study = {"unit": "model", "setting": "n", "partition": "replicate"}
    fits = paired.rename(columns=as_study).assign(p=0, truth=0)
    judged = verdicts.judge(fits, [(_ERROR, set(fits["method"]))])
    judged = judged.rename(columns={"model": "unit", "n": "setting"}).set_index(cell)
    summary = summary.join(judged[["place", "clear"]]).reset_index()
    return summary.sort_values("setting", kind="stable", ignore_index=True)


def of_genes(fits: dict[str, genes.GeneEstimate], reference: str) -> pd.DataFrame:
    """The standard errors are over people, and are widened as for one split for each fold.

    A method that failed has no row.
    """
    factor = widening(genes.FOLDS, overlap(genes.FOLDS - 1, 1))
    rows = []
    for name, fit in fits.items():
        if fit.failure:
            continue
        held_out = pd.Series(fit.held_out)
        difference = held_out - fits[reference].held_out
        rows.append(
            {
                "method": name,
                "pairs": count_pairs(fit.covariance),
                "diagonal_min": fit.covariance.diagonal().min(),
                "diagonal_max": fit.covariance.diagonal().max(),
                "smallest_eigenvalue": np.linalg.eigvalsh(fit.covariance)[0],
                "log_likelihood": held_out.mean(skipna=False),
                "se": factor * held_out.sem(skipna=False),
                "difference": difference.mean(skipna=False),
                "difference_se": factor * difference.sem(skipna=False),
                "not_converged": fit.not_converged,
            }
        )
    return pd.DataFrame(rows, columns=None if rows else ["method", "not_converged"])
