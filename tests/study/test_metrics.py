import numpy as np
import pytest
from sklearn.metrics import matthews_corrcoef

from splcm.matrices import is_positive_definite
from splcm.study.scoring.metrics import score
from splcm.study.scoring.outcomes import roc_points

TRUTH = np.array([[2.0, 1, 0], [1, 2, 0], [0, 0, 2]])


def test_errors_count_each_pair_once_and_zeros_exactly():
    estimate = np.array([[3.0, 1, 0.5], [1, 2, 1e-300], [0.5, 1e-300, 2]])
    scores = score(estimate, TRUTH)
    assert scores["off_diagonal"] == 0.5
    assert scores["frobenius"] == pytest.approx(np.sqrt(1.5))
    assert scores["operator"] == pytest.approx((1 + np.sqrt(2)) / 2)
    assert (scores["tpr"], scores["fpr"]) == (1, 1)


def test_kullback_leibler_matches_its_formula():
    estimate = TRUTH + np.diag([1, 2, 3])
    ratio = np.linalg.inv(estimate) @ TRUTH
    expected = (np.trace(ratio) - np.linalg.slogdet(ratio)[1] - 3) / 2
    assert score(estimate, TRUTH)["kl"] == pytest.approx(expected)


def test_matthews_correlation_matches_scikit_learn():
    upper = np.triu(np.random.default_rng(0).random((2, 12, 12)) < 0.3, 1)
    estimate, truth = upper + upper.transpose(0, 2, 1) + 20 * np.eye(12)
    found, present = upper[:, *np.triu_indices(12, 1)]
    assert score(estimate, truth)["mcc"] == pytest.approx(matthews_corrcoef(present, found))


def test_undefined_metrics_are_none():
    dense = score(np.eye(3), TRUTH + 0.1)
    assert (dense["tpr"], dense["fpr"], dense["mcc"]) == (0, None, None)
    assert score(TRUTH, np.eye(3))["tpr"] is None
    singular = score(np.ones((3, 3)), TRUTH)
    assert (singular["kl"], singular["positive_definite"]) == (None, 0)


def test_positive_definiteness_ignores_units_and_rounding():
    assert is_positive_definite(TRUTH * np.outer([1e-9, 1, 1e9], [1e-9, 1, 1e9]))
    for Y in np.random.default_rng(0).standard_normal((50, 9, 10)):
        assert not is_positive_definite(Y.T @ Y)


def test_a_path_is_read_only_as_far_as_the_figure_reaches():
    path = iter([np.eye(3), TRUTH, np.ones((3, 3)), "never read"])
    assert roc_points(path, TRUTH) == [[0, 0], [0, 1], [1, 1]]
    assert roc_points(path, TRUTH + 0.1) == []
    assert next(path) == "never read"
