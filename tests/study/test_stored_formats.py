"""A study as each format version stored it. Never edit these folders; add one for a new version."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import splcm
from splcm.report.build import tabulate
from splcm.study.asking.columns import FORMAT_VERSION
from splcm.study.asking.design import Setting
from splcm.study.asking.resolve import resolve
from splcm.study.asking.studyfile import read_keys
from splcm.study.checking.replaying import Replay


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def folder(request, tmp_path):
    stored = Path(__file__).parents[1] / "data" / f"format{request.param}"
    return shutil.copytree(stored, tmp_path / "stored")


def test_the_study_file_means_what_it_did(folder):
    then, now = splcm.load_study(folder).study, resolve(read_keys(folder / "study.yaml"))
    assert (now.seed, now.settings, now.models) == (then.seed, then.settings, then.models)
    assert [m.parameters for m in now.methods] == [m.parameters for m in then.methods]


def test_results_open_whole_and_can_be_summarised(folder):
    results = splcm.load_study(folder)
    for name in "replicates", "roc":
        stored = pd.read_csv(folder / f"{name}.csv")
        assert getattr(results, name)[stored.columns].shape == stored.shape
    tabulate(folder)
    means = (
        pd.read_csv(folder / "summary.csv")
        .query("model == 'ma1'")
        .set_index(["method", "metric"])["mean"]
    )
    expected = results.replicates.query("method == 'mcp'")["frobenius"].mean()
    assert means["mcp", "frobenius"] == pytest.approx(expected)


def test_data_sets_and_estimates_open(folder):
    fits = (
        splcm.load_study(folder)
        .replicates.query("model == 'ma1'")
        .set_index(["method", "replicate"])
        .sort_index()
    )
    replayed = Replay(folder, "sample", "ma1", Setting(20, 5), 1).run().row
    assert replayed["frobenius"] == pytest.approx(fits.loc[("sample", 1), "frobenius"])
    truth = np.load(folder / "data/ma1/n20_p5/0.npz")["truth_0"]
    estimate = np.load(folder / "estimates/mcp/ma1/n20_p5/0.npz")["estimate_1"]
    assert np.linalg.norm(estimate - truth) == pytest.approx(fits.loc[("mcp", 1), "frobenius"])


def test_one_fit_opens_with_its_matrices(folder):
    results = splcm.load_study(folder)
    fit = results.fit("mcp", "ma1", 20, 5, 1)
    assert np.linalg.norm(fit.covariance - fit.truth) == pytest.approx(fit.row["frobenius"])
    assert fit.precision @ fit.covariance == pytest.approx(np.eye(5))
    assert (fit.Y.shape, "lam" in fit.tuning) == ((20, 5), True)
    assert bool(fit.search) == (results.provenance["format_version"] >= 4)
    with pytest.raises(ValueError, match="has no fit of mcp to ma1 at n = 20, p = 5, replicate 9"):
        results.fit("mcp", "ma1", 20, 5, 9)


def test_the_columns_of_later_formats_are_filled_in(folder):
    fits = splcm.load_study(folder).replicates
    assert list(fits.rates_of == "precision") == list(fits.method == "graphical_lasso")
    assert list(fits.test_rows > 0) == list(fits.model == "wine")
