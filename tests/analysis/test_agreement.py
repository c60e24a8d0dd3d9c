import numpy as np
import pandas as pd
import pytest
import synthetic
from scipy import stats
from synthetic import method, model

from splcm.analysis.agreement import agreement, agreement_on_same_data
from splcm.analysis.findings import Findings
from splcm.analysis.published import PublishedCell, counterparts
from splcm.study.asking.resolve import resolve


def judge(metric, mean, published, se=0.0, between=0.0, within=0.0):
    cell = {"model": "hub", "n": 100, "p": 50, "method": "soft", "metric": metric}
    spread = {"se": se, "between": between, "within": within, "count": 20, "undefined": 0, "df": 9}
    summary = pd.DataFrame([cell | spread | {"mean": mean}])
    return agreement(summary, [PublishedCell(1, **cell, published=published)], ["tpr", "fpr"]).iloc[
        0
    ]


def test_the_prediction_interval_allows_for_a_new_truth_in_each_replicate():
    row = judge("operator", 10, 13, se=1, between=2, within=20)
    half = stats.t.ppf(0.975, 9) * np.sqrt((2 + 20) / 20 + 1)
    assert list(row[["lower", "upper", "width"]]) == pytest.approx([10 - half, 10 + half, 2 * half])
    assert list(row[["in_interval", "within_tolerance", "verdict"]]) == [True, False, "agrees"]


@pytest.mark.parametrize(
    ("metric", "mean", "inside", "outside"),
    [("frobenius", 10, 10.5, 10.51), ("tpr", 1, 0.98, 0.979), ("fpr", 0.01, 0.012, 0.0121)],
)
@pytest.mark.parametrize("se", [0.0, np.nan])
def test_the_tolerance_decides_where_the_interval_cannot(metric, mean, inside, outside, se):
    assert judge(metric, mean, inside, se)["verdict"] == "agrees"
    assert judge(metric, mean, outside, se)["verdict"] == "differs"


def test_a_cell_without_a_mean_does_not_agree():
    assert judge("tpr", np.nan, 1, np.nan)["verdict"] == "no_result"


def test_the_paper_study_has_297_counterparts():
    study = synthetic.study(
        ["sample", "soft", "spcov", "proxcov", "pendual", "splcm", "splcm_oracle"],
        ["ma1", "random", "hub"],
        settings=[(100, 50), (100, 100), (50, 100)],
    )
    assert len({cell[:-1] for cell in counterparts(study)}) == 297


@pytest.mark.parametrize(
    "change",
    [
        {"methods": [method("splcm", parameters={"penalty": "mcp"})]},
        {"methods": [method("splcm", use="soft")]},
        {"models": [model("hub", parameters={"groups": 2})]},
        {"models": [model("hub", use="ar1")]},
        {"models": [model("hub", distribution={"use": "t"})]},
        {"settings": [(50, 50)]},
        {"published": False},
        {"target": "precision"},
    ],
)
def test_a_changed_design_has_no_counterpart(change):
    assert len(counterparts(synthetic.study([method("splcm", label="Renamed")]))) == 5
    assert counterparts(synthetic.study(**{"methods": ["splcm"]} | change)) == []


@pytest.mark.parametrize(
    ("soft", "expected"),
    [
        (2.0, ["holds", "holds", "holds"]),
        (0.97, ["holds", "holds", "holds"]),  # SpLCM is level
        (0.9, ["fails", "holds", "holds"]),
        (0.5, ["fails", "unclear", "holds"]),
        (0.4, ["fails", "fails", "holds"]),
        (4.0, ["holds", "holds", "fails"]),
    ],
)
def test_claims(soft, expected):
    errors = {"sample": 3.0, "soft": soft, "splcm": 1.0, "splcm_oracle": 0.5, "mine": 0.1}
    results = synthetic.results(synthetic.study(errors))
    for name, error in errors.items():
        results = synthetic.change(results, f"method == '{name}'", operator=error)
    claims = Findings(results).claims.query("metric == 'operator'")
    about_soft = claims.query("method == 'soft' or reference == 'soft' or claim == 'splcm_lowest'")
    assert list(about_soft["verdict"]) == expected
    assert "mine" not in {*claims["method"], *claims["reference"]}


@pytest.mark.parametrize(
    ("metric", "published", "exact", "close", "differs"),
    [
        ("frobenius", 10.0, 10.004, 10.2, 10.21),
        ("operator", 0.2, 0.196, 0.21, 0.211),
        ("tpr", 0.9, 0.9004, 0.88, 0.879),
        ("fpr", 0.01, 0.0096, 0.013, 0.0131),
    ],
)
def test_on_the_papers_data_no_interval_excuses_a_cell(metric, published, exact, close, differs):
    cell = {"model": "hub", "n": 100, "p": 50, "method": "soft", "metric": metric}
    spread = {"se": 9.0, "between": 9.0, "within": 9.0, "count": 20, "undefined": 0, "df": 19}
    verdicts = [
        agreement_on_same_data(
            pd.DataFrame([cell | spread | {"mean": mean}]),
            [PublishedCell(1, **cell, published=published)],
        ).iloc[0]
        for mean in (exact, close, differs, np.nan)
    ]
    assert [row["match"] for row in verdicts] == ["exact", "close", "differs", "differs"]
    assert [row["verdict"] for row in verdicts] == ["agrees", "agrees", "differs", "no_result"]


@pytest.mark.parametrize(("replicates", "match"), [(25, "exact"), (20, "exact"), (19, "")])
def test_only_the_papers_twenty_data_sets_are_matched(replicates, match):
    results = synthetic.results(synthetic.study(["sample"], seed="paper", replicates=replicates))
    results = synthetic.change(results, "replicate < 20", off_diagonal=11.0)
    assert Findings(results).agreement.query("metric == 'off_diagonal'")["match"].item() == match


def test_the_paper_study_is_compared_in_every_cell_with_its_conventions():
    assert len(counterparts(resolve({}))) == 297
