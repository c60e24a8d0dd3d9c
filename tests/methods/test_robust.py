import numpy as np
import pytest
from problems import draw, moving_average
from sklearn.covariance import ledoit_wolf_shrinkage

from splcm.data import Data
from splcm.methods._row_weights import _distances, pilot_shrinkage, weigh_rows
from splcm.methods.splcm import splcm
from splcm.methods.splcm_cv import splcm_cv
from splcm.methods.splcm_refit import splcm_refit
from splcm.solvers.linalg import inverse


def data_of(Y):
    return Data.from_rows(Y, np.random.default_rng(0))


def test_the_weights_recover_the_degrees_of_freedom_and_the_scales_of_t_rows():
    scales = np.random.default_rng(1).chisquare(5, 600) / 3
    weighted = weigh_rows(data_of(draw(600, 40).Y / np.sqrt(scales)[:, None]))
    assert weighted.df == pytest.approx(5, abs=1)
    assert np.corrcoef(np.log(weighted.weights), np.log(scales))[0, 1] > 0.9
    assert np.trace(weighted.data.S) == pytest.approx(np.trace(moving_average(40)), rel=0.15)


@pytest.mark.parametrize("truth", [moving_average(30), 0.9 + 0.1 * np.eye(30)])
def test_gaussian_rows_keep_nearly_equal_weights(truth):
    data = draw(100, 30, truth=truth)
    weighted = weigh_rows(data)
    assert weighted.weights.std() < 0.06
    assert np.trace(weighted.data.S) == pytest.approx(np.trace(data.S), rel=0.01)


def test_weights_that_are_all_near_one_leave_the_fit_as_it_is():
    Y = draw(100, 30).Y
    plain, robust = (splcm_refit(data_of(Y), robust=robust) for robust in (False, True))
    np.testing.assert_array_equal(robust.covariance, plain.covariance)


@pytest.mark.parametrize("p", [5, 30])
def test_each_distance_leaves_its_row_out(monkeypatch, p):
    monkeypatch.setattr("splcm.methods._row_weights.pilot_shrinkage", lambda _: 0.2)
    Y, weights = draw(12, p).Y, np.linspace(0.5, 1.5, 12)
    X = Y / np.sqrt(weights @ Y**2 / 12)
    for row, distance in enumerate(_distances(Y, weights)[0]):
        others = np.delete(X * np.sqrt(weights)[:, None], row, axis=0)
        pilot = 0.8 * others.T @ others / 12 + 0.2 * np.eye(p)
        assert distance == pytest.approx(X[row] @ inverse(pilot) @ X[row])


@pytest.mark.parametrize("method", [splcm, splcm_refit, splcm_cv])
@pytest.mark.parametrize("size", [30, 1e6])
def test_a_gross_outlier_moves_neither_the_estimate_nor_the_mean(method, size):
    clean = draw(100, 12).Y
    Y = clean.copy()
    Y[7] *= size
    fit = method(data_of(Y - Y.mean(axis=0)), robust=True)
    assert np.flatnonzero(fit.row_weights < 0.5).tolist() == [7]
    error = np.linalg.norm(fit.covariance - moving_average(12))
    assert error < 1.3 * np.linalg.norm(method(data_of(clean)).covariance - moving_average(12))
    mean = Y.mean(axis=0) + fit.mean
    assert mean == pytest.approx(clean.mean(axis=0), abs=0.06)


def test_weighting_needs_enough_rows():
    with pytest.raises(ValueError, match="only a covariance matrix"):
        splcm(Data(np.eye(3), 50, np.random.default_rng(0)), robust=True)
    with pytest.raises(ValueError, match="at least 10 rows"):
        splcm(draw(6, 3), robust=True)


@pytest.mark.parametrize("p", [5, 50])
def test_the_pilot_shrinks_as_ledoit_and_wolf_do(p):
    Y = draw(20, p).Y
    assert pilot_shrinkage(Y) == pytest.approx(ledoit_wolf_shrinkage(Y, assume_centered=True))
