import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from problems import draw, off, reference, seeded, seeds, subgradient_gap
from scipy.linalg import solve_sylvester
from sklearn.covariance import graphical_lasso

import splcm
from splcm.solvers import proximal_distance as proximal
from splcm.solvers.checks import penalties
from splcm.solvers.graphical_lasso import GraphicalLasso
from splcm.solvers.thresholds import pd_l1


def likelihood_gradient(sigma, S):
    K = np.linalg.inv(sigma)
    return K - K @ S @ K


@pytest.mark.parametrize(("S", "answer"), reference("pd_soft_threshold"))
def test_soft_agrees_with_pdsce(S, answer):
    assert splcm.pd_soft_threshold(S, answer["lam"]) == pytest.approx(
        np.array(answer["sigma"]), abs=1e-8
    )


@seeded(30)
@given(seeds, st.integers(2, 25), st.integers(3, 30), st.floats(0, 0.5))
def test_soft_is_optimal(seed, p, n, lam):
    R = np.corrcoef(draw(n, p, seed).Y.T)
    theta = splcm.pd_soft_threshold(R, lam)
    gradient = theta - R - 1e-4 * np.linalg.inv(theta)
    assert np.array_equal(theta, theta.T) and np.linalg.eigvalsh(theta)[0] > 0
    assert max(subgradient_gap(gradient, theta, lam), np.abs(np.diag(gradient)).max()) < 1e-5


@pytest.mark.slow
@pytest.mark.parametrize(("n", "eps"), [(100, 1e-4), (4, 1e-4), (10, 0.5)])
def test_pd_l1_agrees_with_a_conic_solver(n, eps):
    cp = pytest.importorskip("cvxpy")  # it has no wheels for Intel Macs
    S, X = draw(n, 10).S, cp.Variable((10, 10), symmetric=True)
    objective = cp.sum_squares(X - S) / 2 + cp.sum(cp.multiply(penalties(0.08, 10), cp.abs(X)))
    cp.Problem(cp.Minimize(objective), [X >> eps * np.eye(10)]).solve(cp.CLARABEL)
    sigma = pd_l1(S, 0.08, eps)
    assert sigma == pytest.approx(X.value, abs=2e-4)
    assert np.linalg.eigvalsh(sigma)[0] >= eps - 1e-14


@pytest.mark.parametrize(("S", "answer"), reference("covariance_lasso"))
def test_covariance_lasso_is_no_worse_than_covglasso(S, answer):
    sigma = splcm.covariance_lasso(S, answer["lam"])
    value = np.linalg.slogdet(sigma)[1] + np.trace(np.linalg.solve(sigma, S))
    assert value + answer["lam"] * np.abs(off(sigma)).sum() <= answer["objective"] + 1e-8


@seeded(30)
@given(seeds, st.integers(2, 15), st.integers(5, 60), st.floats(0, 0.8))
def test_covariance_lasso_is_stationary(seed, p, n, lam):
    S = draw(n, p, seed).S + 0.05 * np.eye(p)
    sigma = splcm.covariance_lasso(S, lam)
    gradient = likelihood_gradient(sigma, S)
    assert np.array_equal(sigma, sigma.T)
    assert max(subgradient_gap(gradient, sigma, lam), np.abs(np.diag(gradient)).max()) < 1e-3


def test_covariance_lasso_converges_on_nearly_collinear_columns():
    Y = draw(50, 4).Y @ np.random.default_rng(1).uniform(size=(4, 16))
    S = np.corrcoef(Y.T) + 1e-3 * np.eye(16)
    sigma = splcm.covariance_lasso(S, 0.5)
    assert subgradient_gap(likelihood_gradient(sigma, S), sigma, 0.5) < 0.05


def test_graphical_lasso_path_is_optimal_and_agrees_with_scikit_learn():
    A = draw(15, 12).S * np.outer(*[np.linspace(0.7, 2, 12)] * 2)
    lasso = GraphicalLasso(A)
    for lam in [0.8, 0.3, 0.1, 0.4]:
        theta = lasso.solve(penalties(lam, 12))
        assert subgradient_gap(A - np.linalg.inv(theta), theta, lam) < 1e-6
        assert theta == pytest.approx(
            graphical_lasso(A, lam, tol=1e-8, enet_tol=1e-12)[1], abs=1e-5
        )
    assert lasso.solve(penalties(0, 12)) == pytest.approx(np.linalg.inv(A), rel=1e-4)


def test_proximal_distance_equals_the_algorithm_with_a_general_sylvester_solver():
    S, k = draw(80, 8).S, 7

    def project(A):
        return np.where(
            (np.abs(A) >= np.sort(np.abs(off(A)), None)[-2 * k]) | np.eye(8, dtype=bool), A, 0
        )

    sigma, rho = np.diag(np.diag(S)), 0.3
    while rho < 1e6:
        rho *= 1.2
        K = np.linalg.inv(sigma)
        X = solve_sylvester(rho * sigma, K, sigma @ (rho * project(sigma) + K @ S @ K))
        while np.linalg.eigvalsh(X)[0] <= 0:
            X = (X + sigma) / 2
        sigma = (X + X.T) / 2
    assert proximal.proximal_distance(S, k, penalties(1, 8)) == pytest.approx(project(sigma))


@seeded(20)
@given(seeds, st.integers(2, 20), st.integers(3, 30), st.integers(0, 60))
def test_proximal_distance_is_sparse_and_positive_definite(seed, p, n, k):
    S = draw(n, p, seed).S + 1e-3 * np.eye(p)
    sigma = proximal.proximal_distance(S, k, penalties(1, p))
    assert np.count_nonzero(off(sigma)) == 2 * min(k, p * (p - 1) // 2)
    assert np.array_equal(sigma, sigma.T) and np.linalg.eigvalsh(sigma)[0] > 0


def test_graphical_lasso_stays_definite_on_collinear_columns_at_a_loose_tolerance():
    rng = np.random.default_rng(0)
    Y = rng.normal(size=(30, 4)) @ rng.uniform(size=(4, 16)) + 0.01 * rng.normal(size=(30, 16))
    for lam in np.geomspace(0.1, 1e-4, 7):
        theta = GraphicalLasso(np.corrcoef(Y.T)).solve(penalties(lam, 16), tol=0.1)
        assert np.linalg.eigvalsh(theta)[0] > 0
