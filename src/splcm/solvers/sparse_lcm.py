"""The sparse linear covariance model (Kim and Gaynanova) for given weights and penalties."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from splcm.matrices import Matrix
from splcm.solvers import checks
from splcm.solvers.lcm_admm import ConsensusADMM
from splcm.solvers.lcm_descent import descend
from splcm.solvers.linalg import clears_floor, off_diagonal, shrink_to_floor

EPS = 1e-4
TOL = 1e-9


def sparse_lcm(S: ArrayLike, omega: ArrayLike, lam: ArrayLike, eps: float = EPS) -> Matrix:
    """The SpLCM estimate for the weight matrix Ω.

    Minimises ¼·tr(Ω(S−Σ)Ω(S−Σ)) + Σ_{j<k} λ_jk·|σ_jk| subject to diag Σ = diag S and Σ ⪰ εI.
    `lam` is a number or a symmetric matrix; 0 leaves a pair free and inf holds it at zero. The
    result has exact zeros, the diagonal of S and no eigenvalue below `eps`.
    """
    S = checks.semidefinite(S, "S")
    omega = checks.semidefinite(omega, "omega", len(S), definite=True)
    model = LinearCovarianceModel(S, omega, checks.floor(eps, S))
    return model.solve(checks.penalties(lam, len(S)))


class LinearCovarianceModel:
    """SpLCM for one S and Ω. Each solve starts from the solution of the one before.

    With `eps` None there is no floor, and the result can be indefinite. The variables are rescaled
    inside so that Ω has a unit diagonal, which conditions both solvers.
    """

    def __init__(self, S: Matrix, omega: Matrix, eps: float | None) -> None:
        self.eps, self.variances = eps, np.diag(S).copy()
        root = np.sqrt(np.diag(omega))
        self._scale = np.outer(root, root)
        self._omega = omega / self._scale
        np.fill_diagonal(self._omega, 1)
        self._sparse = sparse.csr_array(self._omega)
        self._diagonal = self.variances * root**2
        self._size = float(np.median(self._diagonal))
        self._X, self._T = np.zeros(S.shape), np.zeros(S.shape)  # Σ off the diagonal, and XΩ
        self._descent_is_slow = False
        self.aim_at(S)

    def aim_at(self, target: Matrix) -> None:
        """Measure the loss from `target` instead of S. The diagonal stays that of S."""
        self._target = target * self._scale
        self._target_is_feasible = np.array_equal(np.diag(target), self.variances)
        shifted = self._target - np.diag(self._diagonal)
        self._C = self._times_omega(self._times_omega(shifted).T)
        self._gradient = self._times_omega(self._T) - self._C

    @property
    def gradient(self) -> Matrix:
        """Ω(Σ−S)Ω at the latest solution without the floor; at first, that is diag S."""
        return self._gradient * self._scale

    @property
    def curvature(self) -> Matrix:
        """The second derivative of the loss in each pair, ω_jj·ω_kk + ω_jk²."""
        return (1 + self._omega**2) * self._scale**2

    def solve(self, lam: Matrix, tol: float = TOL) -> Matrix:
        """The solution for these penalties."""
        penalty, tol = lam / self._scale, tol * self._size
        if self._target_is_feasible and not lam.any():
            self._move_to(off_diagonal(self._target))
        elif self._descent_is_slow or not self._descend(penalty, tol):
            self._descent_is_slow = True
            self._move_to(self._by_admm(penalty, None, tol))
        sigma = self._unscale(self._X)
        if self.eps is None or clears_floor(sigma, self.eps):
            return sigma
        sigma = self._unscale(self._by_admm(penalty, self.eps * np.diag(self._scale), tol))
        return shrink_to_floor(sigma, self.eps)

    def _move_to(self, X: Matrix) -> None:
        self._X, self._T = X, self._times_omega(X).T.copy()
        self._gradient = self._times_omega(self._T) - self._C

    def _descend(self, penalty: Matrix, tol: float) -> bool:
        """Descend on a working set that grows until every other pair is optimal at zero.

        Gives up once the sweeps have cost about as much as ADMM would.
        """
        p = len(penalty)
        work_left = 10 * p**3 + 3e6
        index = (self._sparse.indptr, self._sparse.indices.view(np.uint32), self._sparse.data)
        working = (self._X != 0) | (np.abs(self._gradient) > 0.9 * penalty)
        while True:
            j, k = np.divmod(np.flatnonzero(working), p)
            j, k = j[j < k], k[j < k]
            pairs = np.column_stack([j, k]).astype(np.uint32)
            sweep_work = (len(pairs) + 1) * (20 + self._sparse.nnz / p)
            limit = int(work_left / sweep_work)
            state = (self._C, self._X, self._T)
            sweeps = descend(self._omega, *index, *state, pairs, penalty[j, k], tol, max(limit, 0))
            self._gradient = self._times_omega(self._T) - self._C
            if sweeps >= limit:
                return False
            work_left -= sweeps * sweep_work
            np.fill_diagonal(working, True)
            violating = (np.abs(self._gradient) > penalty + tol) & ~(working & working.T)
            if not violating.any():
                return True
            working |= violating | violating.T

    @cached_property
    def _admm(self) -> ConsensusADMM:
        return ConsensusADMM(self._omega, self._diagonal)

    def _by_admm(self, penalty: Matrix, floor: Matrix | None, tol: float) -> Matrix:
        start = self._X + np.diag(self._diagonal)
        sigma, converged = self._admm.solve(
            self._target, penalty, floor, start, self._gradient, tol
        )
        if not converged:
            checks.warn_unconverged("SpLCM")
        return off_diagonal(sigma)

    def _times_omega(self, A: Matrix) -> Matrix:
        is_sparse = self._sparse.nnz < self._omega.size / 16
        return (self._sparse if is_sparse else self._omega) @ A

    def _unscale(self, X: Matrix) -> Matrix:
        sigma = X / self._scale
        np.fill_diagonal(sigma, self.variances)
        return sigma
