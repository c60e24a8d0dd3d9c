"""The checks of rows: each finds its own fault, undoes it, and leaves honest rows alone."""

import numpy as np
import pytest
from scipy import signal, stats
from sklearn.datasets import load_diabetes, load_iris, load_wine

from splcm.estimators.reviewed import sample_of
from splcm.estimators.rows import series, shapes
from splcm.estimators.rows.groups import Groups
from splcm.estimators.rows.review import Reviewer


def noise(n, p, seed=0):
    return np.random.default_rng(seed).normal(size=(n, p))


def autoregression(rows, *coefficients):
    return signal.lfilter([1], [1, *np.negative(coefficients)], rows, axis=0)


def review(rows, **options):
    return Reviewer(str, **options).review(rows)


@pytest.mark.parametrize("shape", [(15, 6), (40, 2), (100, 30), (30, 400)])
def test_honest_rows_are_left_alone(shape):
    rng = np.random.default_rng(0)
    for _ in range(3):
        z = rng.normal(size=shape) + rng.normal(size=(shape[0], 1))
        heavy = z / np.sqrt(rng.chisquare(8, (shape[0], 1)))
        for rows in z, heavy, np.exp(z), rng.poisson(0.3, shape), np.sign(z), 1e150 * z:
            found = review(rows, labels={"site": np.arange(shape[0]) % (shape[0] // 4)})
            assert len(found.used) == shape[0] and not found.is_series and found.groups is None


def test_a_sorted_table_is_no_series():
    diabetes = load_diabetes().data
    for rows in load_wine().data, load_iris().data, diabetes[np.argsort(diabetes[:, 4])]:
        assert series.lag_one(rows) > 0.2
        np.testing.assert_array_equal(sample_of(rows, review(rows)).rows, rows)


def test_a_shared_filter_recovers_its_coefficients_and_innovations():
    innovations = noise(500, 10)
    found = series.filtered(autoregression(innovations, 0.9, -0.4))
    np.testing.assert_allclose(found.coefficients, [[0.9, -0.4]], atol=0.04)
    assert np.corrcoef(found.rows[:, 0], innovations[2:, 0])[0, 1] > 0.99


def test_columns_with_filters_of_their_own_keep_their_own_correlation():
    rows = noise(4000, 3) + noise(4000, 1, seed=1)
    rows[:, :2] = autoregression(rows[:, :2], 0.9)
    sample = sample_of(rows, review(rows))
    implied = np.corrcoef(sample.rows.T) * sample.attenuation
    assert implied[0, 1:] == pytest.approx([0.5, 0.5 * np.sqrt(1 - 0.9**2)], abs=0.04)
    assert sample.rows.var(axis=0) == pytest.approx(rows.var(axis=0))


def test_a_slow_signal_under_quick_noise_is_not_filtered_away():
    rows = 0.6 * autoregression(noise(400, 1, seed=1), 0.9) + noise(400, 5)
    sample = sample_of(rows, review(rows))
    assert np.array_equal(sample.rows, rows) and 20 < sample.worth < 200


def test_helmerts_contrasts_are_orthonormal_and_free_of_the_groups_means():
    groups = Groups(list("abacbadbb"))
    H = groups.contrasts(np.eye(9))
    H[:, [3, 6]] = 0
    np.testing.assert_allclose(H @ H.T, np.eye(9 - 4), atol=1e-12)
    np.testing.assert_allclose(H @ np.eye(4)[groups.codes], 0, atol=1e-12)


def test_many_labels_are_groups_and_a_few_are_pointed_out():
    people = np.arange(120) // 4
    rows = noise(120, 6) + noise(30, 6, seed=1)[people]
    assert review(rows, labels={"visit": np.arange(120) % 4, "who": people}).label == "who"
    batches = np.arange(120) % 2
    found = review(noise(120, 6) + 3 * batches[:, None], labels={"batch": batches})
    assert found.groups is None and not found.is_series and "groups=X['batch']" in found.notes[0]


def test_the_weeks_of_a_series_are_no_groups():
    found = review(noise(140, 8).cumsum(axis=0), labels={"week": np.arange(140) // 7})
    assert found.is_series and found.groups is None


def test_a_crash_is_data_and_a_failed_run_is_not():
    returns = noise(120, 30) + noise(120, 1, seed=1)
    crash, failed = returns.copy(), returns.copy()
    crash[50] -= 14
    failed[50] = 30 * noise(1, 30, seed=2)
    assert review(crash).failed == [] and review(crash).notes[0].startswith("kept 50")
    assert review(failed).failed == [50]


@pytest.mark.parametrize(
    ("n", "ones", "both"), [(40, 1, 1), (40, 4, 3), (100, 10, 5), (300, 90, 42)]
)
def test_the_p_value_of_two_indicators_is_near_fishers_and_not_far_below(n, ones, both):
    rows = np.zeros((n, 2))
    rows[:ones, 0] = rows[ones - both : 2 * ones - both, 1] = 1
    r, pair = np.corrcoef(rows.T)[0, 1:], (np.array([0]), np.array([1]))
    exact = stats.hypergeom.sf(both - 1, n, ones, ones)
    assert 0.5 < shapes.permutation_p_values(r, n, rows, pair)[0] / exact < 3
