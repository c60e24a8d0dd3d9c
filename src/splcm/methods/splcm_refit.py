"""SpLCM refitted by a Gibbs sampler over supports. docs/mathematics.md defines it."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln

from splcm.data import Data, Fit
from splcm.matrices import Matrix, Vector, standardize
from splcm.methods import REAL_FLOOR
from splcm.methods._row_weights import RowFit, weigh_rows
from splcm.methods.splcm import MATRICES, PENALTY, SHRINKAGE, WEIGHTS, Penalty, Weights, splcm
from splcm.registry import Tune, method
from splcm.solvers.covariance_lasso import leave_out, on_support, put_back, set_entry
from splcm.solvers.kernels import kernel
from splcm.solvers.linalg import inverse, map_eigenvalues, off_diagonal, shrink_to_floor
from splcm.solvers.sparse_lcm import EPS
from splcm.solvers.thresholds import product_deviations
from splcm.tuning.grids import PairPenalties

_KEPT = 0.25  # the least posterior probability of a pair in the estimate

_BURN_IN = 0.3
_EVENNESS = 2.0 ** np.arange(-2, 7)  # the values of α, from a few hubs to equal degrees


@method(
    label="SpLCM-refit",
    citation="This project's own estimator; see docs/variants.md.",
    tuned_by="bic",
    real_data={"eps": REAL_FLOOR},
    matrices=MATRICES,
    handles=["heavy_tails"],
    memory=18,
)
def splcm_refit(
    data: Data,
    lam: ArrayLike | None = None,
    rho: ArrayLike | None = None,
    eps: float = EPS,
    penalty: Penalty = PENALTY,
    penalty_factor: ArrayLike | None = None,
    weights: Weights | Matrix = WEIGHTS,
    shrinkage: float = SHRINKAGE,
    sweeps: int = 400,
    robust: bool = False,
    tune: Tune = "bic",
) -> Fit:
    """SpLCM, refitted by averaging over supports under a spike-and-slab prior that is learnt.

    The estimate is the matrix closest to the posterior mean in Kullback–Leibler divergence among
    those that are zero wherever a pair is improbable. The sampler runs for `sweeps` from the SpLCM
    fit that the other parameters describe. `penalty_factor` also divides a pair's prior odds.
    """
    if not isinstance(sweeps, int | np.integer) or sweeps < 10:
        raise ValueError(f"sweeps must be a whole number of at least 10, not {sweeps!r}")
    if tune == "truth":
        raise ValueError(
            "tune='truth' would choose only the fit from which the sampler starts, "
            "and so would not give the refit that is nearest to the truth"
        )
    options = (lam, rho, eps, penalty, penalty_factor, weights, shrinkage)
    if robust:
        weighted = weigh_rows(data)
        return RowFit(**weighted.describe(splcm_refit(weighted.data, *options, sweeps, tune=tune)))
    start = splcm(data, *options, tune=tune)
    R, products = standardize(data.S)
    ridge = np.eye(data.p) / (2 * data.n)  # keeps the chain away from the null space of S
    first = start.covariance / products + ridge
    favour = 1 / np.maximum(PairPenalties(penalty_factor, data.p).factor, 1e-200)
    mean, inclusion = posterior(R + ridge, effective_n(data), first, favour, sweeps, data.rng)
    # Averages of conditional means, unlike averages of draws, can fall just short of definite.
    mean = map_eigenvalues(mean, lambda values: np.maximum(values, ridge[0, 0]))

    sigma = on_support(mean, inclusion >= _KEPT)
    levels = np.quantile(inclusion, 1 - np.geomspace(1e-4, 1, 100))
    path = (np.where(inclusion + np.eye(data.p) >= level, mean * products, 0) for level in levels)
    return replace(start, covariance=shrink_to_floor(sigma * products, eps), path=path)


def effective_n(data: Data) -> float:
    """n, divided by how much more the entries of S vary than they would for Gaussian rows."""
    if data.rows is None or data.p == 1:
        return float(data.n)
    R, products = standardize(data.S)
    observed = off_diagonal(product_deviations(data.rows, data.S) / products) ** 2
    return data.n / max(observed.sum() / off_diagonal(1 + R**2).sum(), 1.0)


def posterior(
    R: Matrix, n: float, start: Matrix, favour: Matrix, sweeps: int, rng: np.random.Generator
) -> tuple[Matrix, Matrix]:
    """The posterior mean of Σ, and each pair's probability of being non-zero.

    Pair (j, k) is non-zero with the odds π·θ_j·θ_k·favour_jk, and is then drawn from
    ½N(μ, s²) + ½N(−μ, s²). The propensities θ and the slab's μ and s are sampled with Σ.
    """
    p = len(R)
    sigma, sides = start.copy(), np.sign(start)
    upper = np.triu(np.ones((p, p), bool), 1)
    mean, inclusion = np.zeros((2, p, p))
    first_kept = int(_BURN_IN * sweeps)
    detectable = centre = math.sqrt(2 * math.log(p) / n)
    for sweep in range(sweeps):
        if sweep == first_kept:
            mean[:] = inclusion[:] = 0
        if sweep % 5 == 0:  # afresh, to shed the rounding error of the updates
            K = inverse(sigma)
            M = K @ R @ K
        linked = sigma != 0
        sizes = (sigma * sides)[linked & upper]
        # Made-up observations keep the slab proper when there are no pairs. A centre below the
        # standard error of a correlation could not be told from the spike.
        spread = (np.sum((sizes - centre) ** 2) + 2 / n) / rng.chisquare(len(sizes) + 2)
        count = len(sizes) + 1
        centre = rng.normal((sizes.sum() + detectable) / count, math.sqrt(spread / count))
        centre = max(centre, 1 / math.sqrt(n))
        theta = _propensities(linked.sum(axis=1) - 1, rng)
        odds = np.outer(theta, theta) * favour
        _sweep(n, sigma, sides, K, M, odds, centre, spread, rng, mean, inclusion)
    visits = 2 * (sweeps - first_kept)
    return (mean + mean.T) / visits, (inclusion + inclusion.T) / visits


def _propensities(degrees: np.ndarray, rng: np.random.Generator) -> Vector:
    """√π·θ, taking θ as Gamma(α) with mean one and each degree as Poisson with a mean ∝ θ."""
    p, ends, alpha = len(degrees), degrees.sum(), _EVENNESS
    evidence = gammaln(alpha[:, None] + degrees).sum(axis=1) - p * gammaln(alpha)
    evidence += p * alpha * np.log(alpha) - (p * alpha + ends) * np.log(alpha + (ends + 1) / p)
    theta = rng.standard_gamma(alpha[np.argmax(evidence + rng.gumbel(size=len(alpha)))] + degrees)
    odds = rng.standard_gamma(ends / 2 + 1) / rng.standard_gamma((p * (p - 1) - ends) / 2 + 1)
    return theta * (math.sqrt(odds) / theta.mean())


@kernel(
    "void(f8, f8[:, ::1], f8[:, ::1], f8[:, ::1], f8[:, ::1], f8[:, ::1], f8, f8, npy_rng, "
    "f8[:, ::1], f8[:, ::1])"
)
def _sweep(
    n: float,
    sigma: Matrix,
    sides: Matrix,
    K: Matrix,
    M: Matrix,
    odds: Matrix,
    centre: float,
    spread: float,
    rng: np.random.Generator,
    mean: Matrix,
    inclusion: Matrix,
) -> None:
    """Draw each entry of each column given the rest, and add up their conditional means.

    `sides` records which half of the slab each pair came from. Given γ, the likelihood of an entry
    is Gaussian (see `solvers.covariance_lasso`), so every draw is exact and positive definite.
    """
    p = len(K)
    k, m, w, z, beta = np.empty(p), np.empty(p), np.empty(p), np.empty(p), np.empty(p)
    for j in range(p):
        gamma, misfit = leave_out(K, M, j, k, m, w, z)
        for a in range(p):
            if a == j:
                continue
            gram = M[a, a] - 2 * k[a] * m[a]
            precision = n * gram / gamma + 1 / spread
            pull = n * (gram * sigma[j, a] - z[a]) / gamma
            side = math.copysign(1.0, pull)
            near = (pull + side * centre / spread) / precision
            far = (pull - side * centre / spread) / precision
            far_odds = math.exp(-2 * abs(pull) * centre / (spread * precision))
            against = math.exp((centre**2 / spread - precision * near**2) / 2)
            against *= 2 * math.sqrt(spread * precision) / (1 + far_odds)
            chance = odds[j, a] / (odds[j, a] + against + 1e-300)
            mean[j, a] += chance * (near + far_odds * far) / (1 + far_odds)
            inclusion[j, a] += chance

            draw, value = rng.random(), 0.0
            if draw < chance:
                is_near = draw * (1 + far_odds) < chance
                value = (near if is_near else far) + rng.standard_normal() / math.sqrt(precision)
                sides[j, a] = sides[a, j] = side if is_near else -side
            change = value - sigma[j, a]
            if change != 0:
                misfit += change * (2 * z[a] + change * gram)
                ka, ma = k[a], m[a]
                for i in range(p):
                    z[i] += change * (M[a, i] - ka * m[i] - ma * k[i])
            beta[a] = value
        for a in range(p):
            if a != j and beta[a] != sigma[j, a]:
                set_entry(sigma, K, j, a, beta[a], k, w)
        gamma = n * misfit / (2 * rng.standard_gamma(n / 2 + 1))
        put_back(sigma, K, M, j, k, m, w, z, misfit, gamma)
        mean[j, j] += sigma[j, j]
