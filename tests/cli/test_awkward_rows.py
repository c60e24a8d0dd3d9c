"""`splcm pairs`, `pair_tests` and `splcm fit` on rows that are not independent and normal."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import signal, stats

import splcm
from benchmarks.awkward_rows import KINDS, TRUTH
from splcm.cli import main
from splcm.matrices import correlation

AWKWARD = Path(__file__).parents[1] / "data" / "inputs" / "awkward"
NOISE = np.random.default_rng(0).normal(size=(100, 12))
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def run(tmp_path):
    def run(command, table, *options):
        if not isinstance(table, Path):
            pd.DataFrame(table).add_prefix("v").to_csv(tmp_path / "t.csv", index=False)
            table = tmp_path / "t.csv"
        result = CliRunner().invoke(main, [command, str(table), *options], catch_exceptions=False)
        assert result.exit_code == 0, result.stderr
        written = pd.read_csv(io.StringIO(result.stdout), index_col=0 if command == "fit" else None)
        return written, result.stderr

    return run


def off_diagonal(covariance):
    return np.abs(correlation(np.array(covariance))[np.triu_indices(len(covariance), 1)])


@pytest.mark.parametrize("kind", list(KINDS)[:8])
def test_the_usual_test_holds_its_rate_and_finds_the_pairs(kind):
    rng, root = np.random.default_rng(0), np.linalg.cholesky(TRUTH)
    is_real = TRUTH[np.triu_indices(30, 1)] != 0
    tables = [KINDS[kind](lambda n: rng.normal(size=(n, 30)) @ root.T) for _ in range(6)]
    found = np.array([splcm.pair_tests(X, sharpen=False)["q"] <= 0.1 for X in tables])
    assert found[:, ~is_real].sum() < 0.17 * found.sum()
    assert found[:, is_real].mean() > (0.5 if "zeros" in kind else 0.9)


@pytest.mark.parametrize(
    ("name", "finding"),
    [
        ("rare_taxa.csv", "mostly one value"),
        pytest.param("visits.csv", "20 groups by 'subject'", marks=pytest.mark.slow),
    ],
)
def test_independent_columns_give_no_pair(run, name, finding):
    pairs, summary = run("pairs", AWKWARD / name)
    assert pairs["q"].min() > 0.1 and finding in summary and "0 of 435" in summary
    with pytest.warns(UserWarning, match=finding):
        in_python = splcm.pair_tests(pd.read_csv(AWKWARD / name))
    assert sorted(in_python["p"]) == pytest.approx(pairs["p"].tolist())


def test_groups_may_be_given_as_an_option_an_argument_or_an_index(run):
    visits = pd.read_csv(AWKWARD / "visits.csv", index_col="subject")
    expected = splcm.pair_tests(visits.to_numpy(), sharpen=False, groups=visits.index)["p"]
    assert splcm.pair_tests(visits, sharpen=False)["p"].tolist() == pytest.approx(expected)
    numbered = visits.assign(who=pd.factorize(visits.index)[0])
    pairs, _ = run("pairs", numbered, "--no-sharpen", "--groups=vwho")
    assert pairs["p"].tolist() == pytest.approx(sorted(expected))
    with pytest.raises(ValueError, match="a label for each row"):
        splcm.pair_tests(visits, groups=visits.index[1:])


def test_the_summary_says_which_correlation_is_given(run):
    file = AWKWARD / "skewed_pair.csv"
    assert "Correlation: Pearson's, with the rows weighted" in run("pairs", file, "--no-sharpen")[1]
    pairs = splcm.pair_tests(NOISE, sharpen=False)
    assert pairs.attrs == {"correlation": "Pearson's", "notes": []}
    assert pairs["correlation"][0] == pytest.approx(np.corrcoef(NOISE.T)[0, 1])


def test_columns_that_describe_the_people_are_tested_on_the_people():
    people, traits = np.arange(100) // 5, np.random.default_rng(3).uniform(size=(20, 2))
    pairs = splcm.pair_tests(np.c_[traits[people], NOISE[:, :2]], sharpen=False, groups=people)
    assert pairs["p"][0] == pytest.approx(stats.pearsonr(*traits.T).pvalue, abs=0.1)
    assert pairs["upper"][0] - pairs["lower"][0] > 1.5 * (pairs["upper"][5] - pairs["lower"][5])


def test_a_visits_number_beside_an_age_is_tested_too():
    people = np.arange(100) // 5
    rows = np.c_[people * 7 % 23, np.arange(100) % 5, NOISE[:, :2]]
    pairs = splcm.pair_tests(rows, sharpen=False, groups=people)
    assert abs(pairs["correlation"][0]) < 0.05 and pairs["q"].min() > 0.1


def test_neither_a_year_nor_gaps_keep_a_series_from_its_filter(run):
    walks = NOISE[:60, :5].cumsum(axis=0)
    dated = np.c_[walks, np.arange(60) / 2 + 0.25, 1950 + 2 * np.arange(60)]
    assert (splcm.pair_tests(dated, sharpen=False)["q"] <= 0.1).sum() == 1  # the year and the age
    gappy = np.where(NOISE[40:, 5:10] > 1.6, np.nan, walks)
    assert off_diagonal(run("fit", gappy, "--keep-incomplete")[0]).max() < 0.2


def test_pairs_without_room_are_refused_before_the_rows_are_checked(tmp_path, monkeypatch):
    monkeypatch.setattr("splcm.memory.available", lambda: 1e8)
    monkeypatch.setattr("splcm.estimators.rows.review.Reviewer.review", None)
    np.save(tmp_path / "wide.npy", np.random.default_rng(0).normal(size=(12, 2000)))
    result = CliRunner().invoke(main, ["pairs", str(tmp_path / "wide.npy")])
    assert result.exit_code == 1 and "for 2,000 variables" in result.stderr


def test_a_few_groups_give_the_covariance_within_them(run):
    table = pd.DataFrame(NOISE[:, :3] + 5 * (np.arange(100) % 2)[:, None])
    table["batch"] = ["a", "b"] * 50
    overall, summary = run("fit", table, "--method=ledoit_wolf")
    assert off_diagonal(overall).min() > 0.7 and "--groups vbatch" in summary
    within, _ = run("fit", table, "--method=sample", "--groups=vbatch")
    pooled = sum(part.cov(numeric_only=True) for _, part in table.groupby("batch")) / 2
    np.testing.assert_allclose(within, pooled)
    with pytest.raises(ValueError, match="column 'dose' is constant in each"):
        splcm.pair_tests(table.add_prefix("v").assign(dose=[1, 2] * 50), groups=table["batch"])


@pytest.mark.parametrize("method", ["splcm", pytest.param("stacked", marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("name", "lines"),
    [("zero_samples", [8, 17, 25, 33]), ("bright_first_scans", [2, 3, 4, 5, 6])],
)
def test_failed_runs_are_named_and_get_no_weight(run, method, name, lines):
    estimate, summary = run("fit", AWKWARD / f"{name}.csv", "--method", method)
    clean, _ = run("fit", AWKWARD / f"{name}.clean.csv", "--method", method)
    pd.testing.assert_frame_equal(estimate, clean)
    assert f"no weight to {', '.join(f'line {k}' for k in lines)}:" in summary
    assert "Warning" not in summary
    assert f"line {lines[-1]} lie far" in run("fit", AWKWARD / f"{name}.csv", "--method=sample")[1]


@pytest.mark.parametrize("method", ["splcm", pytest.param("stacked", marks=pytest.mark.slow)])
@pytest.mark.parametrize("phi", [0.9, 1])
def test_a_series_gives_no_false_correlations_and_keeps_its_variances(run, method, phi):
    rows = signal.lfilter([1], [1, -phi], NOISE, axis=0)
    estimate, summary = run("fit", rows, "--method", method)
    assert off_diagonal(estimate).max() < 0.2 < off_diagonal(np.cov(rows.T)).mean()
    assert np.diag(estimate) == pytest.approx(rows.var(axis=0), rel=0.15)
    assert "the rows are a series" in summary
    as_is, _ = run("fit", rows, "--method=splcm", "--as-is")
    np.testing.assert_allclose(as_is, splcm.SparseLCM().fit(rows).covariance_, atol=1e-6)


@pytest.mark.parametrize("method", ["splcm", pytest.param("stacked", marks=pytest.mark.slow)])
def test_repeated_people_give_no_false_correlations(run, method):
    estimate, summary = run("fit", AWKWARD / "visits.csv", "--method", method)
    assert off_diagonal(estimate).mean() < 0.02 and "20 groups by 'subject', so" in summary


@pytest.mark.slow
def test_the_stacks_class_treats_rows_as_the_command_does(run):
    file = AWKWARD / "zero_samples.csv"
    with pytest.warns(UserWarning, match="no weight to row 6, row 15"):
        model = splcm.StackedCovariance().fit(pd.read_csv(file))
    np.testing.assert_allclose(model.covariance_, run("fit", file)[0], atol=1e-6)
    assert model.location_ == pytest.approx(pd.read_csv(file.with_suffix(".clean.csv")).mean())
