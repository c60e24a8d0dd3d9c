import numpy as np
import pandas as pd
import pytest
import synthetic

from splcm.applications import summaries, tables
from splcm.applications.genes import GeneEstimate


def summary_of(errors, setting=2):
    rows = pd.DataFrame(errors).melt(var_name="method", value_name="error", ignore_index=False)
    rows = rows.reset_index(names="partition").sample(frac=1, random_state=0)
    constants = dict.fromkeys(
        ["error_cases", "error_controls", "pairs", "floor", "fits", "not_converged"], 0
    )
    return summaries.of_partitions(rows.assign(unit="recording", setting=setting, **constants), "a")


@pytest.mark.parametrize(("setting", "overlap"), [(1, 1), (2, 0.5)])
def test_partitions_are_paired_and_known_to_share_rows(setting, overlap):
    summary = summary_of({"a": [0.1, 0.3, 0.2], "b": [0.2, 0.4, 0.3]}, setting)
    b = summary.set_index("method").loc["b", ["error", "se", "difference", "difference_se"]]
    expected = [0.3, 0.1 * np.sqrt(1 / 3 + overlap), 0.1, 0]
    np.testing.assert_allclose(b.astype(float), expected, atol=1e-12)


def test_the_table_follows_the_rule_of_the_studies():
    nan = np.nan
    summary = summary_of(
        {"a": [0.1, 0.1, 0.7], "b": [0.11, 0.12, nan], "c": [0.1, 0.1, 0.7001], "d": [nan] * 3}
    )
    methods = [synthetic.method(name) for name in "abcd"]
    table = tables.errors(summary, "recording", methods, methods[0])
    shown = {label.text: (error.bold, error.marks) for _, label, error, *_ in table.rows}
    assert shown == {"a": (True, "†"), "b": (False, "f1"), "c": (True, "†"), "d": (False, "f3")}


def test_five_folds_widen_a_standard_error_by_half():
    scores = np.random.default_rng(0).normal(size=60)
    summary = summaries.of_genes({"a": GeneEstimate(np.eye(2), scores, 0)}, "a")
    assert summary["se"].item() == pytest.approx(1.5 * scores.std(ddof=1) / np.sqrt(60))
