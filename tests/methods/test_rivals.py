"""The field's standard competitors, against R packages, SciPy and their own equations."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st
from problems import draw, off, seeded, seeds, soft
from scipy import stats
from sklearn.covariance import ledoit_wolf

from splcm import Data
from splcm.cli import main
from splcm.methods import kendall
from splcm.methods.adaptive_lasso_threshold import adaptive_lasso_threshold
from splcm.methods.banding import banding
from splcm.methods.cholesky_banding import cholesky_banding
from splcm.methods.cv_select import cv_select
from splcm.methods.novelist import novelist
from splcm.methods.tapering import tapering
from splcm.methods.tyler import tyler
from splcm.solvers.linalg import count_pairs

DATA = Path(__file__).parents[1] / "data"
_, *LINES = csv.reader((DATA / "rival_fits.csv").read_text().splitlines())
FROM_R = {name: np.array(values.split(), float).reshape(7, -1).T for name, values in LINES}
SPARSE = [banding, tapering, cholesky_banding, adaptive_lasso_threshold]


def of_rows(Y):
    return Data.from_rows(Y, np.random.default_rng(0))


@pytest.mark.parametrize(
    ("call", "method", "parameters"),
    [
        ("bandingEst k=2", banding, {"k": 2}),
        ("taperingEst k=6", tapering, {"k": 6}),
        (
            "adaptiveLassoEst lambda=0.9 n=0.3",
            adaptive_lasso_threshold,
            {"lam": 0.9, "eta": 1.3, "diagonal": True},
        ),
        (
            "poetEst k=2 lambda=0.3",
            cv_select,
            {"estimators": {"hard_poet": {"lam": 0.3, "factors": 2}}},
        ),
        ("band.chol k=2", cholesky_banding, {"k": 2}),
    ],
)
def test_a_method_equals_the_r_package(call, method, parameters):
    X = FROM_R["rows"]
    S = np.cov(X.T, bias=method is cholesky_banding)  # PDSCE divides by n, and cvCovEst by n − 1
    data = replace(of_rows(X - X.mean(axis=0)), S=S)
    assert method(data, **parameters).covariance == pytest.approx(FROM_R[call], abs=1e-8)


def test_the_adaptive_lasso_keeps_the_variances_by_default():
    data = draw(30, 6)
    expected = soft(data.S, 0.2**4 / np.abs(data.S) ** 3)
    assert adaptive_lasso_threshold(data, 0.2).covariance == pytest.approx(expected)


@seeded(25)
@given(seeds, st.integers(5, 30), st.integers(2, 40), st.integers(0, 30))
def test_a_banded_factor_gives_a_definite_band_with_the_sample_variances(seed, n, p, k):
    data = draw(n, p, seed)
    sigma = cholesky_banding(data, k).covariance
    assert np.linalg.eigvalsh(sigma)[0] > 0 and not np.triu(sigma, k + 1).any()
    assert np.diag(sigma) == pytest.approx(np.diag(data.S))


def test_a_banded_factor_stays_definite_when_a_column_repeats():
    Y = draw(40, 6).Y
    np.linalg.cholesky(cholesky_banding(of_rows(Y[:, [0, 1, 1, 2, 3, 3]]), 2).covariance)


@pytest.mark.parametrize("method", SPARSE)
def test_a_default_path_runs_from_the_diagonal_to_the_sample_covariance(method):
    data = draw(60, 25)
    fit = method(data)
    path = list(fit.path)
    pairs = [count_pairs(step) for step in path]
    assert pairs[0] == 0 and pairs == sorted(pairs) and path[-1] == pytest.approx(data.S)
    [chosen] = [step for step in path if step.tuning == fit.tuning]
    assert np.array_equal(chosen, fit.covariance)


def test_novelist_follows_its_formula():
    data = of_rows(draw(30, 6).Y * np.arange(1, 7))
    products = np.sqrt(np.outer(np.diag(data.S), np.diag(data.S)))
    R = data.S / products
    expected = (0.3 * R + 0.7 * soft(R, 0.25)) * products
    assert novelist(data, 0.25, 0.7).covariance == pytest.approx(expected)


@pytest.mark.parametrize("n", [40, 1100])
def test_kendalls_tau_is_scipys_also_with_ties(n):
    Y = draw(n, 4).Y.round(1)
    expected = np.array([[stats.kendalltau(a, b).statistic for a in Y.T] for b in Y.T])
    scales = stats.median_abs_deviation(Y, scale="normal")
    sigma = kendall.kendall(of_rows(Y))
    assert sigma == pytest.approx(np.sin(np.pi / 2 * expected) * np.outer(scales, scales))


def test_kendall_repairs_an_indefinite_matrix_and_keeps_its_scales():
    Y = draw(12, 30).Y
    assert np.linalg.eigvalsh(np.sin(np.pi / 2 * kendall.tau(Y)))[0] < -0.01
    sigma = kendall.kendall(of_rows(Y))
    assert np.linalg.eigvalsh(sigma)[0] > -1e-12
    assert np.diag(sigma) == pytest.approx(stats.median_abs_deviation(Y, scale="normal") ** 2)


@seeded(25)
@given(seeds, st.integers(4, 40), st.integers(2, 40), st.sampled_from([None, 0.05, 0.6]))
def test_tyler_solves_its_fixed_point_equation(seed, n, p, shrinkage):
    data = draw(n, p, seed)
    Y = data.Y / np.sqrt(data.rng.chisquare(2, (n, 1)))
    fit = tyler(of_rows(Y), shrinkage)
    rho, V = fit.tuning["shrinkage"], fit.covariance * p / np.trace(fit.covariance)
    assert (rho == 0) == (shrinkage is None and p < n)
    weights = 1 / np.sum(Y * np.linalg.solve(V, Y.T).T, axis=1)
    image = (1 - rho) * p / n * (Y.T * weights) @ Y + rho * np.eye(p)
    assert image * p / np.trace(image) == pytest.approx(V, abs=1e-7)


def test_tyler_shrinks_where_rows_crowd_a_subspace_and_says_when_it_cannot_exist():
    rare = draw(40, 4).Y
    rare[3:, 0] = 0
    assert tyler(of_rows(rare)).tuning["shrinkage"] > 0
    data = of_rows(draw(40, 4).Y[:, [0, 1, 2, 3, 3]])
    assert np.linalg.eigvalsh(tyler(data).covariance)[0] > 0
    with pytest.raises(ValueError, match="does not exist at shrinkage=0"):
        tyler(draw(5, 8), 0)


@pytest.mark.parametrize("estimate", [kendall.kendall, lambda data: tyler(data).covariance])
def test_the_robust_estimates_are_consistent_and_resist_wild_rows(estimate):
    truth = 4 * 0.6 ** np.abs(np.subtract.outer(range(4), range(4)))
    Y = draw(3000, 4, truth=truth).Y
    Y[:30] *= 100
    assert estimate(of_rows(Y)) == pytest.approx(truth, rel=0.2)


@pytest.mark.parametrize("seed", range(3))
def test_cv_select_chooses_what_a_plain_loop_over_the_folds_would(seed):
    def moment(Y):
        return Y.T @ Y / len(Y)

    estimators = {
        ("sample",): moment,
        ("ledoit_wolf",): lambda Y: ledoit_wolf(Y, assume_centered=True)[0],
    }
    for k in 0, 2, 3:
        estimators["banding", k] = lambda Y, k=k: np.triu(np.tril(moment(Y), k), -k)
    for lam in 0.3, 0.1:
        estimators["soft_threshold", lam] = lambda Y, lam=lam: soft(moment(Y), lam)
    Y = draw(40, 8, seed).Y
    folds = np.split(np.random.default_rng(0).permutation(40), 5)
    losses = {
        key: np.mean([np.sum((f(np.delete(Y, rows, 0)) - moment(Y[rows])) ** 2) for rows in folds])
        for key, f in estimators.items()
    }
    grids = {"banding": {"k": [0, 2, 3]}, "soft_threshold": {"lam": [0.3, 0.1]}}
    fit = cv_select(of_rows(Y), {"sample": {}, "ledoit_wolf": None} | grids)
    best = min(losses, key=losses.get)
    assert [record["cv_loss"] for record in fit.search] == pytest.approx(list(losses.values()))
    assert tuple(fit.tuning.values()) == best
    assert fit.covariance == pytest.approx(estimators[best](Y))


@pytest.mark.parametrize("unit", [1e-9, 1e9])
@pytest.mark.parametrize("method", [*SPARSE, cv_select])
def test_a_common_unit_changes_no_choice(method, unit):
    Y = draw(40, 10).Y
    scaled = method(of_rows(Y * unit)).covariance / unit**2
    assert off(scaled) == pytest.approx(off(method(of_rows(Y)).covariance))


@pytest.mark.parametrize(
    ("method", "parameters", "message"),
    [
        (banding, {"k": 1.5}, "k must be a whole number"),
        (tapering, {"k": -2}, "k must not be negative"),
        (cholesky_banding, {"folds": 2.5}, "folds must be at least 2, and a whole number"),
        (adaptive_lasso_threshold, {"eta": [0, 1]}, "eta must be above 0"),
        (tyler, {"shrinkage": 2}, "shrinkage must be from 0 to 1"),
        (cv_select, {"estimators": ["bands"]}, "estimators has no 'bands'; choose from"),
        (cv_select, {"estimators": {"banding": {"lam": 1}}}, "banding takes k, not"),
        (cv_select, {"estimators": {"banding": {"k": -1}}}, "banding: k must not be negative"),
        (cv_select, {"estimators": []}, "estimators must be a list of names"),
    ],
)
def test_a_bad_parameter_is_named(method, parameters, message):
    with pytest.raises(ValueError, match=message):
        method(draw(20, 4), **parameters)


@pytest.mark.parametrize("n", [30, 8])
@pytest.mark.parametrize("method", [*SPARSE, novelist, kendall.kendall, tyler, cv_select])
def test_splcm_fit_runs_the_method(method, n, tmp_path):
    np.savetxt(tmp_path / "rows.csv", draw(n, 10).Y, delimiter=",")
    arguments = ["fit", str(tmp_path / "rows.csv"), "--method", method.__name__]
    result = CliRunner().invoke(main, [*arguments, "-o", str(tmp_path / "sigma.csv")])
    assert result.exit_code == 0, result.output
    assert len((tmp_path / "sigma.csv").read_text().splitlines()) == 11
