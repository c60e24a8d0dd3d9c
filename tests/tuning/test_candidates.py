"""Searches over several values, with a user's loss, and with all losses found in one pass."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from problems import draw, moving_average, seeded, seeds, soft

import splcm
from splcm import registry
from splcm.data import OracleData
from splcm.tuning.criteria import CrossValidation

GRIDS = {"lam": [0.6, 0.3, 0.1, 0.0], "gamma": [0.0, 0.1, 0.4]}
COMBINATIONS = [dict(zip(GRIDS, each, strict=True)) for each in itertools.product(*GRIDS.values())]


def solve(S, gamma, lam):
    """Its parameters are in another order than the grids."""
    return (1 - gamma) * soft(S, lam) + gamma * np.eye(len(S))


def largest_error(estimate, S):
    return np.abs(estimate - S).max()


def moment(Y):
    return Y.T @ Y / len(Y)


def with_everything(n=40, p=8):
    data = draw(n, p)
    return OracleData(
        data.S, n, data.rng, data.Y, validation=draw(n, p, 1).Y, truth=moving_average(p)
    )


@pytest.mark.parametrize("by", ["cv", "validation", "truth"])
def test_every_combination_is_scored_by_the_users_loss(by):
    data, folds = with_everything(), np.split(np.arange(40), 4)
    pairs = {
        "cv": [(moment(np.delete(data.Y, rows, 0)), moment(data.Y[rows])) for rows in folds],
        "validation": [(data.S, moment(data.validation))],
        "truth": [(data.S, data.truth)],
    }[by]

    def loss(lam, gamma):
        return np.mean([largest_error(solve(S, gamma, lam), target) for S, target in pairs])

    fit = splcm.tune(data, solve, GRIDS, by, loss=largest_error, folds=folds)
    assert len(fit.search) == 12
    for record in fit.search:
        *_, score = record.values()
        assert score == pytest.approx(loss(record["lam"], record["gamma"]))
    assert loss(**fit.tuning) == min(loss(**each) for each in COMBINATIONS)
    assert np.array_equal(fit.covariance, solve(data.S, **fit.tuning))
    assert [step.tuning for step in fit.path] == [fit.tuning | {"lam": x} for x in GRIDS["lam"]]


def test_bic_chooses_among_the_combinations_and_ignores_the_loss():
    data = draw(100, 8)

    def bic(values):
        sigma = solve(data.S, **values)
        misfit = np.linalg.slogdet(sigma)[1] + np.trace(np.linalg.solve(sigma, data.S))
        return 100 * misfit + np.log(100) * np.count_nonzero(np.triu(sigma, 1))

    fit = splcm.tune(data, solve, GRIDS, "bic", loss=largest_error)
    assert fit.tuning == min(COMBINATIONS, key=bic)


def test_a_users_loss_gets_the_precision_matrix_that_was_returned():
    seen = []

    def loss(omega, S):
        seen.append(omega[0, 0])
        return omega[0, 0]

    fit = splcm.tune(
        draw(20, 3), lambda S, x: x * np.eye(3), [4, 2], estimates="precision", loss=loss
    )
    assert set(seen) == {4, 2} and fit.covariance == pytest.approx(np.eye(3) / 2)


def test_a_solver_that_works_in_place_spoils_no_other_candidate():
    def in_place(S, level):
        S[np.abs(S) < level] = 0
        return S

    fit = splcm.tune(draw(200, 6), in_place, [0.7, 0.2])
    assert fit.tuning == {"lam": 0.2} and np.array_equal(
        fit.covariance != 0, moving_average(6) != 0
    )


def test_a_second_value_at_the_end_of_its_grid_is_flagged():
    fit = splcm.tune(draw(200, 8), solve, {"lam": [0.9, 0.1, 0], "gamma": [0.5, 0.9]})
    assert fit.tuning["gamma"] == 0.5 and "gamma" in fit.at_edge


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ({}, "at least one tuning value"),
        ({"lam": [1], "gamma": []}, r"grid\['gamma'\] must be"),
        ({"pairs": [1, 2]}, "has its own 'pairs'"),
    ],
)
def test_bad_grids_are_named(grid, message):
    with pytest.raises(ValueError, match=message):
        splcm.tune(draw(20, 3), solve, grid, "bic")


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("cv_select", {"estimators": ["hard_threshold", "soft_threshold", "scad_threshold"]}),
        ("cv_select", {"estimators": {"hard_poet": {"factors": [0, 1, 2], "lam": [0.3, 0.1, 0]}}}),
        ("cv_select", {"estimators": ["banding", "tapering", "cholesky_banding"]}),
        ("adaptive_lasso_threshold", {"eta": [0.5, 1, 20]}),
        ("adaptive_lasso_threshold", {"diagonal": True}),
        ("adaptive_threshold", {"rule": "scad"}),
        ("adaptive_threshold", {"rule": "adaptive_lasso"}),
        ("novelist", {"delta": [-0.5, 0.3, 1]}),
    ],
    ids=str,
)
@seeded(4)
@given(seed=seeds, n=st.integers(6, 30), p=st.integers(2, 12))
def test_one_pass_gives_the_losses_of_the_candidates_themselves(name, parameters, seed, n, p):
    method = registry.built_in(registry.Method, name)[name].function
    Y = draw(n, p, seed).Y * np.linspace(0.5, 2, p)

    def search():
        return method(
            splcm.Data.from_rows(Y, np.random.default_rng(0)), folds=2, **parameters
        ).search

    quick = search()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(CrossValidation, "targets", None)
        assert quick == [pytest.approx(record) for record in search()]


@pytest.mark.parametrize("name", ["soft", "proxcov", "pendual", "splcm", "clime", "pd_l1"])
def test_a_step_of_a_path_is_the_fit_at_its_tuning_values(name):
    method, data = registry.built_in(registry.Method, name)[name].function, draw(60, 6)
    *_, step = itertools.islice(method(data).path, 4)
    again = method(data, **step.tuning)
    assert step == pytest.approx(again.precision if name == "clime" else again.covariance, abs=0.01)
