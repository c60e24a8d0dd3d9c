import numpy as np
import pytest
from sklearn.datasets import load_breast_cancer
from sklearn.model_selection import GroupKFold

import splcm
from splcm.matrices import correlation
from splcm.methods import _members, stacked
from splcm.methods.stacked import best_weights
from splcm.models.factor import factor
from splcm.models.ma1 import ma1
from splcm.study.running.simulation import paper_data_set


def test_the_weights_recover_a_mixture_that_fits_exactly():
    roots = np.random.default_rng(0).normal(size=(3, 4, 5, 9))
    precisions, mixture = roots @ roots.swapaxes(-1, -2), [0.3, 0, 0.9, 0.1]
    moments = np.linalg.inv(np.einsum("m,fmjk->fjk", mixture, precisions))
    held_out = [np.linalg.cholesky(5 * S).T for S in moments]  # five rows with exactly that moment
    weights, gain = best_weights(list(map(tuple, precisions)), held_out)
    assert weights == pytest.approx(mixture, abs=3e-3) and gain > 0


def test_a_sparse_truth_gets_the_refit_with_its_zeros():
    data = paper_data_set("ma1", 100, 20, 0)
    model = splcm.StackedCovariance().fit(data.Y)
    assert model.weights_.to_dict()["refit"] == 1
    assert np.mean(model.covariance_[data.truth == 0] == 0) > 0.95


@pytest.mark.slow
def test_a_real_table_gets_a_mixture_in_any_units():
    X = load_breast_cancer().data[::2, :12]
    train, groups, units = X[:60], np.arange(60) // 3, 2.0 ** np.arange(12)
    model = splcm.StackedCovariance(cv=GroupKFold(3))
    scaled = model.fit(train * units, groups=groups).covariance_
    model.fit(train, groups=groups)
    np.testing.assert_allclose(scaled, model.covariance_ * np.outer(units, units))
    assert model.weights_.sum() == pytest.approx(1) and model.weights_.max() < 0.9
    assert model.score(X[60:]) > splcm.SparseLCM().fit(train).score(X[60:])


def test_too_few_rows_get_a_remedy_that_works():
    X = np.random.default_rng(0).normal(size=(12, 4))
    with pytest.raises(ValueError, match=r"12 training rows.*SparseLCMCV"):
        splcm.StackedCovariance().fit(X)
    assert np.linalg.eigvalsh(splcm.SparseLCMCV().fit(X).covariance_)[0] > 0


@pytest.mark.slow
def test_mixing_does_not_shrink_the_factors():
    rng = np.random.default_rng(0)
    truth = factor(60, rng)
    X = rng.multivariate_normal(np.zeros(60), truth, 40)
    stack, member = (
        np.linalg.norm(model.fit(X).covariance_ - truth)
        for model in (splcm.StackedCovariance(), splcm.SparseLCMCV())
    )
    assert stack < 1.15 * member


def test_only_the_leading_variances_are_those_of_nonlinear_shrinkage():
    rng = np.random.default_rng(0)
    truth = correlation(factor(40, rng, factors=2))
    data = splcm.Data.from_rows(rng.multivariate_normal(np.zeros(40), truth, 100), rng)
    values, vectors = np.linalg.eigh(truth)
    shrunken = vectors * np.minimum(values, 2) @ vectors.T
    found = np.diag(vectors.T @ stacked._with_shrunken_factors(shrunken, data) @ vectors)
    assert found[:-2] == pytest.approx(values[:-2])
    assert found[-2:] == pytest.approx(values[-2:], rel=0.3) and values[-2] > 5


@pytest.mark.slow
@pytest.mark.parametrize(("model", "winner"), [(ma1, "refit"), (factor, "splcm_cv")])
def test_a_race_returns_a_lone_survivor(monkeypatch, model, winner):
    for module in stacked, _members:
        monkeypatch.setattr(module, "MANY_VARIABLES", 30)
    rng = np.random.default_rng(0)
    truth = model(60, rng)
    data = splcm.Data.from_rows(rng.multivariate_normal(np.zeros(60), truth, 300), rng)
    fit = stacked.stacked(data)
    assert list(fit.tuning) == list(stacked.MEMBERS) and fit.tuning[winner] == 1
    assert np.linalg.norm(fit.covariance - truth) < np.linalg.norm(data.S - truth)
