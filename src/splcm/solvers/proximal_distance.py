"""The proximal distance algorithm for a sparse covariance matrix (Xu and Lange, 2022).

Where p > n the iterates bounce along the edge of the positive definite cone, and a change in the
last bit of one can grow to several percent of the estimate. So stored results hold only while
the arithmetic here keeps its order.
"""

import numpy as np

from splcm.matrices import Matrix
from splcm.solvers.linalg import eigen, eigenvalue, is_definite, shrink_to_floor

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
    project = _Projection(factor, k)
    sigma = nearest = np.diag(np.diag(S))
    tol *= np.diag(S).mean()
    while True:
        rho *= _GROWTH
        before = nearest
        sigma = _step(S, sigma, nearest, rho)
        nearest = project(sigma)
        if rho >= _LAST_RHO:
            break
        if np.abs(nearest - sigma).max() <= tol and np.abs(nearest - before).max() <= tol:
            break
    if repair and not is_definite(nearest):  # the projection can cost what the iteration kept
        nearest = shrink_to_floor(nearest, max(eigenvalue(sigma, 0), 0))
    return nearest


class _Projection:
    """P, which keeps the diagonal, the free pairs and the k strongest of the other pairs."""

    def __init__(self, factor: Matrix, k: int) -> None:
        p = len(factor)
        self._always_kept = (factor == 0) | np.eye(p, dtype=bool)
        rows, columns = np.nonzero(np.triu((factor > 0) & (factor < np.inf), 1))
        self._rivals, self._mirrors = rows * p + columns, columns * p + rows
        self._handicap = factor[rows, columns]
        self._dropped = max(len(rows) - k, 0)

    def __call__(self, sigma: Matrix) -> Matrix:
        values = sigma.ravel()[self._rivals]
        order = (np.abs(values) / self._handicap).argpartition(max(self._dropped - 1, 0))
        kept = order[self._dropped :]
        nearest = np.where(self._always_kept, sigma, 0.0).ravel()
        nearest[self._rivals[kept]] = nearest[self._mirrors[kept]] = values[kept]
        return nearest.reshape(sigma.shape)


def _step(S: Matrix, sigma: Matrix, nearest: Matrix, rho: float) -> Matrix:
    """Solve ρX + Σ⁻¹XΣ⁻¹ = ρP + Σ⁻¹SΣ⁻¹, which is diagonal in the eigenvectors of Σ.

    The step from Σ to X is halved until the result is positive definite.
    """
    values, Q = eigen(sigma)
    rotated = Q.T.dot(S - nearest).dot(Q)
    rotated *= 0.5 / (1 + rho * (values[:, None] * values))
    half = Q.dot(rotated).dot(Q.T)
    target = half + half.T
    target += nearest
    for _ in range(60):
        if is_definite(target):
            return target
        target += sigma
        target *= 0.5
    return sigma
