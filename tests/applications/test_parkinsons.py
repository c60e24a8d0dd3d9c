from dataclasses import asdict, replace

import numpy as np
import pytest
from scipy.stats import multivariate_normal
from sklearn.discriminant_analysis import QuadraticDiscriminantAnalysis

from splcm.applications import parkinsons, plan, qda
from splcm.applications.fitting import Gaussian
from splcm.applications.parkinsons import Voices, training_rows
from splcm.data import Fit
from splcm.matrices import standardize
from splcm.solvers.linalg import shrink_to_floor
from splcm.study.asking.design import MethodEntry
from splcm.study.asking.resolve import resolve
from splcm.study.asking.studyfile import all_keys


def spec(name):
    return MethodEntry(name=name, use=name, label=name, origin=f"splcm.methods.{name}")


def sample(rows, tuning=None):
    return Fit(np.cov(rows.T))


@pytest.fixture
def voices():
    """Invented features for as many people and recordings as the real data has."""
    rng = np.random.default_rng(0)
    person = np.repeat(np.arange(32), [7] * 3 + [6] * 29)
    status = (person < 24).astype(int)
    features = rng.normal(size=(195, 4)) @ rng.normal(size=(4, 4)) * (1 + status[:, None])
    return Voices((features + status[:, None]) * [1e-5, 1, 1, 1e3], status, person)


@pytest.mark.parametrize(("setting", "rows", "cases"), [(1, 65, 49), (2, 130, 98)])
def test_partitions_have_the_papers_sizes(voices, setting, rows, cases):
    first, second = (training_rows(voices, 1, "recording", setting, k) for k in range(2))
    assert (first.sum(), voices.status[first].sum()) == (rows, cases)
    assert (first != second).any()


@pytest.mark.parametrize("setting", [1, 2])
def test_a_person_stays_on_one_side(voices, setting, monkeypatch):
    rows = training_rows(voices, 1, "person", setting, 0)
    assert not set(voices.person[rows]) & set(voices.person[~rows])
    assert set(voices.status[rows]) == set(voices.status[~rows]) == {0, 1}

    monkeypatch.setattr(qda, "train", lambda X, y, folds, estimate: folds)
    training = voices[rows]
    for kept, held_out in parkinsons.train(training, "person", sample, np.random.default_rng(0)):
        assert not set(training.person[kept]) & set(training.person[held_out])
        assert set(training.status[kept]) == {0, 1}


@pytest.mark.parametrize("unit", plan.UNITS)
@pytest.mark.parametrize("method", ["splcm", "soft"])
def test_the_test_rows_cannot_change_the_classifier(voices, method, unit, monkeypatch):
    seen = []
    predict = qda.Classifier.predict
    monkeypatch.setattr(qda.Classifier, "predict", lambda c, X: seen.append(c) or predict(c, X))
    rows = training_rows(voices, 1, unit, 1, 0)
    changed = replace(voices, features=np.where(rows[:, None], voices.features, 1e6))
    errors = [parkinsons.run_partition(v, spec(method), 1, unit, 1, 0) for v in (voices, changed)]

    assert errors[0]["error_controls"] != errors[1]["error_controls"]
    np.testing.assert_equal(*map(asdict, seen))


def test_the_rule_is_that_of_scikit_learn(voices):
    X, y = voices.features / voices.features.std(axis=0), voices.status
    theirs = QuadraticDiscriminantAnalysis(store_covariance=True, tol=1e-12).fit(X, y)
    covariances = iter(theirs.covariance_)
    ours = qda.Classes.fit(X, y, lambda rows, tuning: Fit(next(covariances)))
    np.testing.assert_allclose(ours.probabilities(X, floor=0), theirs.predict_proba(X), atol=1e-9)


@pytest.mark.parametrize("floor", [1e-3, 0.5])
def test_the_floor_shrinks_the_off_diagonal_part(floor):
    rows = np.random.default_rng(0).normal(size=(4, 6)) * np.arange(1, 7)
    R, products = standardize(np.cov(rows.T))
    expected = multivariate_normal(rows[0], shrink_to_floor(R, floor) * products).logpdf(rows)
    gaussian = Gaussian.of(rows[0], R * products)
    np.testing.assert_allclose(gaussian.log_density(rows, floor), expected)
    np.testing.assert_allclose(gaussian.log_density(rows, np.array([1, floor]))[1], expected)


def test_the_floor_is_low_only_where_correlations_tell_the_classes_apart():
    rng = np.random.default_rng(0)
    y = np.arange(40) % 2
    folds = [(np.flatnonzero(np.arange(40) // 8 != k), 8 * k + np.arange(8)) for k in range(5)]
    shifted = rng.normal(size=(40, 20)) + 0.7 * y[:, None]
    assert qda.train(shifted, y, folds, sample).floor > 0.1
    lines = rng.normal(size=(40, 1)) * np.c_[np.ones(40), 2 * y - 1] + rng.normal(0, 0.01, (40, 2))
    assert qda.train(lines, y, folds, sample).floor < 0.1


def test_a_feature_that_is_constant_in_a_class_is_left_out(voices):
    X = np.c_[voices.features, voices.status * np.arange(195)]
    assert list(qda.Classes.fit(X, voices.status, sample).features) == [True] * 4 + [False]


def test_only_the_papers_entries_get_its_published_errors():
    entries = resolve({"name": "real", "methods": all_keys({})["applications"]["methods"]}).methods
    errors = {entry.name: parkinsons.published(entry, 1) for entry in entries}
    found = {name: error for name, error in errors.items() if error}
    assert found == {"soft": 0.219, "spcov": 0.201, "proxcov": 0.162, "splcm": 0.149}

    plain = MethodEntry(name="splcm", use="splcm", label="SpLCM")
    assert parkinsons.published(plain, 2) == 0.140
    assert parkinsons.published(replace(plain, parameters={"penalty": "scad"}), 2) is None
