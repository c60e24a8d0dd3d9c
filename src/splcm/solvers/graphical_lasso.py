"""The graphical lasso (Friedman, Hastie and Tibshirani, 2008), with warm starts along λ."""

import numpy as np

from splcm.matrices import Matrix, standardize
from splcm.solvers import convergence
from splcm.solvers.kernels import kernel
from splcm.solvers.linalg import is_definite, off_diagonal
from splcm.solvers.sparse import Symmetric, dense

TOL, _FINEST = 1e-9, 1e-12


class GraphicalLasso:
    """Minimises −log det Θ + tr(AΘ) + Σ_{j≠k} λ_jk·|θ_jk| for one A.

    With a sample covariance as A, Θ is a precision matrix. With an estimated precision matrix as
    A, this is the penalised dual likelihood, and Θ is a covariance matrix.
    """

    def __init__(self, A: Symmetric) -> None:
        self._R, self._products = standardize(dense(A))
        self._W = np.eye(len(self._R))  # Θ⁻¹ on the correlation scale
        self._B = np.zeros(A.shape)  # row j regresses variable j on the others

    @property
    def gradient(self) -> Matrix:
        """A − Θ⁻¹ at the latest solution; at first, Θ is diagonal."""
        return (self._R - self._W) * self._products

    def solve(self, lam: float | Matrix, tol: float | None = None) -> Matrix:
        """The solution for these penalties."""
        penalty = lam / self._products
        # Moving W towards R keeps it positive definite, and brings it into the box |W − R| ≤ λ.
        gap = np.abs(self._W - self._R)
        outside = (gap > penalty) & (penalty > 0)
        share = (penalty[outside] / gap[outside]).min(initial=1.0)
        if (off_diagonal(gap)[penalty == 0] > 0).any():
            share = 0.0
        self._W = self._R + share * (self._W - self._R)
        tol, limit = convergence.tolerance(tol, TOL), convergence.max_iter()
        while True:
            moving = _sweep(self._R, penalty, self._W, self._B, tol, limit)
            theta = self._theta()
            # If W is nearly singular, its last small moves can still change the sign of Θ's least
            # eigenvalue.
            if moving == limit or tol < _FINEST or is_definite(theta):
                break
            tol /= 10
        convergence.finish("The graphical lasso", min(moving + 1, limit), moving < limit)
        return theta / self._products

    def _theta(self) -> Matrix:
        """Θ on the correlation scale, from the regressions."""
        precision = 1 / (1 - (self._W * self._B).sum(axis=1))
        theta = -self._B * precision[:, None]
        theta = np.where((theta != 0) & (theta.T != 0), (theta + theta.T) / 2, 0)
        np.fill_diagonal(theta, precision)
        return theta


@kernel("i8(f8[:, ::1], f8[:, ::1], f8[:, ::1], f8[:, ::1], f8, i8)")
def _sweep(R: Matrix, penalty: Matrix, W: Matrix, B: Matrix, tol: float, max_sweeps: int) -> int:
    """Replace each column of W by the fit of a lasso on the other columns, until W settles.

    Returns the number of sweeps that moved it by more than `tol`.
    """
    p = len(R)
    fit, active = np.empty(p), np.empty(p, np.uint32)
    accuracy = 1e-4
    for sweep in range(max_sweeps):
        largest = 0.0
        for j in range(p):
            for i in range(p):
                fit[i] = 0.0
            for k in range(p):
                if B[j, k] != 0:
                    weight = B[j, k]
                    for i in range(p):
                        fit[i] += weight * W[k, i]
            for _ in range(1000):
                size, moved = 0, 0.0
                for k in range(p):
                    is_active = (B[j, k] != 0) | (abs(R[j, k] - fit[k]) > penalty[j, k])
                    active[size] = k  # kept only if active, which needs no branch
                    size += is_active & (k != j)
                for a in range(size):
                    k = active[a]
                    pull = R[j, k] - fit[k] + B[j, k]
                    value = pull - min(max(pull, -penalty[j, k]), penalty[j, k])
                    change, B[j, k] = value - B[j, k], value
                    moved = max(moved, abs(change))
                    for i in range(p):
                        fit[i] += change * W[k, i]
                largest = max(largest, moved)
                if moved <= accuracy:
                    break
            fit[j] = 1.0
            for i in range(p):
                largest = max(largest, abs(fit[i] - W[j, i]))
                W[j, i] = W[i, j] = fit[i]
        if largest <= tol:
            return sweep
        accuracy = min(accuracy, largest / 10)
    return max_sweeps
