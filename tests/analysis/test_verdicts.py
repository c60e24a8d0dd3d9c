"""The one rule for who is best: its cases, and its properties on random results."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import synthetic
from scipy import stats

from splcm.analysis.findings import Findings
from splcm.analysis.statistics import cluster_means, medians, overlap
from splcm.report import answers, cell_tables, details
from splcm.report.ranking import ranking
from splcm.report.table import to_text
from splcm.study.asking.design import TableEntry


def named_best(findings):
    """The best methods of a study with one scenario, by each of the places that name them."""
    header, line = answers.headline(findings).splitlines()[2:4]
    values = re.split(r" +(?=\d|failed)", line)[3:]
    table1 = cell_tables.named(findings, "table1")
    sentence = answers.sentences(findings)[0]
    return {
        "terminal": {m for m, x in zip(header.split()[3:], values, strict=True) if "*" in x},
        "table": {cells[2].text for cells in map(list, table1.rows) if cells[3].bold},
        "overview": {m.text for m, x in cell_tables.overview(findings).rows if x.text == "best"},
        "places": {m.text for m, x, _ in answers.leaderboard(findings).rows if x.text == "1"},
        "sentence": set(re.findall(r"\w+", sentence)) & set(findings.method_labels),
    }


def best(findings):
    first, *others = named_best(findings).values()
    assert others == [first] * len(others)
    return first


def test_giving_up_on_the_hard_replicates_gains_nothing():
    steady = np.r_[np.full(10, 9.0), np.linspace(1, 2, 10)]
    quitter = np.r_[np.full(10, np.nan), steady[10:] + np.linspace(0.202, 0.207, 10)]
    findings = Findings(synthetic.with_errors(quitter=quitter, steady=steady))
    assert best(findings) == {"steady"}
    assert "compared on the replicates where both have a value" in answers.headline(findings)


def test_one_timeout_does_not_cost_a_clear_lead():
    poor = np.random.default_rng(0).uniform(1, 2, 200)
    findings = Findings(synthetic.with_errors(good=np.r_[np.nan, poor[1:] / 2], poor=poor))
    assert best(findings) == {"good"}
    assert answers.sentences(findings) == [
        "good is best.",
        "That leaves out 1 of 200 fits of good, which failed or have no value.",
        "Its lead is clear.",
    ]


@pytest.mark.parametrize(("gap", "expected"), [(2e-7, "ab"), (0.0014, "ab"), (0.0016, "a")])
@pytest.mark.parametrize("unit", [1, 1e-9])
def test_a_negligible_difference_is_a_tie(gap, expected, unit):
    errors = np.linspace(1, 2, 8)
    findings = Findings(synthetic.with_errors(a=errors * unit, b=(errors + gap) * unit))
    assert best(findings) == set(expected)
    (row,) = cell_tables.differences(findings, ["off_diagonal"]).rows
    assert list(row)[3].marks == ("*" if expected == "a" else "")


def test_methods_that_beat_each_other_in_a_circle_have_no_best():
    nan = np.nan
    findings = Findings(synthetic.with_errors(a=[1, nan, 2], b=[2, 1, nan], c=[nan, 2, 1]))
    assert best(findings) == set()


def random_errors(seed):
    """Close methods on replicates of unequal difficulty, with failures and near copies."""
    rng = np.random.default_rng(seed)
    count, replicates = rng.integers(2, 5), rng.integers(2, 12)
    errors = rng.lognormal(0, 1, replicates) * rng.lognormal(0, 0.2, (count, replicates))
    errors[-1] = errors[0] * (1 + rng.choice([0, 1e-4, 0.05])) if seed % 3 == 0 else errors[-1]
    errors[rng.random(errors.shape) < rng.choice([0, 0.1, 0.4], (count, 1))] = np.nan
    return dict(zip("ABCD", errors, strict=False))


@pytest.mark.parametrize("seed", range(16))
def test_everything_names_the_methods_that_lose_to_none(seed):
    errors = pd.DataFrame(random_errors(seed))

    def loses(own, other):
        ours, theirs = errors[[own, other]].dropna().mean()
        return theirs < 0.999 * ours

    expected = {m for m in errors if errors[m].count() and not any(loses(m, x) for x in errors)}
    assert best(Findings(synthetic.with_errors(**errors))) == expected


@pytest.mark.parametrize("seed", range(16))
def test_neither_the_order_nor_a_worse_method_changes_a_verdict(seed):
    def verdicts(errors):
        rows = Findings(synthetic.with_errors(**errors)).judged(["off_diagonal"])
        columns = ["place", "tied", "clear", "reference", "difference", "lower", "upper"]
        return rows.set_index("method")[columns].drop(index="worse", errors="ignore").sort_index()

    errors = random_errors(seed)
    worse = np.full(len(errors["A"]), 1e6)
    changed = {"worse": worse} | dict(reversed(errors.items()))
    # With one value there is no interval, so that no method can be shown to be worse.
    has_intervals = all(np.isfinite(own).sum() != 1 for own in errors.values())
    before, after = verdicts(errors), verdicts(changed)
    columns = before.columns if has_intervals else before.columns.drop("clear")
    pd.testing.assert_frame_equal(after[columns], before[columns])


def test_rates_about_the_inverse_compete_only_with_each_other():
    study = synthetic.study(["clime", "soft", "glasso", "splcm"], main_metric="tpr")
    results = synthetic.results(study)
    for name, tpr in {"clime": 0.9, "soft": 0.5, "glasso": 0.8, "splcm": 0.6}.items():
        rates_of = "precision" if name in ("clime", "glasso") else "covariance"
        results = synthetic.change(results, f"method == '{name}'", tpr=tpr, rates_of=rates_of)
    findings = Findings(results)
    rows = cell_tables.named(findings, "table2").rows
    assert [(row.cells[2], row.apart, row.cells[3].bold, row.cells[3].marks) for row in rows] == [
        ("soft", False, False, ""),
        ("splcm", False, True, ""),
        ("clime", True, True, "i"),
        ("glasso", False, False, "i"),
    ]
    assert [text.partition(".")[0] for text in answers.sentences(findings)] == [
        "On the covariance's zeros: splcm is best",
        "On the inverse's: clime is best",
    ]
    assert list(findings.paired.query("metric == 'tpr'")["method"]) == ["soft"]


def test_the_ranking_and_the_report_give_one_interval_on_real_data():
    gains = np.random.default_rng(1).normal([[1], [0.9]], 0.1, (2, 10))
    results = synthetic.on_real_data(n=40, test_rows=10, first=gains[0], second=gains[1])
    gaps = gains[1] - gains[0]
    half = stats.t.ppf(0.975, 9) * gaps.std(ddof=1) * np.sqrt(1 / 10 + 10 / 40)
    interval = [gaps.mean() - half, gaps.mean() + half]
    findings = Findings(results)
    for rows in findings.paired, findings.standings:
        row = rows.query("metric == 'held_out' and method == 'second'").iloc[0]
        assert [row["lower"], row["upper"]] == pytest.approx(interval)
    assert ranking(results).rows[1].cells[4:6] == [f"{end:.2f}" for end in interval]
    own = findings.summary.query("metric == 'held_out' and method == 'first'")
    assert own["se"].item() == pytest.approx(gains[0].std(ddof=1) * np.sqrt(1 / 10 + 10 / 40))


def test_the_ranking_shares_a_place_and_says_what_is_missing():
    gains = {"zero": [0, 0, 0], "tiny": [2e-7] * 3, "part": [-1, -2, np.nan], "none": [np.nan] * 3}
    table = ranking(synthetic.on_real_data(n=40, test_rows=10, **gains))
    assert [row.cells[:2] for row in table.rows] == [["1", "tiny"], ["1", "zero"], ["3", "part"]]
    assert "part is ranked on only 2 of the splits: it failed on 1 of 3" in to_text(table)
    assert "none is not ranked: it failed on 3 of 3" in to_text(table)


@pytest.mark.parametrize(("n", "least"), [(80, 0.92), (50, 0.92), (20, 0.95)])
def test_intervals_on_splits_of_one_table_cover_the_expected_difference(n, least):
    """Shrinking a mean of 20 variables by half, against not shrinking it, in squared error."""
    rng, tables, splits, mean = np.random.default_rng(n), 400, 20, 0.3
    rows = rng.normal(mean, 1, (tables, 100, 20))
    gaps = np.empty((tables, splits))
    for split in range(splits):
        order = rng.permutation(100)
        fitted, test = rows[:, order[:n]].mean(axis=1), rows[:, order[n:]].mean(axis=1)
        gaps[:, split] = np.sum(test * fitted - 0.75 * fitted**2, axis=1)
    expected = 20 * (mean**2 - 0.75 * (mean**2 + 1 / n))
    frame = pd.DataFrame({"table": np.arange(tables).repeat(splits), "truth": 0, "y": gaps.ravel()})

    def coverage(frame):
        means = cluster_means(frame, ["table"], "y")
        return ((means["lower"] < expected) & (expected < means["upper"])).mean()

    assert coverage(frame) < 0.87
    assert coverage(frame.assign(overlap=overlap(n, 100 - n))) > least


def test_a_table_of_medians_has_its_own_best_and_shows_times_and_tuning_values():
    results = synthetic.with_errors(wild=[1, 1.1, 1.2, 1.3, 99], calm=[2, 2.1, 2.2, 2.3, 2.4])
    results = synthetic.change(results, "method == 'calm'", seconds=3.0, tuning='{"k": 4}')
    results = synthetic.change(results, "method == 'wild'", seconds=5.0)
    metrics = ["off_diagonal", "seconds", "tuning.k", "tuning.typo"]
    layout = TableEntry(name="own", metrics=metrics, statistic="median")
    findings = Findings(replace(results, study=replace(results.study, tables=(layout,))))
    table = cell_tables.named(findings, "own")
    assert [[(cell.text, cell.bold) for cell in row][3:] for row in table.rows] == [
        [("1.20", True), ("5.00", False), ("–", False)],
        [("2.20", False), ("3.00", True), ("4", False)],
    ]
    assert table.caption.startswith("Medians") and "as tuning.typo" in table.caption
    assert best(findings) == {"calm"}


def test_a_medians_standard_error_is_that_of_theory():
    values = np.random.default_rng(0).normal(size=(300, 100))
    fits = pd.DataFrame({"model": np.arange(300).repeat(100), "y": values.ravel()})
    rows = medians(fits.assign(n=1, p=1, method="a", truth=0), "y")
    assert list(rows["median"]) == pytest.approx(np.median(values, axis=1))
    assert rows["se"].mean() == pytest.approx(np.sqrt(np.pi / 2 / 100), rel=0.05)


def test_the_replicates_that_would_settle_a_close_call_give_a_power_of_80_percent():
    noise = stats.zscore(np.random.default_rng(0).normal(size=20), ddof=1)
    findings = Findings(synthetic.with_errors(a=np.full(20, 9.0), b=9.2 + noise))
    needed = answers.close_calls(findings)["needed"].item()
    power = stats.nct.sf(stats.t.ppf(0.975, needed - 1), needed - 1, 0.2 * np.sqrt(needed))
    assert power == pytest.approx(0.8, abs=0.01)
    assert answers.sentences(findings)[-1] == "About 200 replicates would tell the best two apart."
    assert details.settling(findings).rows[0].cells[2:] == ["a", "b", "20", "200"]

    real = Findings(synthetic.on_real_data(n=40, test_rows=10, a=np.zeros(20), b=noise - 0.2))
    assert answers.sentences(real)[-1].startswith("More splits of the same table would not")


def test_ties_split_a_replicate_and_a_failure_wins_none():
    results = synthetic.with_errors(a=[1, 1, np.nan, 2], b=[1, 2, 3, 1], c_oracle=[0, 0, 0, 0])
    assert list(Findings(results).standings["wins"].dropna()) == [0.375, 0.625]


def test_a_method_gains_no_overall_place_by_keeping_to_the_sizes_that_suit_it():
    sizes = [(100, 10), (100, 20), (100, 30)]
    results = synthetic.results(synthetic.study(["picky", "steady", "rival"], settings=sizes))
    errors = {"p == 10": [2.0, 1.0, 3.0], "p > 10": [np.nan, 2.0, 1.0]}
    for where, values in errors.items():
        for name, value in zip(["picky", "steady", "rival"], values, strict=True):
            results = synthetic.change(
                results, f"{where} and method == '{name}'", off_diagonal=value
            )
    fits = results.replicates.query("p == 10 or method != 'picky'")
    places = Findings(replace(results, replicates=fits)).overall_places
    assert places["steady"] < places["picky"]
