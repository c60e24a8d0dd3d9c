"""The parts of the refit's sampler: blocks, Gibbs steps and the projection."""

import itertools

import numpy as np
import pytest
from problems import draw, moving_average
from scipy.stats import norm

from splcm.solvers.blocks import Blockwise, partition
from splcm.solvers.covariance_lasso import on_support
from splcm.solvers.linalg import deviance, nonzero_pairs
from splcm.solvers.projection import project
from splcm.solvers.spike_slab import _new_place, sweep, turn_into_chances


def blockwise(sigma, S):
    return Blockwise(sigma.copy(), lambda A, columns: A @ S[np.ix_(columns, columns)] @ A.T)


def test_a_block_has_the_whole_deviance_up_to_a_constant_and_keeps_the_inverse():
    sigma, S, variables = moving_average(40), draw(30, 40).S, np.array([3, 4, 5, 20])
    state, change = blockwise(sigma, S), 0.03 * np.random.default_rng(0).normal(size=(4, 4))
    change += change.T
    with state.block(variables) as block:
        residuals = block.C @ block.M @ block.C
        rise = deviance(block.C + change, residuals) - deviance(block.C, residuals)
        block.sigma[:] += change
    assert deviance(state.sigma, S) - deviance(sigma, S) == pytest.approx(rise, abs=1e-4)
    np.testing.assert_allclose(state.K @ state.sigma, np.eye(40), atol=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_a_partition_has_each_variable_once_and_keeps_small_groups_whole(seed):
    rng = np.random.default_rng(seed)
    groups = rng.permutation(100) // 7
    pairs = nonzero_pairs(groups[:, None] == groups)
    blocks = partition(100, 16, pairs, rng.random(len(pairs[0])), rng)
    assert sorted(np.concatenate(blocks)) == list(range(100))
    assert all(0 < len(block) <= 16 for block in blocks)
    assert sum(len(set(groups[block])) for block in blocks) == len(set(groups))


def test_sweeps_of_a_block_agree_with_numerical_integration():
    """Variables 0 and 1 are the block. The third is linked to the first, and stays as it is."""
    n, odds, slab, link = 25.0, 0.5, (0.3, 0.02), 0.4
    S = np.array([[1, 0.3, 0.5], [0.3, 1, 0.1], [0.5, 0.1, 1]])
    a, b, c = np.meshgrid(*[np.linspace(0.2, 3.5, 60)] * 2, np.linspace(-1.5, 1.5, 101))
    regress = np.array([[1, 0, -link], [0, 1, 0]])
    E, det = regress @ S @ regress.T, np.maximum((a - link**2) * b - c**2, 1e-9)
    misfit = (b * E[0, 0] + (a - link**2) * E[1, 1] - 2 * c * E[0, 1]) / det
    density = np.exp(np.where(det > 1e-9, -(n / 2 + 2) * np.log(det) - n / 2 * misfit, -np.inf))
    prior = np.mean([norm.pdf(c, side * slab[0], slab[1] ** 0.5) for side in (-1, 1)], axis=0)
    included, excluded = odds * prior * density * 0.03, density[:, :, 50]
    total = included.sum() + excluded.sum()

    sigma, rng = np.array([[1, 0, link], [0, 1, 0], [link, 0, 1]]), np.random.default_rng(0)
    log_prior, draws = np.where(np.eye(2), -np.inf, np.log(odds)), []
    with blockwise(sigma, S).block(np.arange(2)) as block:
        for _ in range(20_000):
            sweep(*block, n, slab, log_prior, 2, rng)
            draws.append([block.sigma[0, 1] != 0, block.sigma[0, 1], block.sigma[0, 0]])
    variance = (included * a).sum() + (excluded * a[:, :, 50]).sum()
    expected = np.array([included.sum(), (included * c).sum(), variance]) / total
    assert np.mean(draws, axis=0) == pytest.approx(expected, abs=0.01)


def test_the_chances_agree_with_numerical_integration():
    n, slab, log_theta = 30.0, (0.3, 0.02), np.array([-1.0, 0.5, 0.0, -0.3])
    sigma, S, values = moving_average(4), draw(30, 4).S, np.linspace(-1.5, 1.5, 301)
    K = np.linalg.inv(sigma)
    chances = (K @ S @ K).astype(np.float32)
    turn_into_chances(sigma, K, chances, n, slab, log_theta, np.zeros((4, 4)))
    prior = np.mean([norm.pdf(values, side * 0.3, 0.02**0.5) for side in (-1, 1)], axis=0)
    for j, a in itertools.permutations(range(4), 2):
        others = np.delete(np.arange(4), j)
        columns = np.where(others == a, values[:, None], sigma[j, others])
        w = np.insert(columns @ np.linalg.inv(sigma[np.ix_(others, others)]), j, -1, axis=1)
        misfits = np.sum(w @ S * w, axis=1)
        ratios = np.exp(-n * K[j, j] / 2 * (misfits - misfits[150]))
        odds = np.exp(log_theta[j] + log_theta[a]) * (ratios @ prior) * 0.01
        assert chances[j, a] == pytest.approx(odds / (1 + odds), rel=1e-3)


def test_a_swap_tells_apart_places_whose_odds_would_overflow():
    rng, pulls = np.random.default_rng(0), np.array([900.0, 1000.0, 900.0])
    arguments = np.zeros(3), np.full(3, 500.0), -pulls, 1.0, (0.5, 1.0), np.zeros(3), rng
    assert {_new_place(old, *arguments) for old in (0, 1, 2) * 5} == {1}


@pytest.mark.slow
def test_the_projection_by_blocks_is_the_exact_one():
    rng, truth = np.random.default_rng(0), moving_average(140)
    extra = np.triu(rng.random(truth.shape) < 0.01, 2) * rng.normal(0, 0.03, truth.shape)
    target, support = truth + extra + extra.T, truth != 0
    found, exact = project(target, support, rng), on_support(target, support)
    assert not found[~support].any() and (found == found.T).all()
    assert np.abs(found - exact).max() < 0.1 * np.abs(truth - exact).max()
