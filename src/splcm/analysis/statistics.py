"""Means, paired differences and slopes, each with its Monte Carlo standard error.

A scenario is one model at one size, and a cell is one method in one scenario. Replicates that share
a draw of the true matrix resemble each other, so every standard error treats a draw as a cluster.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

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
_DIFFERENCES = [*_PAIR, "metric", "difference", "se", "count", "lower", "upper", "ratio"]
_SLOPES = ["model", "method", "varying", "fixed", "slope", "se", "count", "rate_slope"]


def cluster_means(frame: pd.DataFrame, by: Sequence[str], value: str) -> pd.DataFrame:
    """The mean of the finite `value`s in each group, with the column `truth` as the cluster.

    Replicate i of draw g gives y_gi = μ + a_g + e_gi, where a has the variance `between` and e the
    variance `within`. There are G draws, draw g has m_g usable replicates, and N = Σ m_g.

    Returns a row for each group that has any: `mean`, `se`, `count` (N), the interval `lower` to
    `upper`, `truths` (G), the degrees of freedom `df`, `between` and `within`.

    The standard error is the bias-reduced sandwich estimate of Bell and McCaffrey (2002),

        se² = Σ_g m_g²·(ȳ_g − ȳ)² / (1 − m_g/N) / N²,   df = G − 1,

    which for equal m_g is the variance of the draws' means over G. With one draw the replicates
    are independent given that draw, so se² = within/N and df = N − 1. One replicate has no se.

    The variance components are those of one-way analysis of variance, cut off at zero. If no draw
    has two replicates they cannot be told apart, and all variance counts as `between`.
    """
    usable = frame.loc[np.isfinite(frame[value]), [*by, "truth", value]]
    draws = usable.groupby([*by, "truth"], observed=True)[value]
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
    df = np.where(is_clustered, truths, count) - 1
    half = half_width(se, df)
    columns = {"mean": mean, "se": se, "count": count, "lower": mean - half, "upper": mean + half}
    columns |= {"truths": truths, "df": df, "between": np.where(is_clustered, between, 0.0)}
    return pd.DataFrame(columns | {"within": within}, keys[is_first]).reset_index()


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


def differences(replicates: pd.DataFrame, pairs: pd.DataFrame) -> pd.DataFrame:
    """The mean of `method` less that of `reference`, on the replicates where both have a value.

    `pairs` has the columns model, n, p, method, reference and metric. The result also has the
    `ratio` of the two means on those replicates.
    """
    if pairs.empty:
        return pd.DataFrame(columns=_DIFFERENCES)
    # With equal categories on both sides, pandas joins on integer codes.
    names = replicates["method"].dtype
    pairs = pairs.astype({"model": replicates["model"].dtype, "method": names, "reference": names})
    # A row of `both` has the positions of two fits to one data set, so all metrics share one join.
    fits = replicates[[*CELL, "replicate", "truth"]].assign(own=range(len(replicates)))
    theirs = fits.rename(columns={"method": "reference", "own": "base"})
    numbered = pairs[_PAIR].drop_duplicates(ignore_index=True).reset_index(names="pair")
    both = fits.merge(numbered).merge(theirs)
    parts = []
    for metric in pairs["metric"].unique():
        values = replicates[metric].to_numpy()
        own, base = values[both["own"]], values[both["base"]]
        kept = np.isfinite(own) & np.isfinite(base)
        gaps = both.loc[kept, ["pair", "truth"]].assign(gap=own[kept] - base[kept])
        means = cluster_means(gaps, ["pair"], "gap").rename(columns={"mean": "difference"})
        above, below = (np.bincount(gaps["pair"], x[kept])[means["pair"]] for x in (own, base))
        parts.append(means.assign(metric=metric, ratio=above / np.where(below, below, np.nan)))
    rows = pairs[[*_PAIR, "metric"]].merge(numbered).merge(pd.concat(parts), how="left")
    rows["count"] = rows["count"].fillna(0).astype(int)
    return rows[_DIFFERENCES].sort_values(CELL, kind="stable", ignore_index=True)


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


def against_rank(
    replicates: pd.DataFrame, cells: pd.DataFrame, ranks: pd.DataFrame, rank: int
) -> pd.DataFrame:
    """The difference of each of `cells` from the method that has that `rank` in its scenario."""
    keys = [*SCENARIO, "metric"]
    rivals = ranks.loc[ranks["rank"] == rank, [*keys, "method"]]
    pairs = cells[[*keys, "method"]].merge(rivals.rename(columns={"method": "reference"}), on=keys)
    return differences(replicates, pairs)


def excludes_zero(rows: pd.DataFrame) -> pd.Series:
    """Whether each interval lies wholly on one side of zero. A missing interval does not."""
    return (rows["lower"] > 0) | (rows["upper"] < 0)


def replicates_needed(cells: pd.DataFrame, target: float, relative: bool) -> pd.Series:
    """For each row of a summary, the replicates at which its standard error would reach `target`.

    The standard error falls as one over the root of their number, provided that the draws of the
    truth grow in proportion. With `relative`, the target is a share of the mean.
    """
    goal = target * cells["mean"].abs() if relative else target
    needed = np.ceil(cells["count"] * (cells["se"] / goal) ** 2)
    return needed[np.isfinite(needed)].clip(lower=2)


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
