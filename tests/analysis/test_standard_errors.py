import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from splcm.analysis.agreement import agreement
from splcm.analysis.published import PublishedCell
from splcm.analysis.statistics import cluster_means

STUDIES = 4000


def one(values, truths):
    frame = pd.DataFrame({"cell": 0, "truth": truths, "y": values})
    return cluster_means(frame, ["cell"], "y").iloc[0]


def simulate(sizes, between, rng):
    """The means of many studies with μ = 0 and variance 1 within a draw; `n` numbers the study."""
    truth = np.repeat(np.arange(len(sizes)), sizes)
    effects = rng.normal(0, np.sqrt(between), (STUDIES, len(sizes)))
    y = effects[:, truth] + rng.normal(size=(STUDIES, len(truth)))
    study = np.repeat(np.arange(STUDIES), len(truth))
    frame = pd.DataFrame({"n": study, "truth": np.tile(truth, STUDIES), "y": y.ravel()})
    return cluster_means(frame, ["n"], "y")


def test_equal_clusters_give_the_t_interval_of_their_means():
    row = one([1, 3, 5, 7, 12, 14.0], [0, 0, 1, 1, 2, 2])
    means = [2, 6, 13]
    assert (row["mean"], row["count"], row["truths"]) == (7, 6, 3)
    assert row["se"] == pytest.approx(stats.sem(means))
    interval = stats.ttest_1samp(means, 0).confidence_interval()
    assert (row["lower"], row["upper"]) == pytest.approx(interval)
    assert (row["within"], row["between"]) == pytest.approx((2, np.var(means, ddof=1) - 2 / 2))


@pytest.mark.parametrize("truths", [[0, 0, 0, 0], [0, 1, 2, 3]])
def test_independent_replicates_give_the_usual_standard_error(truths):
    values = [1.0, 2.0, 4.0, 8.0]
    row = one(values, truths)
    assert (row["se"], row["df"]) == pytest.approx((stats.sem(values), 3))
    assert row["between"] + row["within"] == pytest.approx(np.var(values, ddof=1))
    assert (row["between"] == 0) == (len(set(truths)) == 1)


def test_one_usable_replicate_has_a_mean_and_no_interval():
    row = one([2.5, np.nan, np.inf], [0, 1, 2])
    assert (row["mean"], row["count"]) == (2.5, 1)
    assert row[["se", "lower", "upper"]].isna().all()


DESIGNS = {
    "the paper's": [2] * 10,
    "unequal": [1, 1, 2, 2, 2, 3, 3, 4],
    "few draws": [7, 7, 6],
    "a draw each": [1] * 12,
}


@pytest.mark.parametrize("between", [0, 0.5, 10])
@pytest.mark.parametrize("sizes", DESIGNS.values(), ids=DESIGNS)
def test_intervals_cover_the_mean(sizes, between):
    rows = simulate(sizes, between, np.random.default_rng(1))
    assert 0.935 < ((rows["lower"] < 0) & (rows["upper"] > 0)).mean() < 0.957
    assert (rows["se"] ** 2).mean() == pytest.approx(rows["mean"].var(), rel=0.12)


def test_variance_components_are_recovered_from_unequal_clusters():
    rows = simulate(DESIGNS["unequal"], 4, np.random.default_rng(2))
    assert rows["between"].mean() == pytest.approx(4, rel=0.04)
    assert rows["within"].mean() == pytest.approx(1, rel=0.03)


@pytest.mark.parametrize(
    ("sizes", "between"), [([20], 0), *itertools.product(DESIGNS.values(), [0, 0.5, 10])]
)
def test_prediction_intervals_cover_a_mean_of_20_on_new_draws(sizes, between):
    rng = np.random.default_rng(3)
    summary = simulate(sizes, between, rng).assign(
        model="m", p=1, method="m", metric="operator", undefined=0
    )
    values = rng.normal(0, np.sqrt((between + 1) / 20), STUDIES)
    published = [PublishedCell(1, "m", n, 1, "m", "operator", v) for n, v in enumerate(values)]
    coverage = agreement(summary, published, [])["in_interval"].mean()
    # With three draws there are two degrees of freedom, and the interval is long.
    assert 0.944 < coverage < (0.9985 if len(sizes) == 3 else 0.9765)
