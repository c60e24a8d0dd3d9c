import numpy as np
import pytest
from problems import draw, moving_average, off

from splcm import Data
from splcm.methods.splcm import splcm
from splcm.methods.splcm_refit import effective_n, sample_from, splcm_refit, standing_out
from splcm.tuning import progress


@pytest.mark.slow
def test_it_improves_on_splcm():
    truth = moving_average(30)
    errors = [
        [np.linalg.norm(off(f(draw(100, 30, seed)).covariance - truth)) for seed in range(3)]
        for f in (splcm_refit, splcm)
    ]
    assert np.mean(errors[0]) < 0.75 * np.mean(errors[1])


@pytest.mark.slow
def test_it_improves_on_splcm_where_the_pairs_form_cliques():
    truth, gains = (np.kron(np.eye(20), np.ones((5, 5))) + np.eye(100)) / 2, []
    for seed in range(40):
        data = draw(100, 100, seed, truth)
        start = splcm(data).covariance
        refit = sample_from(start != 0, data)[0]
        gains.append(np.linalg.norm(off(start - truth)) - np.linalg.norm(off(refit - truth)))
    assert np.mean(gains) > 0


def test_it_finds_next_to_nothing_in_independent_columns():
    assert np.count_nonzero(off(splcm_refit(draw(100, 30, truth=np.eye(30))).covariance)) <= 6


def test_heavy_tails_lower_n_by_the_excess_variance_of_the_products():
    rng = np.random.default_rng(0)
    Y = draw(200, 6).Y / np.sqrt(rng.chisquare(5, (200, 1))) * np.arange(1, 7)
    Z, (j, k) = Y / np.sqrt(np.mean(Y**2, axis=0)), np.triu_indices(6, 1)
    products = Z[:, j] * Z[:, k]
    ratio = products.var(axis=0).sum() / np.sum(1 + products.mean(axis=0) ** 2)
    assert ratio > 1 and effective_n(Data.from_rows(Y, rng)) == pytest.approx(200 / ratio)


@pytest.mark.slow
def test_blocks_find_a_scrambled_chain_from_no_pairs_and_report_their_passes():
    order = np.random.default_rng(0).permutation(150)
    truth, records = moving_average(150)[np.ix_(order, order)], []
    with progress(records.append):
        sigma, inclusion = sample_from(np.eye(150, dtype=bool), draw(300, 150, truth=truth))
    assert np.count_nonzero((sigma != 0) != (truth != 0)) <= 6
    assert np.linalg.eigvalsh(sigma)[0] > 0 and (sigma == sigma.T).all()
    assert inclusion[off(truth) != 0].mean() > 0.95
    assert records[-1] == {"pass": len(records), "passes": len(records)}


@pytest.mark.slow
def test_blocks_survive_duplicated_columns():
    Y = draw(60, 140).Y
    data = Data.from_rows(np.hstack([Y, Y[:, :10]]), np.random.default_rng(0))
    sigma = sample_from(standing_out(data), data)[0]
    twins = np.diag(sigma, 140) / np.sqrt(np.diag(sigma)[:10] * np.diag(sigma)[140:])
    assert np.linalg.eigvalsh(sigma)[0] > 0 and twins.min() > 0.95


@pytest.mark.slow
def test_pairs_with_an_infinite_factor_stay_zero_in_blocks():
    factor = np.ones((130, 130))
    factor[0, 1] = factor[1, 0] = np.inf
    sigma = splcm_refit(draw(200, 130), rho=0.3, penalty_factor=factor, sweeps=60).covariance
    assert sigma[0, 1] == 0 and np.count_nonzero(np.diag(sigma, 1)) > 120
