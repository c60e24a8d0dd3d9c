"""The parameters that spell out the paper's conventions, and the methods' ROC paths."""

from pathlib import Path

import numba
import numpy as np
import pandas as pd
import pytest
from problems import draw, moving_average, off

import splcm
from splcm import registry
from splcm.analysis.published import published_cells
from splcm.data import OracleData
from splcm.methods.proxcov import _formal_deviance
from splcm.metrics.norms import frobenius, off_diagonal, operator
from splcm.metrics.support import fpr, tpr
from splcm.solvers import flare
from splcm.solvers.flare import flare_start, flare_step
from splcm.solvers.linalg import count_pairs
from splcm.study.asking.studyfile import all_keys
from splcm.study.running.simulation import paper_data_set
from splcm.tuning.splits import random_splits


def conventions(study):
    entries = [each for each in all_keys({"extends": study})["methods"] if isinstance(each, dict)]
    return {each["name"]: {k: v for k, v in each.items() if k != "name"} for each in entries}


CONVENTIONS, CONVERGED = conventions("paper"), conventions("converged")
PACKAGE_FITS = pd.read_csv(Path(__file__).parents[1] / "data/package_fits.csv")
MULTIPLY = numba.njit(flare._multiply)
METRICS = off_diagonal, frobenius, operator, tpr, fpr


def fit(name, data, truth=None, **parameters):
    truth = moving_average(data.p) if truth is None else truth
    return registry.methods()[name].function(OracleData(**vars(data), truth=truth), **parameters)


def tried(result, name):
    return list(dict.fromkeys(record[name] for record in result.search))


def as_in_paper(name, model, n, p, replicate):
    """The estimate and the truth."""
    data = paper_data_set(model, n, p, replicate)
    method = registry.methods()[name].function
    return method(data.for_method(None), **CONVENTIONS[name]).covariance, data.truth


@pytest.mark.parametrize("name", PACKAGE_FITS["method"].unique())
def test_the_fits_of_the_real_r_packages_are_matched_to_four_decimals(name):
    for row in PACKAGE_FITS.query("method == @name").itertuples():
        estimate, truth = as_in_paper(name, row.model, row.n, row.p, row.replicate)
        errors = [metric(estimate, truth) for metric in METRICS[:3]]
        assert errors == pytest.approx([row.off_diagonal, row.frobenius, row.operator], abs=5e-5)
        assert count_pairs(estimate) == row.pairs


@pytest.mark.parametrize(("name", "pairs"), [("splcm", 286), ("spcov", 285)])
def test_a_small_search_goes_on_to_the_dense_fit_that_the_real_packages_choose(name, pairs):
    """The counts are those of flare 1.7.0.1 with glmnet 4.1.6, and of covglasso 1.0.3."""
    assert count_pairs(as_in_paper(name, "ma1", 20, 25, 0)[0]) == pairs


@pytest.mark.parametrize(
    "cell", [("splcm", "random", 100, 50), ("soft", "hub", 100, 50), ("spcov", "hub", 100, 100)]
)
def test_a_published_cell_comes_out_to_the_printed_digit(cell):
    fits = [as_in_paper(*cell, replicate) for replicate in range(20)]
    means = {metric.__name__: np.mean([metric(*each) for each in fits]) for metric in METRICS}
    printed = {name: round(x, 3 if name in ("tpr", "fpr") else 2) for name, x in means.items()}
    published = [x for x in published_cells() if (x.method, x.model, x.n, x.p) == cell]
    assert printed == {each.metric: each.published for each in published}


def plain_flare(A, n, rhos):
    """The iteration in double precision, one column at a time, as solvers/flare.py states it."""
    p = len(A)
    sizes = (p**0.5, p / np.log(p), p) if p < n else (n / np.log(n), n - 1, p)
    B = np.zeros((p, p))
    for j, e in enumerate(np.eye(p)):
        alpha, beta, mu = np.zeros((3, p))
        sets = [np.argsort(-A[j])[: int(np.ceil(size))] for size in sizes]
        for rho in rhos:
            for kept, most, tol in zip(sets, (10_000, 2000, 1000), (1e-4, 1e-4, 1e-3), strict=True):
                C = A[np.ix_(kept, kept)]
                T = np.abs(C @ C).sum(axis=1).max()
                for _ in range(most):
                    a = np.clip(e[kept] - C @ beta[kept] - mu[kept], -rho, rho)
                    b = beta[kept] - C @ (C @ beta[kept] + a + mu[kept] - e[kept]) / T
                    b -= np.clip(b, -1 / T, 1 / T)
                    step = a + C @ b - e[kept]
                    moves = abs(a - alpha[kept]).sum(), abs(b - beta[kept]).sum(), abs(step).max()
                    is_steady = np.count_nonzero(b) == np.count_nonzero(beta[kept])
                    alpha[kept], beta[kept], mu[kept] = a, b, mu[kept] + step
                    if is_steady and max(moves) <= tol:
                        break
            sets = [np.union1d(kept, np.flatnonzero(beta)) for kept in sets]
        B[j] = beta
    return np.where(abs(B) <= abs(B.T), B, B.T)


@pytest.mark.parametrize(("n", "p"), [(40, 5), (12, 19)])
def test_the_vector_kernel_of_flare_is_the_plain_iteration(n, p):
    A, rhos = draw(n, p).S + np.eye(p) / np.sqrt(n), [0.4, 0.2]
    state = flare_start(A, n)
    for rho in rhos:
        state = flare_step(A, rho, state)
    assert state.omega == pytest.approx(plain_flare(A, n, rhos), abs=3e-4)


@pytest.mark.parametrize("count", [1, 2, 6, 7, 13, 14, 27])
def test_flares_product_is_right_for_every_width_of_panel(count):
    width, rng = count * flare._LANES, np.random.default_rng(count)
    A, x = rng.normal(size=(9, width)).astype("f4"), rng.normal(size=9).astype("f4")
    rows, out = np.array([7, 0, 3, 4, 8]), np.full(width + 1, np.nan, "f4")
    MULTIPLY(A.ravel(), width, x, rows, 4, out)
    assert out[:-1] == pytest.approx(x[rows[:4]] @ A[rows[:4]], abs=1e-5)
    assert np.isnan(out[-1])


@pytest.mark.parametrize("name", CONVENTIONS)
@pytest.mark.parametrize(("n", "p"), [(10, 1), (12, 2), (8, 11), (60, 7)])
def test_the_conventions_work_at_any_size(name, n, p):
    result = fit(name, draw(n, p), **CONVENTIONS[name])
    assert np.linalg.eigvalsh(result.covariance)[0] > 0
    assert all(np.isfinite(step).all() for step in result.path)


def test_the_rule_for_rho_starts_at_the_smaller_extreme_and_skips_values_from_one():
    S = np.array([[9, 4, -2], [4, 9, 0], [-2, 0, 9.0]])
    result = fit("clime", splcm.Data(S, 50, None), rho={"points": 5, "down_to": 1 / 256})
    assert tried(result, "rho") == pytest.approx([1 / 2, 1 / 8, 1 / 32, 1 / 128])
    one_sign = fit("clime", splcm.Data(abs(S), 50, None), rho={"points": 2, "down_to": 0.1})
    assert tried(one_sign, "rho") == pytest.approx([0.4])
    with pytest.raises(ValueError, match=r"its rule ends at 1\.8: let it go further down"):
        fit("clime", splcm.Data(S, 50, None), rho={"points": 2, "down_to": 0.9})


def test_rules_for_lambda_start_at_the_empty_graph():
    data = splcm.Data(np.array([[1, 0.33], [0.33, 1]]), 50, None)
    assert tried(fit("spcov", data, lam={"step": 0.1}), "lam") == pytest.approx(
        [0.4, 0.3, 0.2, 0.1]
    )
    result = fit("splcm", data, weights="identity", lam={"points": 3, "down_to": 0.01})
    assert tried(result, "lam") == pytest.approx([0.33, 0.033, 0.0033])
    assert [record["pairs"] for record in result.search] == [0, 1, 1]


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("splcm", {"lam": {"points": 30}}, "lam must be a number, a list, or a rule such as"),
        ("splcm", {"rho": {"points": 2.5, "down_to": 0.1}}, "rho.points must be a whole number"),
        ("pendual", {"lam": {"points": 5, "down_to": 2}}, "lam.down_to is a share of the top"),
        ("spcov", {"lam": {"step": 0}}, "lam.step must be a finite positive number"),
        ("spcov", {"lam": {"step": 1e-9}}, "too far for steps of 1e-09"),
        ("spcov", {"likelihood_tol": -1}, "likelihood_tol must be a finite positive number"),
        ("splcm", {"follow": "glmnet", "penalty": "mcp"}, "solves a plain lasso"),
        ("splcm", {"follow": "flare", "weights": "identity"}, "which these weights do not use"),
        ("soft", {"biased": "no"}, "biased must be true or false"),
        ("proxcov", {"density_step": 0.5}, "must not exceed density=0.2"),
        ("proxcov", {"indefinite": True, "refit": True}, "indefinite needs"),
    ],
)
def test_a_bad_convention_is_named(name, parameters, message):
    with pytest.raises(ValueError, match=message):
        fit(name, draw(30, 4), **parameters)


def test_soft_can_centre_each_part_and_divide_by_n():
    X = draw(40, 6).Y + 3
    Y = (X - X.mean(axis=0)) * np.sqrt(40 / 39)
    data, again = (splcm.Data.from_rows(Y, np.random.default_rng(1)) for _ in range(2))
    result = fit("soft", data, lam=[0.3, 0.1], centre_parts=True, biased=True)

    def estimate(rows, lam):
        return splcm.pd_soft_threshold(np.cov(rows.T, bias=True), lam)

    losses = [
        np.sum((estimate(np.delete(Y, rows, axis=0), 0.3) - np.cov(Y[rows].T, bias=True)) ** 2)
        for rows in random_splits(again)
    ]
    assert result.search[0]["cv_loss"] == pytest.approx(np.mean(losses))
    assert result.covariance == pytest.approx(estimate(X, result.tuning["lam"]))


def test_spcov_with_a_tight_likelihood_tolerance_reaches_the_minimum():
    data = draw(60, 10)
    minimum = splcm.covariance_lasso(data.S, 0.1)
    tight, loose = (fit("spcov", data, lam=0.1, likelihood_tol=tol) for tol in (1e-12, 1e-2))
    assert tight.covariance == pytest.approx(minimum, abs=1e-6)
    assert np.abs(loose.covariance - minimum).max() > 1e-3


def test_proxcov_on_consecutive_folds_needs_no_luck_and_steps_by_a_share_of_the_pairs():
    data = splcm.Data.from_rows(draw(100, 16).Y, None)
    result = fit("proxcov", data, density=0.15, density_step=0.05, shuffle=False)
    assert tried(result, "k") == [0, 6, 12, 18]


def test_the_formal_deviance_skips_only_a_negative_determinant():
    assert _formal_deviance(np.diag([1, -0.01, -1]), np.eye(3)) == pytest.approx(np.log(0.01) - 100)
    assert _formal_deviance(np.diag([1, 1, -1.0]), np.eye(3)) == np.inf


@pytest.mark.parametrize("name", ["spcov", "proxcov", "pendual", "splcm", "splcm_oracle"])
@pytest.mark.parametrize("on_papers_grid", [False, True])
def test_a_path_reaches_the_dense_end_without_long_steps(name, on_papers_grid):
    result = fit(name, draw(100, 20), **CONVERGED[name] if on_papers_grid else {})
    path = list(result.path)
    pairs = np.array([count_pairs(step) for step in path])
    assert pairs[0] <= 4 and pairs[-1] == 190 and len(path) < 112
    assert np.all(np.diff(pairs) <= np.maximum(pairs[:-1] / 2, 10))
    assert all(np.linalg.eigvalsh(step)[0] > 0 for step in path)
    assert np.any(off(result.covariance))
