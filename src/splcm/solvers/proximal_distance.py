"""The proximal distance algorithm for a sparse covariance matrix (Xu and Lange, 2022).

Where p > n the iterates bounce along the edge of the positive definite cone, and a change in the
last bit of one can grow to several percent of the estimate. So a final fit, which has no tolerance,
always uses the plain arithmetic. Only the looser fits of a search use the fast solver in `stein`.
"""

import numpy as np
from numpy.typing import NDArray

from splcm.matrices import Matrix
from splcm.solvers.kernels import kernel
from splcm.solvers.linalg import eigenvalue, is_definite, shrink_to_floor
from splcm.solvers.stein import FastStein, by_eigenvectors

RHO = 0.3
_GROWTH, _LAST_RHO = 1.2, 1e6


def proximal_distance(
    S: Matrix,
    k: int,
    factor: Matrix,
    rho: float = RHO,
    tol: float = 0.0,
    repair: bool = True,
    rough: bool = False,
) -> Matrix:
    """A positive definite estimate with at most k non-zero pairs, besides those that are free.

    Lowers log det Σ + tr(Σ⁻¹S) + (ρ/2)·‖Σ − P(Σ)‖²_F from diag S while ρ grows, where P keeps the
    k pairs with the largest |σ_jk|/factor_jk. A factor of 0 marks a free pair and inf a known
    zero. The iteration ends at ρ = 1e6, or once Σ is within `tol` of P(Σ) and P(Σ) moves by less,
    both relative to the mean variance. Without `repair` the result is P(Σ) as it is, which can be
    indefinite.

    With `rough` and a tolerance, the steps have only single precision. That suits p ≥ n, where the
    iteration magnifies any rounding. Elsewhere it would now and then change a search's choice.
    """
    project = _Projection(factor, k)
    solve = FastStein(len(S), rough) if tol else by_eigenvectors
    sigma = nearest = np.diag(np.diag(S))
    tol *= np.diag(S).mean()
    while True:
        rho *= _GROWTH
        # The X that solves ρX + Σ⁻¹XΣ⁻¹ = ρP + Σ⁻¹SΣ⁻¹ minimises a surrogate of the objective.
        sigma = _definite_step(sigma, solve(sigma, S - nearest, rho) + nearest)
        nearest, distance = project(sigma, nearest)
        if rho >= _LAST_RHO or distance <= tol:
            break
    if repair and not is_definite(nearest):  # the projection can cost what the iteration kept
        nearest = shrink_to_floor(nearest, max(eigenvalue(sigma, 0), 0))
    return nearest


class _Projection:
    """P, which keeps the diagonal, the free pairs and the k strongest of the other pairs."""

    def __init__(self, factor: Matrix, k: int) -> None:
        self._factor, self._is_free = factor, (factor == 0) | np.eye(len(factor), dtype=bool)
        self._rivals = np.flatnonzero(np.triu(~self._is_free & (factor < np.inf)))
        self._dropped = max(len(self._rivals) - k, 0)
        self._is_kept: NDArray[np.bool_] | None = None

    def __call__(self, sigma: Matrix, before: Matrix) -> tuple[Matrix, float]:
        """P(Σ), and its largest difference from Σ or from the projection `before`.

        Most steps keep the pairs of the step before, so those are tried first.
        """
        nearest, is_right = np.empty(sigma.shape), False
        if self._is_kept is not None:
            is_right, distance = _keep(sigma, self._is_kept, self._factor, before, nearest)
        if not is_right:
            strengths = np.abs(sigma.take(self._rivals)) / self._factor.take(self._rivals)
            strongest = strengths.argpartition(max(self._dropped - 1, 0))[self._dropped :]
            self._is_kept = self._is_free.copy()
            self._is_kept.put(self._rivals[strongest], True)
            _, distance = _keep(sigma, self._is_kept, self._factor, before, nearest)
        return nearest, distance


@kernel("Tuple((b1, f8))(f8[:, ::1], b1[:, ::1], f8[:, ::1], f8[:, ::1], f8[:, ::1])")
def _keep(
    sigma: Matrix, is_kept: NDArray[np.bool_], factor: Matrix, before: Matrix, out: Matrix
) -> tuple[bool, float]:
    """Write the entries of Σ that the upper triangle of `is_kept` marks, and zeros elsewhere.

    Returns whether those are the strongest, and the largest difference from Σ or from `before`.
    """
    weakest_kept, strongest_dropped, distance = np.inf, 0.0, 0.0
    for j in range(len(sigma)):
        for k in range(j, len(sigma)):
            value, strength = sigma[j, k], abs(sigma[j, k]) / factor[j, k]
            if not is_kept[j, k]:
                value, strongest_dropped = 0.0, max(strongest_dropped, strength)
            elif strength < weakest_kept:
                weakest_kept = strength
            out[j, k] = out[k, j] = value
            distance = max(distance, max(abs(value - sigma[j, k]), abs(value - before[j, k])))
    return weakest_kept > strongest_dropped, distance


def _definite_step(sigma: Matrix, target: Matrix) -> Matrix:
    """Halve the step from Σ to the target, which is overwritten, until it is positive definite."""
    for _ in range(60):
        if is_definite(target):
            return target
        target += sigma
        target *= 0.5
    return sigma
