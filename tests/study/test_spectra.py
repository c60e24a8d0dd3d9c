"""The models with known spectra, and the metrics of eigenvalues, eigenvectors and portfolios."""

import numpy as np
import pytest
from problems import draw, moving_average
from scipy import linalg, optimize

from splcm.metrics.portfolio import portfolio_risk
from splcm.metrics.spectral import eigenvalues, subspace
from splcm.models.equicorrelation import equicorrelation
from splcm.models.polynomial_decay import polynomial_decay
from splcm.models.spectrum import spectrum


def test_the_models_are_as_described():
    rng = np.random.default_rng(0)
    assert polynomial_decay(4, rng, 0.6, 1)[0] == pytest.approx([1, 0.6, 0.15, 0.6 / 9])
    assert linalg.eigvalsh(equicorrelation(3, rng, 0.2)) == pytest.approx([0.8, 0.8, 1.4])
    assert linalg.eigvalsh(spectrum(4, rng, [0.5, 7], rest=2)) == pytest.approx([0.5, 2, 2, 7])
    assert linalg.eigvalsh(spectrum(3, rng, [3, 2, 9])) == pytest.approx([2, 3, 9])
    with pytest.raises(ValueError, match="3 values, which is more than p = 2"):
        spectrum(2, rng, [3, 2, 1])


def test_the_eigenvalues_are_compared_in_sorted_order():
    assert eigenvalues(np.diag([8.0, 4]), np.diag([1.0, 4])) == pytest.approx(5)


@pytest.mark.parametrize("k", [1, 3])
def test_the_subspace_error_is_the_norm_of_the_sines_of_scipys_angles(k):
    S, truth = draw(20, 6).S, moving_average(6)
    angles = linalg.subspace_angles(*(linalg.eigh(A)[1][:, -k:] for A in (S, truth)))
    assert subspace(S, truth, k) == pytest.approx(np.linalg.norm(np.sin(angles)))
    assert subspace(S, np.eye(6), k) is None


def test_the_portfolio_risk_agrees_with_a_general_optimiser():
    S, truth = draw(20, 4).S, moving_average(4)

    def true_variance_of_best(A):
        budget = {"type": "eq", "fun": lambda w: w.sum() - 1}
        w = optimize.minimize(lambda w: w @ A @ w, np.ones(4), constraints=budget, tol=1e-14).x
        return w @ truth @ w

    expected = true_variance_of_best(S) / true_variance_of_best(truth)
    assert portfolio_risk(S, truth) == pytest.approx(expected, rel=1e-5)
    assert portfolio_risk(draw(3, 4).S, truth) is None
