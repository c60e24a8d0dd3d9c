"""Means, paired differences and slopes, each with its Monte Carlo standard error.

A scenario is one model at one size, and a cell is one method in one scenario. Replicates that share
a draw of the true matrix resemble each other, so every standard error treats a draw as a cluster.
So do the splits of one real table, which share rows; see `overlap`.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from splcm.study.asking.columns import SCORED
from splcm.study.asking.design import STANDARD_METRICS, Study

Scenario = tuple[str, int, int]

SCENARIO = ["model", "n", "p"]
CELL = [*SCENARIO, "method"]
ERRORS = ("off_diagonal", "frobenius", "operator")  # the metrics of the paper's Table 1
LEVEL = 0.95

_PAIR = [*CELL, "reference"]
_GAPS = ["difference", "se", "count", "lower", "upper", "ratio", "reference_mean", "overlap"]
_DIFFERENCES = [*_PAIR, "metric", *_GAPS]
_SLOPES = ["model", "method", "varying", "fixed", "slope", "se", "count", "rate_slope"]


def overlap(training_rows: Any, test_rows: Any) -> Any:
    """The ω by which the mean over J splits of one table has the variance s²·(1/J + ω).

    The splits share rows, so no number of them removes the chance in the table itself. Nadeau and
    Bengio (2003) take ω = test rows / training rows, which holds if the test rows cause all of s².
    Where they outnumber the training rows, the training rows cause most of it. So ω stops at 1,
    which is enough whenever those cause at least half.
    """
    return np.minimum(test_rows / training_rows, 1.0)


def widening(splits: Any, overlap: Any) -> Any:
    """The factor by which shared rows enlarge the standard error s/√J."""
    return np.sqrt(1 + splits * overlap)


def cluster_means(frame: pd.DataFrame, by: Sequence[str], value: str) -> pd.DataFrame:
    """The mean of the finite `value`s in each group, with the column `truth` as the cluster.

    Replicate i of draw g gives y_gi = μ + a_g + e_gi, where a has the variance `between` and e the
    variance `within`. There are G draws, draw g has m_g usable replicates, and N = Σ m_g.

    Returns a row for each group that has any: `mean`, `se`, `count` (N), the interval `lower` to
    `upper`, `truths` (G), the degrees of freedom `df`, `between`, `within` and `overlap`.

    The standard error is the bias-reduced sandwich estimate of Bell and McCaffrey (2002),

        se² = Σ_g m_g²·(ȳ_g − ȳ)² / (1 − m_g/N) / N²,   df = G − 1,

    which for equal m_g is the variance of the draws' means over G. With one draw the replicates
    are independent given that draw, so se² = within/N and df = N − 1. One replicate has no se.
    If `frame` has the column `overlap`, its mean widens the standard error.

    The variance components are those of one-way analysis of variance, cut off at zero. If no draw
    has two replicates they cannot be told apart, and all variance counts as `between`.
    """
    frame = frame[[*by, "truth", value]].assign(overlap=frame.get("overlap", 0.0))
    grouped = frame[np.isfinite(frame[value])].groupby([*by, "truth"], observed=True)
    draws = grouped[value]
    sizes = draws.size()
    keys = sizes.index.droplevel("truth")
    is_first = ~keys.duplicated()  # the draws are sorted, so those of a group are together
    group = is_first.cumsum() - 1
    size, means, variances = sizes.to_numpy(), draws.mean().to_numpy(), draws.var().to_numpy()

    def total(terms: np.ndarray) -> np.ndarray:
        return np.bincount(group, np.where(np.isnan(terms), 0, terms))

    count, truths = total(size).astype(int), np.bincount(group)
    is_clustered = truths > 1
    with np.errstate(all="ignore"):  # a group with one draw divides by zero, in a term it drops
        mean = total(size * means) / count
        squares = size * (means - mean[group]) ** 2
        within = total((size - 1) * variances) / np.maximum(count - truths, 1)
        typical_size = (count - total(size**2) / count) / (truths - 1)
        between = np.maximum((total(squares) / (truths - 1) - within) / typical_size, 0)
        sandwich = total(size * squares / (1 - size / count[group])) / count**2
    se = np.where(count > 1, np.sqrt(np.where(is_clustered, sandwich, within / count)), np.nan)
    shared = total(grouped["overlap"].sum().to_numpy()) / count
    se *= widening(count, shared)
    df = np.where(is_clustered, truths, count) - 1
    half = half_width(se, df)
    columns = {"mean": mean, "se": se, "count": count, "lower": mean - half, "upper": mean + half}
    columns |= {"truths": truths, "df": df, "between": np.where(is_clustered, between, 0.0)}
    return pd.DataFrame(
        columns | {"within": within, "overlap": shared}, keys[is_first]
    ).reset_index()


def half_width(deviation: np.ndarray, df: np.ndarray) -> np.ndarray:
    """Half the width of a 95% interval by Student's t."""
    return deviation * stdtrit(df.astype(float), (1 + LEVEL) / 2)


def summarise(replicates: pd.DataFrame, metrics: Sequence[str] = STANDARD_METRICS) -> pd.DataFrame:
    """The mean of every metric in every cell, with a row even where no replicate is usable.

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
    means = {metric: cluster_means(replicates, CELL, metric) for metric in metrics}
    summary = pd.concat(cells.merge(means[x], how="left", on=CELL).assign(metric=x) for x in means)
    counts = ["count", "truths", "df"]
    summary[counts] = summary[counts].fillna(0).astype(int)
    summary["undefined"] = summary.pop("scored") - summary["count"]
    first = [*CELL, "metric", "mean", "se", "count", "lower", "upper"]
    summary = summary[first + [name for name in summary if name not in first]]
    return summary.sort_values(CELL, kind="stable", ignore_index=True)


def medians(replicates: pd.DataFrame, metric: str) -> pd.DataFrame:
    """The `median` in each cell that has a value, with its standard error by Woodruff's method.

    The share of values below the median is a mean, whose interval allows for clusters and shared
    rows. The quantiles at its ends bound the median, and `se` is their distance on the scale of t.
    """
    fits = replicates[np.isfinite(replicates[metric])]
    cells = fits.groupby(CELL, observed=True)[metric]
    below = (1 + np.sign(cells.transform("median") - fits[metric])) / 2
    rows = cluster_means(fits.assign(below=below), CELL, "below")
    reach = (rows["upper"] - rows["mean"]).clip(upper=0.5).fillna(0)
    widths = [
        np.ptp(np.quantile(values, [0.5 - half, 0.5 + half]))
        for (_, values), half in zip(cells, reach, strict=True)
    ]
    # Where the interval of the share would pass 0 and 1, the values span fewer standard errors.
    se = widths * rows["se"] / (2 * reach.where(reach > 0, 1))
    return rows[CELL].assign(metric=metric, median=cells.median().to_numpy(), se=se)


def differences(
    replicates: pd.DataFrame, pairs: pd.DataFrame, of_signs: bool = False
) -> pd.DataFrame:
    """The mean of `method` less that of `reference`, on the replicates where both have a value.

    `pairs` has the columns model, n, p, method, reference and metric. The result also has the
    `ratio` of the two means on those replicates, and the `reference_mean` there. With `of_signs`,
    each replicate's difference counts as −1, 0 or 1.
    """
    if pairs.empty:
        return pd.DataFrame(columns=_DIFFERENCES)
    # With equal categories on both sides, pandas joins on integer codes.
    names = replicates["method"].dtype
    pairs = pairs.astype({"model": replicates["model"].dtype, "method": names, "reference": names})
    # A row of `both` has the positions of two fits to one data set, so all metrics share one join.
    fits = replicates[[*CELL, "replicate", "truth"]].assign(own=range(len(replicates)))
    theirs = fits.rename(columns={"method": "reference", "own": "base"})
    fits["overlap"] = replicates.get("overlap", 0.0)
    numbered = pairs[_PAIR].drop_duplicates(ignore_index=True).reset_index(names="pair")
    both = fits.merge(numbered).merge(theirs)
    parts = []
    for metric in pairs["metric"].unique():
        values = replicates[metric].to_numpy()
        own, base = values[both["own"]], values[both["base"]]
        kept = np.isfinite(own) & np.isfinite(base)
        gap = own[kept] - base[kept]
        gaps = both.loc[kept, ["pair", "truth", "overlap"]]
        gaps = gaps.assign(gap=np.sign(gap) if of_signs else gap)
        means = cluster_means(gaps, ["pair"], "gap").rename(columns={"mean": "difference"})
        above, below = (np.bincount(gaps["pair"], x[kept])[means["pair"]] for x in (own, base))
        ratio = above / np.where(below, below, np.nan)
        parts.append(
            means.assign(metric=metric, ratio=ratio, reference_mean=below / means["count"])
        )
    rows = pairs[[*_PAIR, "metric"]].merge(numbered).merge(pd.concat(parts), how="left")
    rows["count"] = rows["count"].fillna(0).astype(int)
    return rows[_DIFFERENCES].sort_values(CELL, kind="stable", ignore_index=True)


def against_reference(
    replicates: pd.DataFrame, summary: pd.DataFrame, reference: str
) -> pd.DataFrame:
    """Every other method's difference from `reference`, in every cell and metric."""
    others = summary.loc[summary["method"] != reference, [*CELL, "metric"]]
    return differences(replicates, others.assign(reference=reference))


def ranked(summary: pd.DataFrame, methods: Collection[str]) -> pd.DataFrame:
    """The rows of `methods` that have a mean, with their `rank` in each scenario; 0 is lowest."""
    rows = summary[summary["method"].isin(methods) & summary["mean"].notna()]
    rows = rows.sort_values("mean", kind="stable")
    return rows.assign(rank=rows.groupby([*SCENARIO, "metric"], observed=True).cumcount())


def against_rank(
    replicates: pd.DataFrame, cells: pd.DataFrame, ranks: pd.DataFrame, rank: int
) -> pd.DataFrame:
    """The difference of each of `cells` from the method that has that `rank` in its scenario."""
    keys = [*SCENARIO, "metric"]
    rivals = ranks.loc[ranks["rank"] == rank, [*keys, "method"]]
    pairs = cells[[*keys, "method"]].merge(rivals.rename(columns={"method": "reference"}), on=keys)
    return differences(replicates, pairs)


def replicates_needed(rows: pd.DataFrame, goal: float | pd.Series) -> pd.Series:
    """For each mean or difference, the replicates at which its standard error would be `goal`.

    The variance is s²·(1/N + ω), provided that the draws of the truth grow in proportion to N. The
    answer is infinite if the overlap ω of a real table's splits alone exceeds the goal.
    """
    room = (goal / rows["se"]) ** 2 * (1 / rows["count"] + rows["overlap"]) - rows["overlap"]
    return np.ceil(1 / room.clip(lower=0)).clip(lower=2)


def replicates_to_settle(gaps: pd.DataFrame) -> pd.Series:
    """The replicates that would give each interval a chance of 80% to exclude zero.

    That takes a difference of 1.96 + 0.84 standard errors, if the true one is as observed. It is
    at least twice the present number, which was too few.
    """
    needed = replicates_needed(gaps, gaps["difference"].abs() / 2.8)
    return needed.clip(lower=2 * gaps["count"])


@dataclass(frozen=True)
class SizeRange:
    """The settings in which `varying` (n or p) takes `values` and the other equals `fixed`."""

    varying: str
    fixed: int
    values: tuple[int, ...]

    @property
    def other(self) -> str:
        return "p" if self.varying == "n" else "n"

    def select(self, frame: pd.DataFrame) -> pd.DataFrame:
        return frame[frame[self.other] == self.fixed]


def size_ranges(study: Study) -> Iterator[SizeRange]:
    """The longest run of settings along n, and the longest along p, if they have two or more."""
    settings = pd.DataFrame([{"n": setting.n, "p": setting.p} for setting in study.settings])
    for varying, other in ("np", "pn"):
        fixed = int(settings[other].mode()[0])
        values = sorted(settings.loc[settings[other] == fixed, varying])
        if len(values) > 1:
            yield SizeRange(varying, fixed, tuple(values))


def paper_rate(replicates: pd.DataFrame) -> pd.DataFrame:
    """√(s·log p / n) in each scenario, where s is the truth's mean number of non-zero pairs."""
    rows = replicates.groupby(SCENARIO, observed=True)["true_pairs"].mean().reset_index()
    return rows.assign(rate=np.sqrt(rows["true_pairs"] * np.log(rows["p"]) / rows["n"]))


def slopes(study: Study, replicates: pd.DataFrame) -> pd.DataFrame:
    """The least-squares slope of log off-diagonal error on log n or log p, and that of the rate.

    A slope is fitted to each replicate that has a value in all settings of the range. Averaging
    these by draw of the truth gives a standard error that allows for settings sharing their draws.
    """
    rate = paper_rate(replicates)
    parts = []
    for sizes in size_ranges(study):
        rows = sizes.select(replicates)
        each = _slopes(rows, ["model", "method", "replicate"], "off_diagonal", sizes)
        draws = rows.groupby(["model", "replicate"], observed=True)["truth"].max().reset_index()
        means = cluster_means(each.merge(draws), ["model", "method"], "slope")
        theory = _slopes(sizes.select(rate), ["model"], "rate", sizes)
        parts.append(
            means.rename(columns={"mean": "slope"})
            .merge(theory.rename(columns={"slope": "rate_slope"}))
            .assign(varying=sizes.varying, fixed=sizes.fixed)[_SLOPES]
        )
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=_SLOPES)


def _slopes(rows: pd.DataFrame, keys: list[str], value: str, sizes: SizeRange) -> pd.DataFrame:
    wide = rows.pivot(index=keys, columns=sizes.varying, values=value)
    wide = wide.reindex(columns=list(sizes.values))
    x = np.log(sizes.values) - np.log(sizes.values).mean()
    logs = np.log(wide.where(np.isfinite(wide) & (wide > 0)))
    return (logs @ x / (x @ x)).rename("slope").reset_index()
