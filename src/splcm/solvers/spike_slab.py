"""Gibbs steps for a covariance matrix whose pairs have a spike-and-slab prior.

A pair is zero, or else drawn from the slab ½N(centre, spread) + ½N(−centre, spread). Given the rest
of Σ and its column's residual variance γ, an entry x has the log-likelihood pull·x − curvature·x²/2
(see `solvers.covariance_lasso`, whose notation this follows). So every draw is exact, and keeps Σ
positive definite.
"""

import math

import numpy as np
from numpy.typing import NDArray

from splcm.matrices import Matrix, Vector
from splcm.solvers.covariance_lasso import leave_out, put_back, set_entry
from splcm.solvers.kernels import inlined, inner, kernel

Slab = tuple[float, float]  # the centre and the spread
Likelihood = tuple[float, float]  # the curvature and the pull

_HOPELESS = -16.0  # log odds below which a pair is zero, which saves the exponentials and the draw
_CERTAIN = 600.0  # larger log odds would overflow
_SWAP_EVERY = 4  # sweeps, since a swap can cost more than the rest of the column


@inlined
def _likelihood(value: float, gram: float, slope: float, scale: float) -> Likelihood:
    """That of an entry which now has this value. `gram` is N_aa, `slope` z_a and `scale` n/γ."""
    return scale * gram, scale * (gram * value - slope)


@inlined
def _evidence(likelihood: Likelihood, slab: Slab) -> float:
    """An upper bound on the log Bayes factor of the slab: the exponent of its nearer half."""
    (curvature, pull), (centre, spread) = likelihood, slab
    gain = spread * pull * pull + 2 * abs(pull) * centre - curvature * centre * centre
    return gain / (2 + 2 * spread * curvature)


@inlined
def _odds(likelihood: Likelihood, slab: Slab, log_prior: float) -> float:
    """The odds that an entry is not zero."""
    exponent = log_prior + _evidence(likelihood, slab)
    if not exponent > _HOPELESS:
        return 0.0
    (curvature, pull), (centre, spread) = likelihood, slab
    widening = 1 + spread * curvature
    both_halves = 1 + math.exp(-2 * abs(pull) * centre / widening)
    return math.exp(min(exponent, _CERTAIN)) * both_halves / (2 * math.sqrt(widening))


@inlined
def _is_drawn(
    likelihood: Likelihood, slab: Slab, log_prior: float, rng: np.random.Generator
) -> bool:
    """Draw whether an entry is non-zero. The bound on its odds rules out most, and is cheap."""
    bound = log_prior + _evidence(likelihood, slab)
    if not bound > _HOPELESS:
        return False
    draw = rng.random()
    if bound < 0 and draw * (1 + bound * bound) > 1:  # then e^bound < 1/(1 + bound²) < draw
        return False
    odds = _odds(likelihood, slab, log_prior)
    return draw * (1 + odds) < odds


@inner
def _from_slab(likelihood: Likelihood, slab: Slab, rng: np.random.Generator) -> float:
    """A draw of an entry, given that it is not zero."""
    (curvature, pull), (centre, spread) = likelihood, slab
    widening = 1 + spread * curvature
    is_positive = rng.random() * (1 + math.exp(-2 * pull * centre / widening)) < 1
    mean = (spread * pull + (centre if is_positive else -centre)) / widening
    return mean + rng.standard_normal() * math.sqrt(spread / widening)


@inner
def _set(beta: Vector, a: int, value: float, M: Matrix, k: Vector, m: Vector, z: Vector) -> float:
    """Set β_a, keep z up to date, and return the change in wᵀSw."""
    change, beta[a], ka, ma = value - beta[a], value, k[a], m[a]
    rise = change * (2 * z[a] + change * (M[a, a] - 2 * ka * ma))
    for i in range(len(z)):
        z[i] += change * (M[a, i] - ka * m[i] - ma * k[i])
    return rise


@inner
def _new_place(
    old: int,
    beta: Vector,
    grams: Vector,
    z: Vector,
    scale: float,
    slab: Slab,
    log_prior: Vector,
    rng: np.random.Generator,
) -> int:
    """Draw which of a column's zeros gets the pair that was just taken from the place `old`."""
    # Odds are taken relative to those of the old place, since their own can overflow.
    level = log_prior[old] + _evidence(_likelihood(0.0, grams[old], z[old], scale), slab)
    place, total = old, 0.0
    for a in range(len(beta)):
        if beta[a] == 0:
            odds = _odds(_likelihood(0.0, grams[a], z[a], scale), slab, log_prior[a] - level)
            total += odds
            if odds > 0 and rng.random() * total < odds:
                place = a
    return place


@kernel(
    "void(f8[:, ::1], f8[:, ::1], f8[:, ::1], f8[:, ::1], f8, UniTuple(f8, 2), f8[:, ::1], i8, "
    "npy_rng)"
)
def sweep(
    sigma: Matrix,
    C: Matrix,
    K: Matrix,
    M: Matrix,
    n: float,
    slab: Slab,
    log_prior: Matrix,
    count: int,
    rng: np.random.Generator,
) -> None:
    """Draw each column of a `blocks.Block` given the others, `count` times over.

    `log_prior` has each pair's prior log odds, and −inf on its diagonal. Now and then, one of a
    column's pairs is taken out and its place is drawn again. Single entries could make that swap
    only through a state with both pairs or neither, which may be far less probable.
    """
    p = len(K)
    k, m, w, z = np.empty(p), np.empty(p), np.empty(p), np.empty(p)
    beta, grams = np.empty(p), np.empty(p)
    for done in range(count):
        for j in range(p):
            gamma, misfit = leave_out(K, M, j, k, m, w, z)
            for a in range(p):
                beta[a], grams[a] = sigma[j, a], M[a, a] - 2 * k[a] * m[a]
            beta[j] = 0.0
            scale, degree, moved = n / gamma, 0, 0
            for a in range(p):
                likelihood, value = _likelihood(beta[a], grams[a], z[a], scale), 0.0
                if _is_drawn(likelihood, slab, log_prior[j, a], rng):
                    value = _from_slab(likelihood, slab, rng)
                    degree += 1
                    if rng.random() * degree < 1:  # which leaves each pair equally likely
                        moved = a
                if value != beta[a]:
                    misfit += _set(beta, a, value, M, k, m, z)
            if degree and done % _SWAP_EVERY == 0:
                misfit += _set(beta, moved, 0.0, M, k, m, z)
                a = _new_place(moved, beta, grams, z, scale, slab, log_prior[j], rng)
                value = _from_slab(_likelihood(0.0, grams[a], z[a], scale), slab, rng)
                misfit += _set(beta, a, value, M, k, m, z)
            for a in range(p):
                if a != j and beta[a] != sigma[j, a]:
                    set_entry(C, K, j, a, C[j, a] + (beta[a] - sigma[j, a]), k, w)
                    sigma[j, a] = sigma[a, j] = beta[a]
            explained = sigma[j, j] - C[j, j]  # by the variables outside the block
            gamma = n * misfit / (2 * rng.standard_gamma(n / 2 + 1))
            put_back(C, K, M, j, k, m, w, z, misfit, gamma)
            sigma[j, j] = C[j, j] + explained


@kernel(
    "void(f8[:, ::1], f8[:, ::1], f4[:, ::1], f8, UniTuple(f8, 2), f8[::1], "
    "Array(f8, 2, 'A', readonly=True))"
)
def turn_into_chances(
    sigma: Matrix,
    K: Matrix,
    M: NDArray[np.float32],
    n: float,
    slab: Slab,
    log_theta: Vector,
    log_favour: Matrix,
) -> None:
    """Overwrite M with each entry's probability of being non-zero, given the rest of Σ.

    Pair (j, k) has the prior odds θ_j·θ_k·favour_jk.
    """
    p = len(K)
    diagonal = np.empty(p)
    for a in range(p):
        diagonal[a] = M[a, a]
    for j in range(p):
        gamma = 1 / K[j, j]
        for a in range(p):
            k = K[j, a] * gamma
            gram = diagonal[a] - k * (2 * M[j, a] - k * diagonal[j])
            slope = -gamma * (M[j, a] - k * diagonal[j])
            log_prior = log_theta[j] + log_theta[a] + log_favour[j, a]
            odds = _odds(_likelihood(sigma[j, a], gram, slope, n * K[j, j]), slab, log_prior)
            M[j, a] = odds / (1 + odds) if odds > 0 else 0
        M[j, j] = 0
