import numpy as np
import pytest
from problems import draw, moving_average, off, soft, subgradient_gap
from scipy import integrate, optimize
from sklearn.covariance import LedoitWolf

import splcm
from splcm import registry
from splcm.data import OracleData
from splcm.methods import spcov
from splcm.methods.nonlinear_shrinkage import stieltjes


def fit(name, data, truth=None, **parameters):
    if truth is not None:
        data = OracleData(data.S, data.n, data.rng, data.rows, truth=truth)
    result = registry.methods()[name].function(data, **parameters)
    return getattr(result, "covariance", result)


@pytest.mark.parametrize(
    "name",
    [
        "soft",
        "spcov",
        "proxcov",
        "pendual",
        "splcm",
        "splcm_refit",
        "hard_threshold",
        "scad_threshold",
        "adaptive_threshold",
        "pd_l1",
    ],
)
def test_sparse_methods_find_a_clear_structure_and_beat_the_sample_covariance(name):
    data, truth = draw(200, 20), moving_average(20)
    sigma = fit(name, data)
    assert np.all(sigma[truth != 0] != 0) and np.mean(sigma[truth == 0] != 0) < 0.4
    assert np.linalg.norm(off(sigma - truth)) < 0.8 * np.linalg.norm(off(data.S - truth))


@pytest.mark.parametrize(
    "options",
    [{"penalty": name} for name in ("scad", "mcp")]
    + [{"weights": w} for w in ("thresholded_clime", "glasso", "identity", "diagonal", "bootstrap")]
    + [{"weights": np.linalg.inv(moving_average(12))}],
    ids=str,
)
def test_every_option_of_splcm_tunes_itself(options):
    data, truth = draw(200, 12), moving_average(12)
    sigma = fit("splcm", data, **options)
    assert np.all(sigma[truth != 0] != 0) and np.any(sigma == 0)
    assert np.linalg.norm(sigma - truth) < np.linalg.norm(data.S - truth)
    assert not np.array_equal(sigma, fit("splcm", data))


def test_hard_and_scad_thresholding_minimise_their_penalised_losses():
    data, lam, x = draw(30, 6), 0.12, np.linspace(-2, 2, 40_001)
    t = np.abs(x)
    middle = (2 * 3.7 * lam * t - t**2 - lam**2) / (2 * 2.7)
    scad = np.select([t <= lam, t <= 3.7 * lam], [lam * t, middle], 4.7 * lam**2 / 2)
    for name, penalty in [("hard_threshold", lam**2 / 2 * (t > 1e-9)), ("scad_threshold", scad)]:
        expected = x[np.argmin((x - data.S[..., None]) ** 2 / 2 + penalty, axis=-1)]
        assert off(fit(name, data, lam=lam)) == pytest.approx(off(expected), abs=1e-4)


def test_adaptive_thresholding_and_splcm_with_a_diagonal_v_follow_cai_and_liu():
    data = draw(80, 8, truth=moving_average(8) * np.outer(*[np.arange(1, 9)] * 2))
    theta = np.var(data.Y[:, :, None] * data.Y[:, None, :], axis=0)
    unit = np.sqrt(np.log(8) / 80)
    expected = soft(data.S, 1.5 * unit * np.sqrt(theta))
    assert fit("adaptive_threshold", data, delta=1.5) == pytest.approx(expected)
    assert fit("splcm", data, weights="diagonal", lam=1.5 * unit) == pytest.approx(expected)


def test_pendual_meets_the_optimality_conditions_of_the_dual_likelihood():
    data = draw(50, 10)
    omega = splcm.clime(data.S + np.eye(10) / 50**0.5, 0.1)
    sigma = fit("pendual", data, lam=0.1, rho=0.1)
    assert subgradient_gap(omega - np.linalg.inv(sigma), sigma, 0.1) < 1e-7


def test_ledoit_wolf_is_scikit_learns():
    data = draw(30, 10)
    expected = LedoitWolf(assume_centered=True).fit(data.Y).covariance_
    assert fit("ledoit_wolf", data) == pytest.approx(expected)


@pytest.mark.parametrize("x", [0.0, 1.1, 500.0])
def test_the_stieltjes_transform_agrees_with_quadrature(x):
    def density(t):
        return 3 / (4 * 5**0.5 * 0.3) * max(1 - ((t - 1) / 0.3) ** 2 / 5, 0)

    ends = 1 - 0.3 * 5**0.5, 1 + 0.3 * 5**0.5
    expected = integrate.quad(density, *ends, weight="cauchy", wvar=x)[0] + 1j * np.pi * density(x)
    assert stieltjes(np.array([x]), np.ones(1), np.array([0.3]))[0] == pytest.approx(expected)


@pytest.mark.parametrize("n", [300, 70])
def test_nonlinear_shrinkage_nearly_attains_the_best_eigenvalues(n):
    truth = np.diag(np.repeat([1.0, 3, 10], [28, 56, 56]))
    data = draw(n, 140, truth=truth)
    Q = np.linalg.eigh(data.S)[1]
    ideal = Q * np.diag(Q.T @ truth @ Q) @ Q.T
    ours, best, sample = (
        np.sum((A - truth) ** 2) for A in (fit("nonlinear_shrinkage", data), ideal, data.S)
    )
    assert (sample - ours) / (sample - best) > 0.95


def test_the_likelihood_oracle_agrees_with_a_general_optimiser():
    data, truth = draw(40, 5), moving_average(5)

    def unpack(x):
        return np.diag(x[:5]) + np.diag(x[5:], 1) + np.diag(x[5:], -1)

    def misfit(x):
        if np.linalg.eigvalsh(unpack(x))[0] <= 0:
            return 1e3
        return np.linalg.slogdet(unpack(x))[1] + np.trace(np.linalg.solve(unpack(x), data.S))

    expected = unpack(optimize.minimize(misfit, np.r_[np.ones(5), np.zeros(4)]).x)
    assert fit("mle_oracle", data, truth) == pytest.approx(expected, abs=1e-4)


def test_spcov_stays_on_the_sparse_branch_when_p_is_at_least_n():
    sigma = fit("spcov", draw(40, 40, truth=moving_average(40, 0.5)))
    assert np.linalg.eigvalsh(sigma)[0] > 0.005 and np.count_nonzero(sigma) < 400


def test_nonlinear_shrinkage_leaves_collinear_columns_collinear():
    Y = draw(500, 10, truth=np.eye(10)).Y
    data = splcm.Data.from_rows(np.c_[Y, Y.sum(axis=1) / 10**0.5], None)
    assert fit("nonlinear_shrinkage", data) == pytest.approx(data.S, abs=0.15)


def test_spcov_passes_over_a_candidate_that_collapses_only_when_solved_exactly(monkeypatch):
    monkeypatch.setattr(spcov, "_SEARCH_TOL", 10.0)  # every candidate stops after its first sweep
    data = draw(30, 40)
    result = spcov.spcov(data)
    assert any(record["bic"] == np.inf for record in result.search)
    assert np.linalg.eigvalsh(result.covariance)[0] > 0.005
