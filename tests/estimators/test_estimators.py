from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from problems import draw, seeded, seeds
from scipy.stats import multivariate_normal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import GridSearchCV
from sklearn.utils.estimator_checks import check_estimator
from threadpoolctl import threadpool_info

import splcm
from splcm import CLIME, PenDual, ProxCov, SoftThreshold, SparseLCM, SparseLCMCV, SpCov
from splcm.estimators.fitting import blas_threads

SPARSE = [SparseLCM, partial(SparseLCM, refit=True), SoftThreshold, SpCov, ProxCov, PenDual]
ALL = [*SPARSE, CLIME, SparseLCMCV]
X = draw(60, 6).Y + np.arange(6)
pytestmark = pytest.mark.filterwarnings("ignore:.*(end of its grid|far outside the other|autocorr)")


def name(make):
    return repr(make())


@pytest.mark.slow
@pytest.mark.parametrize("make", [each for each in ALL if isinstance(each, type)], ids=name)
def test_scikit_learns_checks(make):
    results = check_estimator(make(), on_skip=None, on_fail=None)
    assert len(results) > 30 and not [r for r in results if r["status"] == "failed"]


@pytest.mark.parametrize("make", ALL, ids=name)
def test_rescaling_a_column_only_rescales_the_estimate(make):
    scale = np.array([1e-8, 1, 1e8, 1, 3, 1])
    plain, scaled = make().fit(X), make().fit(X * scale)
    assert scaled.covariance_ / np.outer(scale, scale) == pytest.approx(plain.covariance_, abs=1e-6)
    assert scaled.precision_ * np.outer(scale, scale) == pytest.approx(plain.precision_, abs=1e-5)
    assert scaled.score(X * scale) == pytest.approx(plain.score(X) - np.log(scale).sum())


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:column .* is a linear combination")
@pytest.mark.parametrize("make", ALL, ids=name)
@seeded(8)
@given(
    seeds,
    st.integers(2, 40),
    st.integers(1, 14),
    st.sets(st.sampled_from(["duplicate", "sum", "factor", "indicator", "scales", "outlier"])),
)
def test_awkward_data_gives_a_symmetric_positive_definite_estimate(make, seed, n, p, quirks):
    rng = np.random.default_rng(seed)
    rows = rng.standard_normal((n, p)) + 5 * rng.standard_normal((n, 1)) * ("factor" in quirks)
    rows[0] *= 1e3 if "outlier" in quirks else 1
    extra = {"duplicate": rows[:, 0], "sum": rows.sum(axis=1), "indicator": np.arange(n) == 1}
    rows = np.column_stack([rows, *(extra[quirk] for quirk in sorted(quirks & set(extra)))])
    rows *= 10 ** rng.uniform(-8, 8, rows.shape[1]) if "scales" in quirks else 1
    fitted = make().fit(rows)
    sigma, scale = fitted.covariance_, np.outer(*[rows.std(axis=0)] * 2)
    assert np.array_equal(sigma, sigma.T) and np.array_equal(fitted.precision_, fitted.precision_.T)
    assert np.linalg.eigvalsh(sigma / scale)[0] > 0
    assert (sigma / scale) @ (fitted.precision_ * scale) == pytest.approx(
        np.eye(len(sigma)), abs=1e-6
    )


@pytest.mark.parametrize("make", SPARSE, ids=name)
def test_known_zeros_and_known_pairs(make):
    factor = np.ones((6, 6))
    factor[0, 1] = factor[1, 0] = np.inf
    factor[0, 5] = factor[5, 0] = 0
    free, told = make().fit(X).covariance_, make(penalty_factor=factor).fit(X).covariance_
    assert free[0, 1] != 0 and told[0, 1] == 0 and told[0, 5] != 0


def test_fitted_attributes_and_names():
    frame = pd.DataFrame(X, columns=list("abcdef"))
    fitted = SparseLCM().fit(frame)
    assert list(fitted.feature_names_in_) == list("abcdef")
    assert np.diag(fitted.covariance_) == pytest.approx(X.var(axis=0))
    lowest = fitted.path_["bic"].argmin()
    assert fitted.tuning_ == {key: fitted.path_[key][lowest] for key in ("rho", "lam")}
    normal = multivariate_normal(X.mean(axis=0), fitted.covariance_)
    assert fitted.score(frame) == pytest.approx(normal.logpdf(X).mean())
    assert fitted.mahalanobis(frame) == pytest.approx(
        2 * (normal.logpdf(normal.mean) - normal.logpdf(X))
    )
    assert SparseLCM(**fitted.tuning_).fit(X).covariance_ == pytest.approx(fitted.covariance_)


def test_raw_scale_with_given_weights_is_the_solver():
    S, omega = X.T @ X / 60, np.linalg.inv(np.cov(X.T))
    fitted = SparseLCM(0.1, weights=omega, standardize=False, assume_centered=True).fit(X)
    assert fitted.covariance_ == pytest.approx(splcm.sparse_lcm(S, omega, 0.1, eps=1e-3))


def test_clime_keeps_its_zeros_in_the_precision_matrix():
    assert 6 < np.count_nonzero(CLIME(0.3).fit(X).precision_) < 36


def test_fitting_from_a_covariance_matrix():
    S = np.cov(X.T, bias=True)
    for make in (
        SparseLCM,
        SpCov,
        PenDual,
        CLIME,
        partial(SoftThreshold, 0.2),
        partial(ProxCov, 5),
    ):
        assert make().fit_covariance(S, 60).covariance_ == pytest.approx(make().fit(X).covariance_)
    with pytest.raises(ValueError, match="needs the rows"):
        SoftThreshold().fit_covariance(S, 60)


def test_two_threads_give_the_same_estimate():
    assert SparseLCM(n_jobs=2).fit(X).covariance_ == pytest.approx(SparseLCM().fit(X).covariance_)


def test_grid_search_and_discriminant_analysis():
    assert GridSearchCV(SparseLCM(rho=0.1), {"lam": [50, 0.1]}).fit(X).best_params_ == {"lam": 0.1}
    labels = np.arange(60) % 2
    shifted = X + 3 * labels[:, None]
    lda = LinearDiscriminantAnalysis(solver="lsqr", covariance_estimator=SparseLCM())
    assert lda.fit(shifted, labels).score(shifted, labels) > 0.95


@pytest.mark.parametrize(
    ("estimator", "rows", "message"),
    [
        (SparseLCM(), pd.DataFrame({"a": [1, 2, 4], "b": 0.1}), "column 'b' is constant"),
        (SparseLCM(), X * 1e200, "column 0 has a variance beyond floating point"),
        (SparseLCM(penalty="l2"), X, "penalty must be one of"),
        (SparseLCM(weights="best"), X, "weights must be one of clime, .* or a matrix"),
        (SparseLCM(lam=-1), X, "lam must be a finite number that is not negative"),
        (SparseLCM(rho=1), X, "rho must be below 1"),
        (SparseLCM(eps=1), X, "eigenvalue floor"),
        (SparseLCM(np.ones((6, 6))), X, "penalty_factor gives each pair"),
        (SparseLCM(weights="identity", rho=0.1), X, "these weights do not use"),
        (ProxCov(2.5), X, "whole number"),
    ],
)
def test_refusals_name_the_cause(estimator, rows, message):
    with pytest.raises(ValueError, match=message):
        estimator.fit(rows)


def test_proxcov_neither_collapses_on_wide_data_nor_stops_short_on_strong_correlation():
    wide, tall = draw(20, 40).Y, draw(200, 10, truth=0.5 * np.eye(10) + 0.5).Y
    assert np.median(np.diag(ProxCov(20).fit(wide).covariance_) / wide.var(axis=0)) > 0.9
    assert ProxCov(45).fit(tall).covariance_ == pytest.approx(np.cov(tall.T, bias=True))


@pytest.mark.parametrize("make", [SparseLCM, SpCov, PenDual], ids=name)
@pytest.mark.parametrize("shape", [(8, 10), (14, 15), (10, 20)], ids=str)
def test_a_few_rows_of_noise_give_no_dense_graph(make, shape):
    for seed in range(3):
        sigma = make().fit(np.random.default_rng(seed).normal(size=shape)).covariance_
        assert np.mean(sigma != 0) < 0.35


def test_a_labelled_matrix_is_matched_by_name():
    frame = pd.DataFrame(X, columns=list("abcdef"))
    factor = pd.DataFrame(1.0, list("gfedcba"), list("gfedcba"))
    factor.loc["a", "b"] = factor.loc["b", "a"] = np.inf
    sigma = SparseLCM(penalty_factor=factor).fit(frame).covariance_
    assert sigma[0, 1] == 0 != sigma[4, 5]
    with pytest.raises(ValueError, match="has names, but no column 'a'"):
        SparseLCM(penalty_factor=factor.iloc[:6, :6]).fit(frame)


def test_softs_grid_follows_the_penalty_factor():
    noise = np.random.default_rng(0).normal(size=(60, 8))
    assert np.count_nonzero(SoftThreshold(penalty_factor=0.02).fit(noise).covariance_) < 20


def test_a_ridge_that_swamps_unscaled_data_is_reported():
    with pytest.warns(UserWarning, match="standardize"):
        PenDual(standardize=False).fit(X / 100)


def test_centring_does_not_leak_the_held_out_rows():
    assert ProxCov([4, 190]).fit(np.random.default_rng(0).normal(size=(5, 20))).tuning_ == {"k": 4}


@pytest.mark.parametrize("p", [10, 2000])
def test_only_one_blas_has_threads(p):
    # Two pools of threads that take turns stall each other.
    with blas_threads(2, p):
        counts = [each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"]
    if not counts:
        pytest.skip("threadpoolctl cannot control this BLAS, as with Accelerate on macOS")
    assert sorted(counts) == [1] * (len(counts) - 1) + [2]


def test_a_copied_column_and_a_covariance_given_as_data_are_pointed_out():
    rows = np.random.default_rng(0).normal(size=(30, 4))
    with pytest.warns(UserWarning, match="column 4 is a linear combination"):
        splcm.SparseLCM().fit(np.column_stack([rows, 2 * rows[:, 1]]))
    with pytest.warns(UserWarning, match="use fit_covariance"):
        splcm.SparseLCM().fit(np.cov(rows.T))
