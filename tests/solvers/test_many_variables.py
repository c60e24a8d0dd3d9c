"""The sparse code for many variables gives the answers of the dense code."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from problems import draw, moving_average, off, seeded, seeds, subgradient_gap
from scipy import sparse as scipy_sparse

import splcm
from splcm import registry
from splcm.solvers import clime, lcm_lasso, sparse
from splcm.solvers.sparse_lcm import LinearCovarianceModel
from splcm.tuning import criteria, precision, search


@pytest.fixture
def as_if_large(monkeypatch):
    def switch():
        for module in sparse, clime:
            monkeypatch.setattr(module, "LARGE_P", 5)
        monkeypatch.setattr(sparse, "_DENSE_SHARE", 0.5)
        monkeypatch.setattr(sparse, "_SMALL_CORE", 5)

    return switch


@seeded(15)
@given(seeds, st.sampled_from([0, 0.001, 0.004, 0.02]), st.sampled_from([-0.01, 0.01, 1]))
def test_elimination_gives_the_likelihood_and_sees_what_is_indefinite(seed, density, lowest):
    rng, p = np.random.default_rng(seed), 300
    A = np.triu(rng.normal(size=(p, p)) * (rng.random((p, p)) < density), 1)
    A = A + A.T + np.diag(rng.random(p))
    A += (lowest - np.linalg.eigvalsh(A)[0]) * np.eye(p)
    F, stored = rng.normal(size=(p, 3)), scipy_sparse.csr_array(A)
    expected = np.linalg.slogdet(A)[1] + np.vdot(F, np.linalg.solve(A, F))
    assert sparse.deviance_from_root(stored, F) == pytest.approx(expected if lowest > 0 else np.inf)
    assert sparse.exceeds(stored, lowest - 1e-6) and not sparse.exceeds(stored, lowest + 1e-6)


def test_lanczos_finds_both_ends_of_the_spectrum():
    A = scipy_sparse.csr_array(moving_average(600))
    edge = 0.9 * np.cos(np.pi / 601)
    assert sparse.extreme_eigenvalue(A, largest=True) == pytest.approx(1 + edge, abs=1e-9)
    assert sparse.extreme_eigenvalue(A, largest=False) == pytest.approx(1 - edge, abs=1e-9)


def test_sparse_weights_give_a_sparse_optimum():
    data, omega = draw(200, 120), moving_average(120, -0.3) * 2
    sigma = LinearCovarianceModel(data.S, scipy_sparse.csr_array(omega), None).solve(0.9).toarray()
    assert 0 < np.count_nonzero(off(sigma)) < 1000
    assert subgradient_gap(omega @ (sigma - data.S) @ omega, sigma, 0.9) < 1e-7


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("splcm", {}),
        ("splcm", {"penalty": "mcp", "rho": 0.2}),
        ("splcm", {"weights": "thresholded_clime"}),
        ("splcm", {"weights": "bootstrap", "rho": 0.2}),
        ("splcm", {"weights": "iterated"}),
        ("splcm_cv", {"factors": [0, 1]}),
        ("pendual", {}),
        ("clime", {}),
    ],
)
def test_sparse_storage_changes_no_fit(name, parameters, as_if_large):
    method = registry.methods()[name].function
    expected = method(draw(50, 36), **parameters)
    as_if_large()
    fit = method(draw(50, 36), **parameters)
    assert fit.tuning == pytest.approx(expected.tuning)
    assert fit.covariance == pytest.approx(expected.covariance, abs=1e-7)


def test_a_fit_is_found_although_indefinite_candidates_are_too_large_to_clip(monkeypatch):
    monkeypatch.setattr(criteria, "_LARGEST_CLIPPED", 5)
    model = splcm.SparseLCM([0.01, 0.001], rho=0.4, eps=0.3)
    with pytest.warns(UserWarning):
        model.fit(draw(10, 20).Y)
    assert np.linalg.eigvalsh(model.covariance_)[0] > 0


@pytest.mark.parametrize("name", ["soft", "pd_l1"])
@pytest.mark.parametrize("model", ["ma1", "hub", "factor"])
def test_screening_chooses_what_the_full_search_does(name, model, monkeypatch):
    truth = registry.models()[model].function(20, np.random.default_rng(0))
    method = registry.methods()[name].function
    full = method(draw(20, 20, truth=truth))
    monkeypatch.setattr(search, "_LARGEST_UNSCREENED", 5)
    screened = method(draw(20, 20, truth=truth))
    assert np.array_equal(screened.covariance, full.covariance)
    assert sum(record["exact"] for record in screened.search) < len(full.search) / 2


def test_the_grid_of_rho_ends_where_chance_correlations_outnumber_the_rows():
    least = min(precision._default_grid(200, 10_000))
    rows = np.random.default_rng(0).normal(size=(200, 10_000))
    rows /= np.linalg.norm(rows, axis=0)
    exceeding = np.count_nonzero(np.abs(rows[:, :50].T @ rows) > least) / 50
    assert exceeding == pytest.approx(200, rel=0.1)


def test_iterated_weights_lower_bic_and_the_error_where_clime_learns_little():
    hub = 3.12 * np.eye(10)
    hub[0, 1:] = hub[1:, 0] = 1
    truth = np.kron(np.eye(12), hub)
    data, method = draw(120, 120, truth=truth), registry.methods()["splcm"].function
    plain, iterated = method(data, rho=0.3), method(data, rho=0.3, weights="iterated")
    scores = [criteria.BIC(data).of(fit.covariance) for fit in (plain, iterated)]
    errors = [np.linalg.norm(off(fit.covariance - truth)) for fit in (plain, iterated)]
    assert 1 <= iterated.tuning["rounds"] < 20 and scores[1] < scores[0]
    assert errors[1] < 0.8 * errors[0]


def test_newton_steps_reach_the_lassos_optimum_under_a_dense_omega(monkeypatch):
    monkeypatch.setattr(lcm_lasso, "_MANY_VARIABLES", 0)
    rng, p = np.random.default_rng(0), 40
    truth = np.eye(p) + 0.49 * (np.eye(p, k=1) + np.eye(p, k=-1))
    Y = rng.multivariate_normal(np.zeros(p), truth, 60)
    S, omega = Y.T @ Y / 60, np.linalg.inv(truth)
    model, sweeps = LinearCovarianceModel(S, omega, None), []
    descend = lcm_lasso.descend
    monkeypatch.setattr(lcm_lasso, "descend", lambda *x: sweeps.append(descend(*x)) or sweeps[-1])
    for lam in np.abs(np.triu(model.gradient, 1)).max() * np.geomspace(0.9, 0.01, 20):
        sigma = model.solve(lam)
        gradient = omega @ (sigma - S) @ omega
        free = np.triu(sigma, 1) != 0
        np.testing.assert_allclose(gradient[free], -lam * np.sign(sigma[free]), rtol=1e-4)
        assert np.abs(np.triu(gradient, 1)).max() <= lam * (1 + 1e-4)
    assert np.median(sweeps) == 0  # Newton's method mostly leaves nothing for the descent to do
