"""The vector code for small matrices gives NumPy's answers at every size of the padding."""

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from problems import moving_average, off, seeded, seeds

from splcm.solvers import padded, sparse
from splcm.solvers.lcm_lasso import _with_pulled_pairs
from splcm.solvers.padded import dot, padded_zeros, subtract_product, subtract_rows
from splcm.solvers.sparse_lcm import LinearCovarianceModel


def with_padding(A, rows=None):
    result = padded_zeros(rows or len(A), A.shape[1])
    result[: len(A), : A.shape[1]] = A
    return result


@numba.njit
def products(whole, upper, row, U, V, p):
    subtract_product(whole, U, V, p, False)
    subtract_product(upper, U, V, p, True)
    subtract_rows(row, V, U, p - 1, len(U))
    return dot(U, len(U) - 1, V[0])


@pytest.mark.slow
@seeded(40)
@given(seeds, st.integers(1, 50), st.integers(1, 9))
def test_products_equal_numpys_and_leave_the_padding_zero(seed, p, count):
    rng = np.random.default_rng(seed)
    A, (U, V) = rng.normal(size=(p, p)), rng.normal(size=(2, count, p))
    row = with_padding(A[-1:])[0]
    whole, upper = (with_padding(A, rows=len(row)) for _ in range(2))
    inner = products(whole, upper, row, with_padding(U), with_padding(V), p)
    expected = with_padding(A - U.T @ V, rows=len(row))
    assert whole.ctypes.data % 64 == 0
    assert whole == pytest.approx(expected) and np.triu(upper) == pytest.approx(np.triu(expected))
    assert row == pytest.approx(expected[p - 1]) and inner == pytest.approx(U[-1] @ V[0])


@seeded(40)
@given(seeds, st.integers(65, 130), st.sampled_from([0, 1, 4, 9, 40]), st.integers(0, 20))
def test_skipping_zeros_gives_the_likelihood_and_sees_what_is_indefinite(seed, p, degree, rank):
    rng = np.random.default_rng(seed)
    A = np.triu(rng.normal(size=(p, p)) * (rng.random((p, p)) < degree / p), 1)
    A = A + A.T + np.diag(rng.random(p))
    F, lowest = rng.normal(size=(p, rank)), np.linalg.eigvalsh(A)[0]
    B = A + (0.01 - lowest) * np.eye(p)
    expected = np.linalg.slogdet(B)[1] + np.vdot(F, np.linalg.solve(B, F))
    assert (padded.sparse_deviance(B, 0.0, F) is None) == (degree == 40)
    assert sparse.deviance_from_root(B, F) == pytest.approx(expected)
    assert sparse.exceeds(A, lowest - 1e-6) and not sparse.exceeds(A, lowest + 1e-6)


@pytest.mark.parametrize("value", [np.nan, np.inf])
@pytest.mark.parametrize("place", [(3, 3), (3, 40)])
@pytest.mark.parametrize("p", [65, 70])  # at 65, the last two variables are in different vectors
def test_an_entry_that_is_not_finite_has_no_likelihood(value, place, p):
    A = np.eye(p)
    A[place] = A[place[::-1]] = value
    assert sparse.deviance_from_root(A, np.ones((p, 2))) == np.inf


def test_single_precision_and_any_layout_are_accepted():
    S, F = moving_average(70).astype(np.float32), np.ones((2, 70), np.float32).T
    double = S.astype(float)
    expected = np.linalg.slogdet(double)[1] + np.vdot(F, np.linalg.solve(double, F))
    assert sparse.deviance_from_root(np.asfortranarray(S), F) == pytest.approx(expected)
    sigma = LinearCovarianceModel(S, np.eye(70), 1e-4).solve(0.1)
    assert off(sigma) == pytest.approx(off(double) - 0.1 * (off(double) != 0))


@seeded(30)
@given(seeds, st.integers(1, 40), st.booleans())
def test_the_working_set_gains_exactly_the_pairs_that_their_gradient_pulls(seed, p, is_uniform):
    rng = np.random.default_rng(seed)
    gradient, root = rng.normal(size=(p, p)), rng.uniform(0.5, 2, p)
    lam = np.ones((1, p)) if is_uniform else rng.choice([0, 0.3, 2, np.inf], (p, p))
    X = np.triu(rng.normal(size=(p, p)) * (rng.random((p, p)) < 0.2), 1)
    places = np.flatnonzero(X)
    found, values = _with_pulled_pairs(places, X.take(places), gradient, lam, root, 0.9, 0.01)
    is_pulled = (np.abs(gradient) - 0.01) * np.outer(root, root) > 0.9 * lam
    assert np.array_equal(found, np.flatnonzero(np.triu(is_pulled | (X != 0), 1)))
    assert np.array_equal(values, X.take(found))
