import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from problems import draw, moving_average, reference, seeded, seeds
from scipy.optimize import linprog

import splcm
from splcm.solvers import simplex
from splcm.solvers.clime import clime_path


def highs(A, j, rho):
    e = np.eye(len(A))[j]
    bounds = np.r_[rho + e, rho - e]
    result = linprog(np.ones(2 * len(A)), A_ub=np.block([[A, -A], [-A, A]]), b_ub=bounds)
    return None if result.status == 2 else result.x[: len(A)] - result.x[len(A) :]


def symmetrised(B):
    return np.where(np.abs(B) <= np.abs(B.T), B, B.T)


def columns(A, rhos, which, by_sifting=False):
    """The unsymmetrised solutions for a matrix with a unit diagonal, by ρ and by column."""
    p, steps = len(A), []
    bases = np.zeros((p, 2 * p), np.int8)
    for span in zip([1.0, *rhos], rhos, strict=False):
        out = np.zeros((len(which), 1, p))
        arguments = (np.array(span), bases, np.array(which), by_sifting, out)
        assert simplex.solve_columns(A, np.ones(p), *arguments) == simplex.SOLVED
        steps.append(out[:, 0])
    return np.array(steps)


@pytest.mark.slow
def test_sifting_finds_the_solution_of_the_whole_problem():
    A = np.corrcoef(draw(100, 900).Y.T) * 0.9 + 0.1 * np.eye(900)
    rhos, which = [0.3, 0.2, 0.15, 0.1], [0, 451, 899]
    sifted = columns(A, rhos, which, by_sifting=True)
    assert sifted == pytest.approx(columns(A, rhos, which), abs=1e-10)
    assert np.count_nonzero(sifted[-1]) > 100


@pytest.mark.parametrize(("S", "answer"), reference("clime"))
def test_agrees_with_stored_linear_programmes(S, answer):
    assert splcm.clime(answer["input"], answer["rho"]) == pytest.approx(
        np.array(answer["omega"]), abs=1e-6
    )


@pytest.mark.slow
@seeded(12)
@given(seeds, st.integers(1, 10), st.integers(3, 30), st.floats(0.001, 0.7))
def test_agrees_with_highs_on_unequal_scales(seed, p, n, rho):
    scale = np.exp(np.random.default_rng(seed).normal(size=p))
    A = (draw(n, p, seed).S + 0.1 * np.eye(p)) * np.outer(scale, scale)
    expected = symmetrised(np.array([highs(A, j, rho) for j in range(p)]))
    assert splcm.clime(A, rho) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    "A",
    [
        moving_average(12, 0.5),
        0.5 * np.eye(12) + 0.5,
        np.kron(moving_average(4), np.ones((3, 3))) * 0.75 + 0.25 * np.eye(12),
        np.eye(5),
    ],
    ids=["toeplitz", "equicorrelated", "triplicated", "identity"],
)
def test_ties_and_degenerate_pivots_end_at_the_optimal_value(A):
    rhos = [0.5, 1 / 3, 0.25, 0.1, 0.01, 0.0]
    for rho, B in zip(rhos, columns(A, rhos, range(len(A))), strict=True):
        assert np.abs(B @ A - np.eye(len(A))).max() <= rho + 1e-9
        assert np.abs(B[1]).sum() == pytest.approx(np.abs(highs(A, 1, rho)).sum(), abs=1e-8)


def test_large_problems_form_no_tableau_and_stay_exact():
    A = np.corrcoef(draw(200, 620).Y.T) * 0.9 + 0.1 * np.eye(620)
    b = columns(A, [0.15, 0.09], [7])[1, 0]
    residual = A @ b - np.eye(620)[7]
    rows, used = np.abs(residual) > 0.09 - 1e-9, b != 0
    assert used.sum() > 20 and np.abs(residual).max() <= 0.09 + 1e-9
    # A feasible dual point with the same value proves optimality.
    y = np.linalg.solve(A[np.ix_(used, rows)], np.sign(b[used]))
    assert np.abs(A[:, rows] @ y).max() <= 1 + 1e-8
    assert y @ np.eye(620)[7, rows] - 0.09 * np.abs(y).sum() == pytest.approx(np.abs(b).sum())


def test_a_path_on_two_threads_equals_separate_solves():
    A, rhos = draw(20, 25).S + 0.2 * np.eye(25), np.geomspace(0.5, 0.005, 10)
    for rho, omega in zip(rhos, clime_path(A, rhos, n_jobs=2), strict=True):
        assert omega == pytest.approx(splcm.clime(A, rho), abs=1e-9)


def test_the_ends_of_the_path():
    S = draw(40, 8).S
    assert not splcm.clime(S, 1.5).any()
    assert splcm.clime(S, 0) == pytest.approx(np.linalg.inv(S))
    assert splcm.clime(S * 1e-12, 0.1) * 1e-12 == pytest.approx(splcm.clime(S, 0.1))


def test_a_singular_matrix_has_no_solution_for_small_rho():
    S = draw(5, 10).S
    assert any(highs(S, j, 0.01) is None for j in range(10))
    with pytest.raises(ValueError, match="S is singular"):
        splcm.clime(S, 0.01)


@pytest.mark.parametrize("p", [16, 17, 23, 42])
def test_the_tableau_gives_the_solutions_that_single_solves_find_without_it(p):
    A, rhos = draw(30, p).S + np.eye(p) / 5, [0.3, 0.1, 0.03, 0.01]
    for rho, omega in zip(rhos, clime_path(A, rhos), strict=True):
        assert omega == pytest.approx(splcm.clime(A, rho), abs=1e-9)
