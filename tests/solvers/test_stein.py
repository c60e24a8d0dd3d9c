"""The fast solver of ProxCov's step, against the plain one and the equation itself."""

import numpy as np
import pytest
from problems import draw

from splcm.solvers.checks import penalties
from splcm.solvers.proximal_distance import _Projection, proximal_distance
from splcm.solvers.stein import FastStein, by_eigenvectors


def with_spectrum(values):
    """A matrix with these eigenvalues, and a symmetric right side of the same size."""
    rng, p = np.random.default_rng(len(values)), len(values)
    Q = np.linalg.qr(rng.normal(size=(p, p)))[0]
    sigma, R = (Q * values) @ Q.T, rng.normal(size=(p, p)) * np.max(values)
    return sigma + sigma.T, R + R.T


def error(sigma, R, rho, rough):
    plain = by_eigenvectors(sigma, R, rho)
    fast = FastStein(len(R), rough)(sigma, R, rho)
    assert np.array_equal(fast, fast.T)
    return np.abs(fast - plain).max() / np.abs(plain).max()


def test_the_plain_solution_satisfies_the_equation():
    sigma, R = with_spectrum(np.geomspace(0.01, 3, 12))
    D = by_eigenvectors(sigma, R, 7.0)
    assert D + 7 * sigma @ D @ sigma == pytest.approx(R, abs=1e-10)


@pytest.mark.parametrize("p", [1, 2, 3, 7, 8, 9, 16, 17, 50, 101])
def test_the_fast_solution_is_the_plain_one(p):
    sigma, R = with_spectrum(np.geomspace(0.01, 3, p))
    for rho in 1e-6, 0.1, 100.0, 1e6:
        assert 0 < error(sigma, R, rho, rough=True) < 1e-4
        assert error(sigma, R, rho, rough=False) < 1e-8


@pytest.mark.parametrize("unit", [1e-100, 1e-20, 1e8, 1e20, 1e100])
def test_units_beyond_the_range_of_single_precision_do_no_harm(unit):
    assert error(*with_spectrum(np.linspace(1, 2, 10) * unit), 0.1, rough=False) < 1e-8


def test_a_matrix_that_is_already_diagonal_or_in_blocks():
    block, R = with_spectrum([1.0, 2, 3])[0], with_spectrum(np.ones(9))[1]
    for sigma in np.eye(9), np.diag(np.arange(1.0, 10)), np.kron(np.eye(3), block):
        assert error(sigma, R, 2.0, rough=False) < 1e-8


@pytest.mark.parametrize(("condition", "rough"), [(1e5, False), (1e6, True), (1e14, True)])
def test_an_ill_conditioned_matrix_is_solved_in_double_precision(condition, rough):
    assert error(*with_spectrum(np.geomspace(1 / condition, 1, 20)), 1e4, rough) == 0


@pytest.mark.parametrize("k", [10, 29, 80])
def test_a_search_with_more_rows_than_variables_gets_the_fits_of_the_plain_solver(k, monkeypatch):
    arguments = draw(80, 30).S, k, penalties(1, 30), 0.1, 1e-3
    fast = proximal_distance(*arguments)
    monkeypatch.setattr("splcm.solvers.stein._LARGEST_P", 0)
    assert 0 < np.abs(fast - proximal_distance(*arguments)).max() < 1e-6


@pytest.mark.parametrize("k", [0, 1, 9, 500])
def test_a_projection_that_tries_the_last_pairs_first_equals_one_that_sorts(k):
    rng, p = np.random.default_rng(k), 12
    factor = np.triu(rng.choice([0, 0.5, 1, 2, np.inf], (p, p)), 1)
    factor += factor.T
    project, sigma, before = _Projection(factor, k), np.zeros((p, p)), np.eye(p)
    for step in np.geomspace(1, 1e-4, 30):  # the early steps change the pairs, and the late do not
        noise = step * rng.normal(size=(p, p))
        sigma = sigma + (noise + noise.T)
        with np.errstate(divide="ignore"):
            strengths = np.abs(sigma) / factor
        rivals = np.sort(strengths[np.triu((factor > 0) & (factor < np.inf))])[::-1]
        expected = np.where(strengths > np.append(rivals, 0)[min(k, len(rivals))], sigma, 0)
        nearest, distance = project(sigma, before)
        assert np.array_equal(nearest, expected)
        assert distance == max(np.abs(nearest - sigma).max(), np.abs(nearest - before).max())
        before = nearest
