import numpy as np
import pytest
from problems import draw, moving_average, off
from scipy.stats import multivariate_normal
from sklearn.covariance import LedoitWolf
from sklearn.datasets import load_breast_cancer
from sklearn.decomposition import FactorAnalysis

from splcm.data import Data
from splcm.matrices import correlation
from splcm.methods.splcm_cv import splcm_cv, winning_shares
from splcm.models.factor import factor
from splcm.solvers.latent import Rows, factor_analysis
from splcm.solvers.linalg import deviance

TRUTH = factor(20, np.random.default_rng(1), factors=2)


def centred(Y):
    return Data.from_rows(Y - np.nanmean(Y, axis=0), np.random.default_rng(0))


def test_factor_analysis_agrees_with_scikit_learn_and_leaves_the_uniquenesses():
    loadings = np.random.default_rng(0).normal(size=(12, 2))
    Y = draw(500, 12, truth=loadings @ loadings.T + 2 * np.eye(12)).Y
    Y = (Y - Y.mean(axis=0)) / Y.std(axis=0)
    theirs = FactorAnalysis(2, tol=1e-9, svd_method="lapack").fit(Y)
    L, residual = factor_analysis(correlation(Y.T @ Y), 2)
    assert pytest.approx(theirs.components_.T @ theirs.components_, abs=5e-3) == L @ L.T
    assert np.diag(residual) == pytest.approx(theirs.noise_variance_, abs=5e-3)
    assert np.linalg.eigvalsh(residual)[0] > 0.05


def test_it_finds_the_factors_and_the_pairs_that_they_leave():
    data = draw(400, 20, truth=TRUTH)
    fit = splcm_cv(data)
    assert fit.loadings.shape == (20, 2) and fit.tuning["factors"] == 2
    assert fit.loadings @ fit.loadings.T + fit.sparse_part == pytest.approx(fit.covariance)
    assert np.diag(fit.covariance) == pytest.approx(np.diag(data.S))
    assert np.mean(np.diag(fit.sparse_part, 1) > 0) > 0.9 and np.mean(fit.sparse_part == 0) > 0.3
    assert sum(record["share"] for record in fit.search) == pytest.approx(1)


def test_a_sparse_truth_gets_no_factors_and_exact_zeros():
    data, truth = draw(200, 20), moving_average(20)
    fit = splcm_cv(data)
    assert fit.loadings.shape == (20, 0) and np.mean(fit.covariance == 0) > 0.3
    assert np.linalg.norm(off(fit.covariance - truth)) < 0.6 * np.linalg.norm(off(data.S - truth))


@pytest.mark.slow
def test_it_predicts_collinear_real_rows_better_than_ledoit_wolf():
    X = np.random.default_rng(0).permutation(load_breast_cancer().data)
    X = (X - X[:80].mean(axis=0)) / X[:80].std(axis=0)
    held_out = X[80:].T @ X[80:] / len(X[80:])
    ours, theirs = splcm_cv(centred(X[:80])), LedoitWolf().fit(X[:80])
    assert deviance(ours.covariance, held_out) < deviance(theirs.covariance_, held_out)


def test_the_units_do_not_matter():
    Y, units = draw(60, 8).Y, np.geomspace(1e-6, 1e6, 8)
    scaled = splcm_cv(centred(Y * units)).covariance / np.outer(units, units)
    assert scaled == pytest.approx(splcm_cv(centred(Y)).covariance, abs=1e-6)


@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.parametrize("shape", [(10, 1), (12, 2), (10, 25), (40, 6)])
def test_copies_rare_indicators_and_tiny_tables_give_a_definite_estimate(shape, robust):
    Y = np.random.default_rng(0).normal(size=shape)
    if shape[1] > 2:
        Y[:, 0], Y[:, 2] = Y[:, 1], np.arange(len(Y)) == 3
    sigma = splcm_cv(centred(Y), robust=robust).covariance
    assert np.linalg.eigvalsh(sigma)[0] > 0 and np.all(np.diag(sigma) > Y.var(axis=0) / 5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"factors": 8}, "from 0 to 7"),
        ({"factors": 1.5}, "whole numbers"),
        ({"shrinkage": 0}, "must be positive"),
        ({"lam": -1}, "must not be negative"),
        ({"folds": 1}, "at least 2"),
        ({"folds": [([0, 1], [99])]}, "pairs of training and held-out rows"),
        ({"folds": []}, "training and held-out rows"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        splcm_cv(draw(30, 8), **options)


def test_candidates_share_the_weight_only_if_the_rows_cannot_tell_them_apart():
    noise = np.random.default_rng(0).normal(size=200)
    noise -= noise.mean()
    shares = winning_shares(np.array([noise, -noise, noise + 1]), np.random.default_rng(0))
    assert shares == pytest.approx([0.5, 0.5, 0], abs=0.08) and shares[2] == 0


def test_incomplete_rows_have_the_gaussian_marginals_and_conditionals():
    rng, sigma = np.random.default_rng(0), TRUTH[:6, :6]
    Y = np.where(rng.random((15, 6)) < 0.3, np.nan, rng.normal(size=(15, 6)))
    deviances, (filled, uncertainty) = Rows(Y).deviances(sigma), Rows(Y).complete(sigma)
    total = np.zeros((6, 6))
    for row, found, completed in zip(Y, deviances, filled, strict=True):
        seen = ~np.isnan(row)
        log_density = multivariate_normal(cov=sigma[seen][:, seen]).logpdf(row[seen])
        assert found == pytest.approx(-2 * log_density - seen.sum() * np.log(2 * np.pi))
        regression = sigma[:, seen] @ np.linalg.inv(sigma[seen][:, seen])
        assert completed == pytest.approx(regression @ row[seen])
        total += sigma - regression @ sigma[seen]
    assert uncertainty == pytest.approx(total / 15)


@pytest.mark.slow
@pytest.mark.parametrize("robust", [False, True])
def test_em_undoes_the_bias_of_gaps_that_depend_on_another_column(robust):
    truth = 0.7 + 0.3 * np.eye(4)
    Y = draw(1500, 4, truth=truth).Y.copy()
    complete = np.cov(Y.T)
    Y[Y[:, 0] > 0.3, 1] = np.nan
    fit = splcm_cv(centred(Y), robust=robust)
    means = np.nanmean(Y, axis=0) + fit.mean
    assert np.nanmean(Y[:, 1]) < -0.35 and abs(means[1]) < 0.1
    assert np.nanvar(Y[:, 1]) < 0.8 and fit.covariance == pytest.approx(complete, abs=0.1)
