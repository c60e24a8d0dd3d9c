"""Means of replicates that share draws of the true matrix.

Replicate i of draw g gives y_gi = μ + a_g + e_gi, with variances `between` for a and `within` for
e. There are G draws, draw g has m_g usable replicates, and N = Σ m_g.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import stdtrit

LEVEL = 0.95


def cluster_means(frame: pd.DataFrame, by: Sequence[str], value: str) -> pd.DataFrame:
    """The mean of the finite `value`s in each group, with the column `truth` as the cluster.

    Returns a row for each group that has any: `mean`, `se`, `count` (N), the interval `lower` to
    `upper`, `truths` (G), the degrees of freedom `df`, `between` and `within`.

    The standard error is the bias-reduced sandwich estimate of Bell and McCaffrey (2002),

        se² = Σ_g m_g²·(ȳ_g − ȳ)² / (1 − m_g/N) / N²,   df = G − 1,

    which for equal m_g is the variance of the draws' means over G. With one draw the replicates
    are independent given that draw, so se² = within/N and df = N − 1. One replicate has no se.

    The variance components are those of one-way analysis of variance, cut off at zero. If no draw
    has two replicates they cannot be told apart, and all variance counts as `between`.
    """
    keys = list(by)
    usable = frame.loc[np.isfinite(frame[value]), [*keys, "truth", value]]
    draws = usable.groupby([*keys, "truth"], observed=True)[value].agg(["size", "mean", "var"])
    group = draws.groupby(keys, observed=True).ngroup().to_numpy()
    draws = draws.reset_index()

    def total(terms: pd.Series) -> pd.Series:
        return pd.Series(np.bincount(group, terms.fillna(0)))

    def for_each_draw(totals: pd.Series) -> np.ndarray:
        return totals.to_numpy()[group]

    size = draws["size"]
    count, truths = total(size).astype(int), total(size > 0).astype(int)
    mean = total(size * draws["mean"]) / count
    squares = size * (draws["mean"] - for_each_draw(mean)) ** 2
    clustered = truths > 1

    within = total((size - 1) * draws["var"]) / (count - truths).clip(lower=1)
    typical_size = (count - total(size**2) / count) / (truths - 1)
    between = ((total(squares) / (truths - 1) - within) / typical_size).clip(lower=0)

    sandwich = total(size * squares / (1 - size / for_each_draw(count))) / count**2
    se = np.sqrt(sandwich.where(clustered, within / count)).where(count > 1)
    df = truths.where(clustered, count) - 1
    half = half_width(se, df)
    return (
        draws[keys]
        .drop_duplicates(ignore_index=True)
        .assign(mean=mean, se=se, count=count, lower=mean - half, upper=mean + half)
        .assign(truths=truths, df=df, between=between.where(clustered, 0.0), within=within)
    )


def half_width(deviation: pd.Series, df: pd.Series) -> pd.Series:
    """Half of a 95% interval by Student's t."""
    return deviation * stdtrit(df.astype(float), (1 + LEVEL) / 2)
