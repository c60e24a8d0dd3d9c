"""The proximal distance algorithm for a sparse covariance matrix (Xu and Lange, 2022)."""

import numpy as np

from splcm.matrices import Matrix
from splcm.solvers.linalg import cholesky, eigenvalue, shrink_to_floor

RHO = 0.3
_GROWTH, _LAST_RHO = 1.2, 1e6


def proximal_distance(
    S: Matrix, k: int, factor: Matrix, rho: float = RHO, tol: float = 0.0, repair: bool = True
) -> Matrix:
    """A positive definite estimate with at most k non-zero pairs, besides those that are free.

    Lowers log det Σ + tr(Σ⁻¹S) + (ρ/2)·‖Σ − P(Σ)‖²_F from diag S while ρ grows, where P keeps the
    k pairs with the largest |σ_jk|/factor_jk. A factor of 0 marks a free pair and inf a known
    zero. The iteration ends at ρ = 1e6, or once Σ is within `tol` of P(Σ) and P(Σ) moves by less,
    both relative to the mean variance. Without `repair` the result is P(Σ) as it is, which can be
    indefinite.
    """
    upper = np.triu(np.ones(S.shape, bool), 1)
    free = np.flatnonzero(upper & (factor == 0))
    rivals = np.flatnonzero(upper & (factor > 0) & (factor < np.inf))
    handicap, dropped = factor.flat[rivals], max(len(rivals) - k, 0)

    def project(sigma: Matrix) -> Matrix:
        order = np.argpartition(np.abs(sigma.ravel()[rivals]) / handicap, max(dropped - 1, 0))
        kept = np.concatenate([free, rivals[order[dropped:]]])
        half = np.zeros(S.shape)
        half.flat[kept] = sigma.flat[kept]
        return half + half.T + np.diag(np.diag(sigma))

    sigma = nearest = np.diag(np.diag(S))
    tol *= np.diag(S).mean()
    while True:
        rho *= _GROWTH
        sigma, before = _step(S, sigma, nearest, rho), nearest
        nearest = project(sigma)
        gap = max(np.abs(nearest - before).max(), np.abs(nearest - sigma).max())
        if gap <= tol or rho >= _LAST_RHO:
            break
    if repair and cholesky(nearest) is None:  # the projection can cost what the iteration kept
        nearest = shrink_to_floor(nearest, max(eigenvalue(sigma, 0), 0))
    return nearest


def _step(S: Matrix, sigma: Matrix, nearest: Matrix, rho: float) -> Matrix:
    """Solve ρX + Σ⁻¹XΣ⁻¹ = ρP + Σ⁻¹SΣ⁻¹, which is diagonal in the eigenvectors of Σ.

    The step from Σ to X is halved until the result is positive definite.
    """
    values, Q = np.linalg.eigh(sigma)
    half = Q @ (Q.T @ (S - nearest) @ Q * (0.5 / (1 + rho * np.outer(values, values)))) @ Q.T
    target = nearest + (half + half.T)
    for _ in range(60):
        if cholesky(target) is not None:
            return target
        target = (target + sigma) / 2
    return sigma
