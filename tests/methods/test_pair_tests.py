import io

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import stats

import splcm
from splcm.cli import main
from splcm.methods import pair_tests
from splcm.solvers.wald import wald_statistics
from splcm.study.running.simulation import paper_data_set


def test_the_wald_statistic_is_that_of_generalised_least_squares():
    p, n = 8, 60
    sigma = np.eye(p) + 0.4 * (np.eye(p, k=1) + np.eye(p, k=-1))
    sigma[4, 5] = sigma[5, 4] = sigma[6, 7] = sigma[7, 6] = 0  # which leaves three groups
    sigma[7, 7] = 1.3
    R = np.corrcoef(np.random.default_rng(0).multivariate_normal(np.zeros(p), sigma, n).T)
    z = wald_statistics(R, sigma, n)
    weights = np.linalg.inv(2 * np.kron(sigma, sigma) / (n - 1))
    for pair in (0, 1), (0, 3), (2, 4), (5, 6), (1, 6), (3, 7):
        entries = [pair, *({*zip(*np.nonzero(np.triu(sigma)), strict=True)} - {pair})]
        design = np.zeros((len(entries), p, p))
        for column, (j, k) in zip(design, entries, strict=True):
            column[j, k] = column[k, j] = 1
        X = design.reshape(len(entries), -1).T
        variance = np.linalg.inv(X.T @ weights @ X)
        estimate = variance @ X.T @ weights @ R.ravel()
        assert z[pair] == pytest.approx(estimate[0] / np.sqrt(variance[0, 0]))


def test_the_usual_test_and_its_interval_are_scipys():
    X = np.random.default_rng(1).uniform(size=(40, 4))
    data = splcm.Data(np.cov(X.T), 40, np.random.default_rng(0))
    tests = pair_tests.pair_tests(data, sharpen=False, robust=False).tests
    expected = stats.pearsonr(X[:, 0], X[:, 2])
    ours = [tests[name][1] for name in ("correlation", "p", "lower", "upper")]
    assert ours == pytest.approx([*expected, *expected.confidence_interval()])


def test_the_other_zeros_find_pairs_that_the_usual_test_misses():
    data = paper_data_set("hub", 100, 50, 3)
    real = data.truth[np.triu_indices(50, 1)] != 0
    sharp, usual = (splcm.pair_tests(data.Y, sharpen=each)["q"] <= 0.1 for each in (True, False))
    assert sharp[real].mean() > 0.9 > 0.8 > usual[real].mean()
    assert np.mean(~real[sharp]) < 0.2


def test_dense_correlations_fall_back_to_the_usual_test():
    rng = np.random.default_rng(2)
    X = pd.DataFrame(rng.normal(size=(200, 1)) + rng.normal(size=(200, 8)), columns=[*"abcdefgh"])
    with pytest.warns(UserWarning, match="usual t-test"):
        pairs = splcm.pair_tests(X)
    pd.testing.assert_frame_equal(pairs, splcm.pair_tests(X * np.arange(1, 9), sharpen=False))
    assert list(pairs) == ["first", "second", "correlation", "lower", "upper", "p", "q"]
    assert pairs.iloc[-1, :2].tolist() == ["g", "h"] and len(pairs) == 28


@pytest.mark.slow
@pytest.mark.parametrize("signal", [0, 1])
def test_the_command_writes_every_pair_and_draws_those_found(tmp_path, signal):
    noise = np.random.default_rng(5).normal(size=(80, 5))
    X = pd.DataFrame(noise[:, 1:] - signal * noise[:, :-1], columns=["$a", "b$", "=c", "d"])
    X.to_csv(tmp_path / "t.csv", index=False)
    words = ["pairs", tmp_path / "t.csv", "--fdr=0.01", "--network", tmp_path / "n.svg"]
    result = CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)
    written = pd.read_csv(io.StringIO(result.stdout))
    assert written["q"].tolist() == pytest.approx(sorted(splcm.pair_tests(X)["q"]))
    assert f"q ≤ 0.01: {3 * signal} of 6" in result.stderr
    assert ("b$" in (tmp_path / "n.svg").read_text(encoding="utf-8")) == bool(signal)
