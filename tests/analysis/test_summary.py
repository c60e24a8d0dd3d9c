from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import synthetic

from splcm.analysis.findings import Findings
from splcm.analysis.statistics import summarise
from splcm.report import details
from splcm.report.table import write_csv


@pytest.fixture(scope="module")
def results():
    return synthetic.results(synthetic.study())


def test_every_fit_is_counted_as_usable_failed_or_undefined(results):
    results = synthetic.change(results, "method == 'soft'", status="error")
    results = synthetic.change(results, "method == 'splcm' and replicate == 0", status="timeout")
    results = synthetic.change(
        results, "method == 'splcm' and replicate == 1", status="not_converged", kl=np.nan
    )
    summary = summarise(results.replicates).set_index(["method", "metric"]).sort_index()
    counts = ["count", "failed", "not_converged", "undefined"]
    assert list(summary.loc[("splcm", "operator"), counts]) == [5, 1, 1, 0]
    assert list(summary.loc[("splcm", "kl"), counts]) == [4, 1, 1, 1]
    assert list(summary.loc[("soft", "operator"), counts]) == [0, 6, 0, 0]
    assert summary.loc["soft", "mean"].isna().all()
    scored = results.replicates.query("method == 'splcm' and replicate > 0")
    assert summary.loc[("splcm", "operator"), "mean"] == pytest.approx(scored["operator"].mean())


def test_a_summary_does_not_depend_on_the_other_methods_or_their_order(results):
    fits = results.replicates
    whole = summarise(fits).query("method != 'soft'").reset_index(drop=True)
    part = fits[fits["method"] != "soft"].sort_values("method", ascending=False, kind="stable")
    pd.testing.assert_frame_equal(summarise(part), whole, check_exact=True)


def test_pairing_removes_what_the_data_set_contributes(results):
    fits = results.replicates.copy()
    fits["operator"] = 100.0 * fits["replicate"] + np.where(fits["method"] == "soft", 3, 1)
    results = replace(results, replicates=fits)
    results = synthetic.change(results, "method == 'splcm' and replicate > 3", status="error")
    paired = Findings(results).paired.query("metric == 'operator'").set_index("method")
    assert "splcm" not in paired.index
    assert list(paired.loc["soft", ["difference", "se", "count"]]) == [2, 0, 4]
    assert paired.loc["soft", "ratio"] == pytest.approx(153 / 151)


def test_verdicts_leave_out_oracles_and_the_support_of_dense_methods(results):
    results = synthetic.change(results, "method == 'sample' or method == 'splcm_oracle'", tpr=1.0)
    results = synthetic.change(results, "method == 'soft'", tpr=0.99)
    best = Findings(results).verdicts.query("place == 1").groupby("metric")["method"].agg(set)
    assert (best["operator"], best["tpr"], best["mcc"]) == ({"splcm"}, {"soft"}, {"soft", "splcm"})
    assert "positive_definite" not in best


def test_slopes_recover_a_power_law():
    settings = [(100, 50), (200, 50), (800, 50), (200, 25), (200, 100)]
    results = synthetic.results(synthetic.study(settings=settings))
    results = synthetic.change(results, "n == 800 and replicate == 0", status="error")
    rates = Findings(results).rates.query("method == 'splcm'").set_index("varying")
    assert list(rates["slope"]) == pytest.approx([-0.5, 0.5], abs=0.03)
    assert (list(rates["fixed"]), list(rates["count"])) == ([50, 200], [5, 6])
    p = np.array([25, 50, 100])
    along_p = np.polyfit(np.log(p), np.log(p * np.log(p)) / 2, 1)[0]
    assert list(rates["rate_slope"]) == pytest.approx([-0.5, along_p])


def test_tuning_values_count_each_parameter_at_its_own_edge(results):
    results = synthetic.change(
        results, "method == 'splcm' and replicate < 2", tuning='{"lam": 1, "l": 2}', at_edge="lam"
    )
    table, sentences = details.tuning(Findings(results))
    assert [[cell.text for cell in row][3:] for row in table.rows if row.cells[0] == "splcm"] == [
        ["lam", "0.25", "0.25", "1", "2 of 6"],
        ["l", "2", "2", "2", "0 of 2"],
    ]
    assert sentences == ["splcm chose lam at the edge of its grid in 2 of 6 fits."]


def test_a_frame_is_written_without_formulas(tmp_path):
    frame = pd.DataFrame({"=a": ["@x", None], "b": pd.Categorical(["+y", "z"]), "c": [-1.5, 2]})
    write_csv(frame, tmp_path / "frame.csv")
    assert (tmp_path / "frame.csv").read_text() == "'=a,b,c\n'@x,'+y,-1.5\n,z,2.0\n"
