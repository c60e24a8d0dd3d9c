import numpy as np
import pytest
from problems import draw, moving_average, off, soft

import splcm
from splcm import registry
from splcm.methods.splcm import splcm as fit_splcm
from splcm.tuning import precision, progress
from splcm.tuning.criteria import BIC
from splcm.tuning.precision import clime_precisions


def bic(data, sigma):
    if np.linalg.eigvalsh(sigma)[0] <= 0:
        return np.inf
    misfit = np.linalg.slogdet(sigma)[1] + np.trace(np.linalg.solve(sigma, data.S))
    return data.n * misfit + np.log(data.n) * np.count_nonzero(off(sigma)) / 2


def clime_path(data, rho):
    rhos, solver, _ = clime_precisions(data, rho)
    solve = solver(data)
    return [omega for value in rhos if (omega := solve(value, True)) is not None]


@pytest.mark.parametrize("n", [200, 25])
def test_bic_ends_early_at_the_minimum_of_the_formula(n):
    data, grid, seen = draw(n, 30), np.geomspace(1, 0.001, 60), []
    with progress(seen.append):
        fit = splcm.tune(data, soft, grid, "bic")
    scores = [bic(data, soft(data.S, lam)) for lam in grid]
    assert fit.tuning == {"lam": grid[np.argmin(scores)]} and not fit.at_edge
    assert seen == fit.search and len(seen) < len(grid) == len(list(fit.path))
    assert [record["bic"] for record in seen] == pytest.approx(scores[: len(seen)])


def test_a_choice_at_the_end_of_a_short_grid_is_flagged():
    assert splcm.tune(draw(200, 20), soft, [0.9, 0.6, 0.4], "bic").at_edge == ("lam",)


def test_cross_validation_scores_only_held_out_rows():
    data, grid = draw(40, 6), [0.5, 0.2, 0.0]
    folds = np.array_split(np.arange(40), 4)
    fit = splcm.tune(data, soft, grid, folds=folds)

    def loss(lam, rows):
        train, test = np.delete(data.Y, rows, axis=0), data.Y[rows]
        return np.sum((soft(train.T @ train / 30, lam) - test.T @ test / 10) ** 2)

    expected = [np.mean([loss(lam, rows) for rows in folds]) for lam in grid]
    assert [record["cv_loss"] for record in fit.search] == pytest.approx(expected)
    assert np.array_equal(fit.covariance, soft(data.S, grid[np.argmin(expected)]))


def test_splcm_chooses_what_an_exhaustive_exact_search_would():
    data, lams, rhos = draw(60, 15), np.geomspace(2, 0.02, 25), [0.3, 0.1, 0.03]
    exact = {
        (rho, lam): splcm.sparse_lcm(data.S, splcm.clime(data.S + np.eye(15) / 60**0.5, rho), lam)
        for rho in rhos
        for lam in lams
    }
    rho, lam = min(exact, key=lambda key: bic(data, exact[key]))
    fit = fit_splcm(data, lam=lams, rho=rhos)
    assert fit.tuning == {"rho": rho, "lam": lam}
    assert fit.covariance == pytest.approx(exact[rho, lam], abs=1e-7)


def test_the_search_reaches_a_dense_fit_past_the_bumps_in_bic():
    data = draw(300, 20, truth=0.4 * np.eye(20) + 0.6)
    assert np.count_nonzero(fit_splcm(data).covariance) == 400


def test_indefinite_clime_estimates_are_repaired_with_their_zeros():
    data = draw(30, 60, truth=20 * moving_average(60))
    raw = splcm.clime(data.S + np.eye(60) / 30**0.5, 0.04)
    [omega] = clime_path(data, 0.04)
    assert np.linalg.eigvalsh(raw)[0] < 0 < np.linalg.eigvalsh(omega)[0]
    assert np.array_equal(off(omega), off(raw))


def test_bad_grids_and_losses_are_named():
    with pytest.raises(ValueError, match="grid must be"):
        splcm.tune(draw(20, 3), soft, [], "bic")
    with pytest.raises(ValueError, match="loss must be one of"):
        splcm.tune(draw(20, 3), soft, [1, 0], loss="l2")


def test_a_grid_of_whole_numbers_stays_so():
    def band(S, width):
        return sum(np.diag(np.diag(S, k), k) for k in range(-width, width + 1))

    data = draw(200, 6)
    assert splcm.tune(data, band, range(4), "bic").tuning == {"lam": 1}
    assert splcm.tune(data, band, range(4), folds=np.int64(5)).tuning == {"lam": 1}


def test_a_search_with_no_usable_candidate_says_so():
    with pytest.raises(ValueError, match="no value of lam gave"):
        splcm.tune(draw(20, 3), lambda S, lam: -S, [1, 2], "bic")


def test_only_the_default_grid_of_rho_ends_at_the_cap(monkeypatch):
    monkeypatch.setattr(precision, "_MOST_PAIRS", 30)
    data = draw(50, 10)
    pairs = [np.count_nonzero(off(omega)) // 2 for omega in clime_path(data, None)]
    assert max(pairs[:-1]) <= 30 < pairs[-1]
    assert len(clime_path(data, [0.03, 0.02, 0.01])) == 3


@pytest.mark.slow
@pytest.mark.parametrize(("model", "n", "p"), [("unequal_variances", 100, 50), ("banded", 50, 100)])
def test_a_path_crosses_a_hump_of_wrong_pairs(model, n, p, monkeypatch):
    # With the true weights, hundreds of wrong pairs enter before the right ones lower BIC.
    rng = np.random.default_rng(0)
    truth = registry.models()[model].function(p, rng)
    data = splcm.Data.from_rows(rng.multivariate_normal(np.zeros(p), truth, n), rng)
    fit = fit_splcm(data, weights=np.linalg.inv(truth))
    monkeypatch.setattr(BIC, "has_turned", lambda *_: False)
    assert fit.tuning == fit_splcm(data, weights=np.linalg.inv(truth)).tuning
    assert np.count_nonzero(fit.covariance * off(truth)) > np.count_nonzero(off(truth)) / 4
