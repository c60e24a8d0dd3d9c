from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import synthetic

from splcm.analysis.findings import Findings
from splcm.analysis.statistics import replicates_needed
from splcm.report import answers, cell_tables, details
from splcm.report.build import tabulate


def lines(table):
    return [" ".join(cell.text + cell.marks for cell in row) for row in table.rows]


@pytest.fixture
def contest():
    """Soft is clearly ahead of SpLCM on the hub, and ahead within the noise on MA(1)."""
    study = synthetic.study(
        ["splcm", "soft", "splcm_oracle"], models=["hub", "ma1"], published=False
    )
    results = synthetic.change(synthetic.results(study), "method == 'splcm'", off_diagonal=4.0)
    results = synthetic.change(results, "method == 'soft'", off_diagonal=3.0)
    results = synthetic.change(results, "method == 'splcm_oracle'", off_diagonal=1.5)
    noisy = "method == 'soft' and model == 'ma1' and replicate == 0"
    return synthetic.change(results, noisy, off_diagonal=7.8)


def test_the_first_screen_names_the_winner_and_marks_the_ties(contest):
    findings = Findings(contest)
    assert answers.sentences(findings) == [
        "soft is best in all 2 combinations of model and size.",
        "splcm comes 2nd of 2 overall: it is best or tied with the best in 1 of the 2, "
        "and is at most 33% behind.",
        "About 750 replicates would tell the best two apart in 1 close call.",
    ]
    overview = cell_tables.overview(findings)
    assert lines(overview) == ["soft best best", "splcm 1.33 1.05≈", "splcm_oracle 0.50 0.39"]


@pytest.mark.parametrize(
    "added", [synthetic.method("mine", origin="mine.py"), synthetic.method("mine", use="clime")]
)
def test_the_first_screen_says_where_an_added_competitor_stands(added):
    results = synthetic.results(synthetic.study(["sample", added, "splcm"]))
    assert answers.sentences(Findings(results))[1].startswith("mine comes 2nd of 3 overall")


def test_the_main_metric_and_the_target_lead():
    study = synthetic.study(["soft", "splcm"], main_metric="operator", target="precision")
    metrics = [replace(m, of="precision") if m.name == "operator" else m for m in study.metrics]
    study = replace(study, metrics=tuple(metrics))
    findings = Findings(
        synthetic.change(synthetic.results(study), "method == 'soft'", operator=0.1)
    )
    assert answers.sentences(findings)[0] == "soft is best."
    for text in answers.headline(findings), cell_tables.overview(findings).caption:
        assert text.startswith("Operator error of the precision matrix")


@pytest.mark.parametrize(
    ("change", "mark"), [({"status": "error"}, "f2"), ({"off_diagonal": np.inf}, "u2")]
)
def test_missing_values_are_counted_beside_the_verdict(change, mark):
    results = synthetic.results(synthetic.study())
    findings = Findings(synthetic.change(results, "method == 'splcm' and replicate < 2", **change))
    assert "2 of 6 fits of splcm" in answers.sentences(findings)[1]
    assert "2 of 6 fits of splcm" in answers.lost_fits(findings)
    assert mark in answers.headline(findings)


def test_methods_are_in_the_order_of_their_places_and_equal_means_share_one():
    results = synthetic.results(synthetic.study(models=["ma1", "hub"]))
    results = synthetic.change(results, "method != 'soft' and model == 'hub'", off_diagonal=0.1)
    places = [line.rsplit(maxsplit=1)[0] for line in lines(answers.leaderboard(Findings(results)))]
    assert places == ["splcm 1 1", "sample 3 1", "soft 2 3"]


def test_the_allowance_stands_beside_the_verdict():
    results = synthetic.results(synthetic.study(["soft", "splcm"]))
    results = synthetic.change(results, "method == 'soft'", off_diagonal=1.0)
    findings = Findings(synthetic.change(results, "method == 'splcm'", off_diagonal=1.03))
    first = lines(details.claims(findings, {"Verdict": findings.claims}))[0]
    assert first.endswith("holds in 1 of 1, 1 of them only by the 5% allowance")


def test_half_the_standard_error_needs_four_times_the_replicates():
    cells = pd.DataFrame({"mean": [2.0, 2.0], "se": [0.25, np.nan], "count": 20, "overlap": 0.0})
    assert replicates_needed(cells, 0.125).dropna().tolist() == [80]


def test_another_papers_numbers_get_verdicts(tmp_path):
    place = {"table": "", "model": "hub", "n": 100, "p": 50, "method": "splcm", "replicates": 50}
    cells = [place | {"metric": name, "published": 2.0} for name in ("frobenius", "kl")]
    study = synthetic.study(published="theirs.csv", compared_with=cells)
    results = synthetic.change(synthetic.results(study), "n > 0", frobenius=2.05, kl=3.0)
    tabulate(synthetic.write(results, tmp_path))
    agreement = pd.read_csv(tmp_path / "agreement.csv")
    assert agreement.verdict.tolist() == ["agrees", "differs"]
    assert agreement["mean"].tolist() == pytest.approx([2.05, 3])
    assert not (tmp_path / "claims.csv").exists()


def test_published_values_without_a_counterpart_are_left_out_in_a_sentence():
    place = {"table": "", "model": "hub", "n": 100, "p": 50, "method": "splcm", "replicates": 50}
    cells = [place | {"metric": name, "published": 0.9} for name in ("tpr", "fpr")]
    unmatched = [f"line {line} (theirs on hub)" for line in range(4, 148)]
    study = synthetic.study(published="theirs.csv", compared_with=cells, not_compared=unmatched)
    findings = Findings(synthetic.change(synthetic.results(study), "n > 0", tpr=0.9, fpr=np.nan))
    assert answers.agreement(findings) == "This study agrees with 1 of 1 published values."
    assert details.not_compared(findings) == (
        "The study has no cell for 144 of the file's rows, of which the first is line 4 (theirs on "
        "hub). The counts leave out 1 for which our metric is undefined."
    )
