"""The refit's sampler, which averages Σ over supports under a prior that it learns.

Pair (j, k) is non-zero with the odds θ_j·θ_k·favour_jk, and is then drawn from a slab. A *pass*
draws θ and the slab, cuts the variables into blocks, and sweeps each block several times. Few
variables are one block. docs/mathematics.md gives the model and the reasons for the schedule.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, gammaln

from splcm.matrices import Matrix, Vector
from splcm.solvers.blocks import Blockwise, Indices, partition
from splcm.solvers.linalg import Entries, nonzero_pairs, root
from splcm.solvers.sparse import Symmetric, compact, dense
from splcm.solvers.spike_slab import Slab, sweep, turn_into_chances

Chances = NDArray[np.float32]

_SMALLEST_BLOCK, _LARGEST_BLOCK = 64, 128
_WARM_UP, _BURN_IN = 0.2, 0.3  # the shares of the passes after which they end
_WIDENING = 6  # sampling variances of a correlation, times the share of the warm-up that is left
_LEAST_CHANCE, _MOST_CANDIDATES = 1e-3, 20  # of a pair that shapes the blocks, and per variable
_EVENNESS = 2.0 ** np.arange(-2, 7)  # the values of α, from a few hubs to equal degrees


class Posterior(NamedTuple):
    """The mean of the draws of Σ, and each pair's probability of being non-zero."""

    mean: Matrix
    inclusion: Chances


def posterior(
    R: Matrix,
    ridge: float,
    n: float,
    start: Matrix,
    log_favour: Matrix | float,
    sweeps: int,
    rng: np.random.Generator,
    on_pass: Callable[[int, int], object] = lambda done, passes: None,
) -> Posterior:
    """Sample Σ given n rows whose second moment is R + ridge·I. The chain overwrites `start`."""
    p, hinted = len(R), _hinted_degrees(R, n)
    is_whole = p <= _LARGEST_BLOCK
    repeats = int(np.clip(p // 80, 4, 12))  # sweeps in a pass, whose other work grows faster with p
    passes = max(sweeps // repeats, 2)
    first_kept = int(_BURN_IN * passes)
    log_favour = np.broadcast_to(log_favour, R.shape)
    sandwich = _sandwich(R, ridge)
    chain = Blockwise(start, sandwich)
    slab = _detectable(p, n), 0.0
    mean, inclusion, screenings = np.zeros(R.shape), np.zeros(R.shape, np.float32), 0
    for done in range(passes):
        pairs = nonzero_pairs(chain.sigma)
        slab = _draw_slab(np.abs(chain.sigma[pairs]), slab, p, n, rng)
        degrees = np.bincount(np.concatenate(pairs), minlength=p).astype(float)
        if (left := 1 - done / (_WARM_UP * passes)) > 0:
            # A wider slab lets wrong pairs shrink away. It waits until the chain has settled,
            # because cliques that shrink from the start often do not recover.
            if left < 0.5:
                slab = slab[0], slab[1] + left * _WIDENING / n
            # The drawn θ would let a weak hub grow only one rare pair at a time.
            degrees = np.maximum(degrees, hinted)
            log_theta = _warm_log_propensities(degrees)
        else:
            log_theta = _draw_log_propensities(degrees, rng)

        if done % 2 == 0:  # screening all pairs costs about as much as the rest of a pass
            chances = sandwich(_roughly(chain.K), np.arange(p))
            turn_into_chances(chain.sigma, chain.K, chances, n, slab, log_theta, log_favour)
            if done >= first_kept:
                inclusion += chances
                screenings += 1

        blocks = [np.arange(p)] if is_whole else _blocks(pairs, chances, degrees.max(), rng)
        for variables in blocks:
            log_prior = log_favour[np.ix_(variables, variables)]
            log_prior += np.add.outer(log_theta[variables], log_theta[variables])
            np.fill_diagonal(log_prior, -np.inf)
            with chain.block(variables) as block:
                sweep(*block, n, slab, log_prior, repeats, rng)
        if done >= first_kept:
            mean += chain.sigma
        on_pass(done + 1, passes)
    mean /= passes - first_kept
    return Posterior(mean, (inclusion + inclusion.T) / np.float32(2 * screenings))


def _sandwich(R: Matrix, ridge: float) -> Callable[[Symmetric, Indices], NDArray]:
    """The function that gives A·(R + ridge·I)[columns, columns]·Aᵀ, in the precision of A.

    It works through a root of R, which has no more columns than the data have rows.
    """
    F = root(R)

    def sandwich(A: Symmetric, columns: Indices) -> NDArray:
        W = A @ F[columns].astype(A.dtype, copy=False)
        result = dense(A @ A.T)
        result *= ridge
        result += W @ W.T
        return result

    return sandwich


def _roughly(K: Matrix) -> Symmetric:
    """K as precisely as the screening needs it, in the storage that multiplies fastest."""
    rough: NDArray = K.astype(np.float32)
    rough[np.abs(rough) < 1e-5] = 0
    return compact(rough)


def _blocks(
    pairs: Entries, chances: Chances, most_pairs: float, rng: np.random.Generator
) -> list[Indices]:
    """Blocks that hold most of the present pairs and of the likely ones, and that vary by pass.

    A pair whose variables are in different blocks stays as it is for the pass. So the blocks grow
    with the most pairs that one variable has.
    """
    p, flat = len(chances), chances.ravel()
    likely, most = np.flatnonzero(flat > _LEAST_CHANCE), _MOST_CANDIDATES * p
    if len(likely) > most:
        likely = likely[np.argpartition(flat[likely], -most)[-most:]]
    wanted = tuple(np.hstack([pairs, np.divmod(likely, p)]))
    urgency = np.concatenate([np.ones(len(pairs[0])), flat[likely]])
    size = int(np.clip(3 * most_pairs, _SMALLEST_BLOCK, _LARGEST_BLOCK))
    return partition(p, size, wanted, urgency * rng.random(len(urgency)), rng)


def _hinted_degrees(R: Matrix, n: float) -> Vector:
    """A generous guess at each variable's number of pairs, which is zero unless it seems a hub.

    A hub's squared correlations have a sum that stands out even where none of them does alone. Each
    of its pairs is taken to add 3/n.
    """
    sums = n * np.einsum("jk,jk->j", R, R)
    excess = sums - np.median(sums)
    deviation = 1.48 * np.median(np.abs(excess))  # the standard one, if the sums are normal
    return np.where(excess > 3 * deviation, np.minimum(excess / 3, len(R)), 0)


def _warm_log_propensities(degrees: Vector) -> Vector:
    """The log θ that expects these degrees, and that leaves a variable with none some chance."""
    degrees = np.maximum(degrees, np.clip(degrees.mean(), 0.05, 1))
    return np.log(degrees / np.sqrt(degrees.sum()))


def _detectable(p: int, n: float) -> float:
    """About the largest correlation that chance gives a variable."""
    return math.sqrt(2 * math.log(p) / n)


def _draw_slab(sizes: Vector, slab: Slab, p: int, n: float, rng: np.random.Generator) -> Slab:
    """The slab, given the absolute values of the pairs. Before the first draw its spread is 0."""
    centre, spread = slab
    if spread:  # a small pair may have come from the half that has the other sign
        is_own_half = rng.random(len(sizes)) < expit(2 * sizes * centre / spread)
        sizes = np.where(is_own_half, sizes, -sizes)
    # Made-up observations keep the slab proper when there are no pairs.
    spread = (np.sum((sizes - centre) ** 2) + 2 / n) / rng.chisquare(len(sizes) + 2)
    count = len(sizes) + 1
    centre = rng.normal((sizes.sum() + _detectable(p, n)) / count, math.sqrt(spread / count))
    # A centre below the standard error of a correlation could not be told from the spike.
    return max(centre, 1 / math.sqrt(n)), float(spread)


def _draw_log_propensities(degrees: Vector, rng: np.random.Generator) -> Vector:
    """log θ, taking θ as a multiple of Gamma(α) and each degree as Poisson with a mean ∝ θ."""
    p, ends, alpha = len(degrees), degrees.sum(), _EVENNESS
    evidence = gammaln(alpha[:, None] + degrees).sum(axis=1) - p * gammaln(alpha)
    evidence += p * alpha * np.log(alpha) - (p * alpha + ends) * np.log(alpha + (ends + 1) / p)
    theta = rng.standard_gamma(alpha[np.argmax(evidence + rng.gumbel(size=len(alpha)))] + degrees)
    odds = rng.standard_gamma(ends / 2 + 1) / rng.standard_gamma((p * (p - 1) - ends) / 2 + 1)
    return np.log(theta / theta.mean()) + math.log(odds) / 2
