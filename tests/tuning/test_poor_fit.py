import numpy as np
from problems import draw

from splcm.methods.splcm import splcm
from splcm.tuning.poor_fit import poor_fit


def test_a_fit_to_sparse_data_is_not_poor():
    data = draw(100, 20)
    assert poor_fit(splcm(data).covariance, data) is None


def test_a_full_fit_and_one_without_the_common_factor_are():
    data = draw(100, 20, truth=0.4 + 0.6 * np.eye(20))
    assert "190 of the 190 pairs" in poor_fit(data.S, data)
    assert "strong common correlation" in poor_fit(np.diag(np.diag(data.S)), data)
