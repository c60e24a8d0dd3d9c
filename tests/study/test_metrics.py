import numpy as np
import pytest
from scipy import stats
from sklearn.metrics import auc, matthews_corrcoef

from splcm import registry
from splcm.data import DataSet, Fit
from splcm.matrices import is_positive_definite
from splcm.study.asking.design import MetricEntry
from splcm.study.asking.resolve import resolve
from splcm.study.reusing.store import StoredFit
from splcm.study.running import calling
from splcm.study.running.roc import roc_points
from splcm.study.running.scoring import Scorer, rounding_warning

TRUTH = np.array([[2.0, 1, 0], [1, 2, 0], [0, 0, 2]])
SCORER = Scorer([*map(MetricEntry.declared_as, registry.Catalogue().all(registry.Metric).values())])


def score(estimate, truth, precision=None, roc=(), held_out=None):
    data = DataSet(None, truth, held_out=held_out)
    return SCORER.scores(StoredFit({"roc": roc}, estimate, precision), data)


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
    assert list(roc_points(path, TRUTH, 0.25, False, "covariance")) == [[0, 0], [0, 1], [1, 1]]
    assert list(roc_points(path, TRUTH + 0.1, 0.25, False, "covariance")) == []
    assert next(path) == "never read"


def test_the_further_metrics_match_their_formulas():
    estimate = TRUTH + np.array([[1, -0.5, 0.25], [-0.5, 0, 0], [0.25, 0, 0.5]])
    points = [[0, 0.2], [0.3, 0.98], [0.1, 0.5]]
    scores = score(estimate, TRUTH, roc=points)
    ratio = np.linalg.inv(TRUTH) @ estimate
    assert (scores["max_norm"], scores["matrix_l1"]) == (1, 1.75)
    assert scores["stein"] == pytest.approx(np.trace(ratio) - np.log(np.linalg.det(ratio)) - 3)
    gap = np.linalg.inv(estimate) - np.linalg.inv(TRUTH)
    assert scores["inverse_error"] == pytest.approx(np.sqrt(np.sum(gap**2)))
    assert scores["auc"] == pytest.approx(auc([0, 0.1, 0.3, 1], [0.2, 0.5, 0.98, 1]))
    assert (score(estimate, TRUTH)["auc"], scores["held_out"]) == (None, None)


def test_real_data_has_the_held_out_likelihood_and_no_metric_of_the_truth():
    rows = np.random.default_rng(0).standard_normal((7, 3))
    scores = score(TRUTH, None, held_out=rows)
    fitted, independent = (
        stats.multivariate_normal(cov=c).logpdf(rows) for c in (TRUTH, np.eye(3))
    )
    assert scores.pop("held_out") == pytest.approx(np.mean(fitted - independent))
    assert scores.pop("positive_definite") == 1
    assert set(scores.values()) == {None}


def test_a_precision_matrix_is_scored_against_the_true_inverse():
    chain = np.eye(4) + 0.4 * (np.eye(4, k=1) + np.eye(4, k=-1))
    omega = chain.copy()
    omega[0, 1] = omega[1, 0] = 0
    scores = score(np.linalg.inv(omega), np.linalg.inv(chain), precision=omega)
    assert (scores["tpr"], scores["fpr"]) == (pytest.approx(2 / 3), 0)
    assert scores["inverse_error"] == pytest.approx(0.4 * np.sqrt(2))


def test_zeros_lost_to_rounding_get_a_warning_and_small_entries_do_not():
    lags = np.abs(np.subtract.outer(np.arange(80), np.arange(80)))
    sparse = np.where(lags < 2, 0.4**lags, 0)
    values, vectors = np.linalg.eigh(sparse)
    assert "rounding level" in rounding_warning(1e6 * vectors * values @ vectors.T)
    assert [rounding_warning(A) for A in (sparse, 0.5**lags, 1e-20 * sparse)] == [""] * 3


def precision_row(fit, truth, **keys):
    study = resolve({"name": "any", "methods": ["sample"], "target": "precision"} | keys)
    stored = StoredFit({"roc": [], "warnings": ""}, *fit)
    return Scorer(study.metrics, study.target).row(stored, DataSet(np.eye(2), truth), True)


def test_with_a_precision_target_the_standard_metrics_compare_the_inverses():
    chain = np.eye(4) + 0.4 * (np.eye(4, k=1) + np.eye(4, k=-1))
    omega = chain + np.diag([0.5, 0, 0, 0])
    omega[0, 3] = omega[3, 0] = 0.1
    for fit in (np.linalg.inv(omega), omega), (np.linalg.inv(omega), None):
        row = precision_row(fit, np.linalg.inv(chain), metrics=["matrix_l1", "fdr"])
        assert (row["off_diagonal"], row["matrix_l1"]) == pytest.approx((0.1, 0.6))
        assert (row["tpr"], row["fpr"], row["fdr"], row["true_pairs"]) == (1, 1 / 3, 1 / 4, 3)
    path = [np.eye(4), -np.eye(4), np.linalg.inv(chain)]
    assert list(roc_points(path, np.linalg.inv(chain), 1, False, "precision")) == [[0, 0], [0, 1]]


@pytest.mark.parametrize("p", [60, 150])
def test_a_true_inverse_that_decays_has_no_zeros(p):
    omega = 0.6 ** np.abs(np.subtract.outer(np.arange(p), np.arange(p)))
    row = precision_row((np.eye(p), np.eye(p)), np.linalg.inv(omega))
    assert (row["fpr"], row["true_pairs"]) == (None, p * (p - 1) // 2)


def test_a_singular_precision_matrix_has_norms_and_no_likelihood():
    method = registry.Method("any", lambda data: Fit(precision=np.ones((3, 3))), "", "")
    estimate, _ = calling.call(method, DataSet(np.eye(3)).for_method(np.random.default_rng(0)), {})
    row = precision_row((estimate.covariance, estimate.precision), np.eye(3))
    assert (row["frobenius"], row["kl"]) == (pytest.approx(6**0.5), None)


def test_returning_the_inverse_too_does_not_move_a_methods_zeros():
    method = registry.Method("any", lambda data: Fit(TRUTH, precision=np.linalg.inv(TRUTH)), "", "")
    estimate, _ = calling.call(method, DataSet(np.eye(3)).for_method(np.random.default_rng(0)), {})
    assert estimate.precision is None
