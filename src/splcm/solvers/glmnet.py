"""SpLCM's lasso as the R package glmnet solves it: along a path of λ, with a loose stopping rule.

The problem is to minimise ¼·tr(Ω(S₀−X)Ω(S₀−X)) + λ·Σ_{j<k}|x_jk| over X with a zero diagonal, where
S₀ is S with a zero diagonal. There is no eigenvalue floor, so the estimate can be indefinite.
Coordinate descent stops before it converges, so the result depends on the values of λ that came
before, and on the order in which the pairs are visited. The path ends once the loss has fallen to
a thousandth of its first value, and the estimate then stays as it is.
"""

import numpy as np
from numpy.typing import NDArray

from splcm.matrices import Matrix
from splcm.solvers import convergence
from splcm.solvers.kernels import kernel, summation
from splcm.solvers.linalg import is_definite, map_eigenvalues, off_diagonal

_TOL = 1e-7  # a share of twice the loss at X = 0
_LAST_SHARE = 1e-3  # of the loss at X = 0, below which the path ends
_MOST_PASSES = 100_000
_LEAST_EIGENVALUE = 1e-6


class GlmnetPath:
    """The lasso for one S and Ω. Call `solve` with falling penalties.

    An indefinite Ω would make the problem non-convex, so its eigenvalues are raised to about zero.
    """

    def __init__(self, S: Matrix, omega: Matrix) -> None:
        if not is_definite(omega):
            omega = map_eigenvalues(omega, lambda values: np.maximum(values, _LEAST_EIGENVALUE))
        self._omega, self._sigma = np.ascontiguousarray(omega), np.diag(np.diag(S))
        self._residual = off_diagonal(S) @ omega  # (S₀ − X)·Ω
        self._threshold, self._last_loss = 2 * _TOL * self._loss(), _LAST_SHARE * self._loss()
        self.gradient = -omega @ self._residual
        self._previous: float | Matrix = np.inf
        self._is_pair = np.triu(np.ones(S.shape, bool), 1)
        self._is_strong = np.zeros(S.shape, bool)
        # The places j·p + k of the pairs that have ever been non-zero, in their order of entry.
        self._active = np.zeros(0, np.int64)

    def solve(self, lam: float | Matrix, tol: float | None = None) -> Matrix:
        """The estimate at the next penalty. The package's stopping rule takes the place of `tol`.

        The descent cycles over the active pairs, and then sweeps the strong set: the pairs whose
        gradient has ever exceeded 2λ − λ_previous (Tibshirani et al., 2012). Once such a sweep has
        converged, any other pair whose gradient exceeds λ joins the set, and the sweeps go on.
        """
        if self._loss() < self._last_loss:
            return self._sigma.copy()
        penalties = np.full(self._sigma.shape, lam, np.float64)
        with np.errstate(invalid="ignore"):  # a pair that is held at zero gives inf − inf
            self._admit(np.where(np.isinf(self._previous), lam, 2 * lam - self._previous))
        self._previous = lam
        passes = self._descend(self._active, penalties, _MOST_PASSES)
        while passes < _MOST_PASSES:
            strong = np.flatnonzero(self._is_strong)
            has_moved = self._descend(strong, penalties, 1)
            is_new = self._sigma.ravel() != 0
            is_new[self._active] = False
            self._active = np.concatenate([self._active, strong[is_new[strong]]])
            if has_moved:
                passes += 1 + self._descend(self._active, penalties, _MOST_PASSES)
                continue
            self.gradient = -self._omega @ self._residual
            if not self._admit(penalties):
                break
        convergence.finish("SpLCM", passes, passes < _MOST_PASSES)
        return self._sigma.copy()

    def _loss(self) -> float:
        return float(np.vdot(self._residual, self._residual.T)) / 4

    def _admit(self, level: Matrix) -> bool:
        """Add the pairs whose gradient exceeds the level to the strong set. Was any of them new?"""
        joining = (np.abs(self.gradient) > level) & self._is_pair & ~self._is_strong
        self._is_strong |= joining
        return bool(joining.any())

    def _descend(self, places: NDArray[np.int64], penalties: Matrix, most: int) -> int:
        problem = self._omega, self._residual, self._sigma, penalties
        return _cycle(*problem, places, self._threshold, most)


@summation
def _entry_of_product(omega: Matrix, residual: Matrix, j: int, k: int) -> float:
    total = 0.0
    for i in range(len(omega)):
        total += omega[j, i] * residual[i, k]
    return total


@kernel("i8(f8[:, ::1], f8[:, ::1], f8[:, ::1], f8[:, ::1], i8[::1], f8, i8)")
def _cycle(
    omega: Matrix,
    residual: Matrix,
    sigma: Matrix,
    penalties: Matrix,
    places: NDArray[np.int64],
    threshold: float,
    most: int,
) -> int:
    """Pass over the pairs until each one's curvature times its squared change is below `threshold`.

    Returns the number of passes that were not converged, which is at most `most`.
    """
    p = len(omega)
    for passes in range(most):
        largest = 0.0
        for place in places:
            j, k = place // p, place % p
            curvature = omega[j, j] * omega[k, k] + omega[j, k] ** 2
            pull = curvature * sigma[j, k] + _entry_of_product(omega, residual, j, k)
            value = (pull - min(max(pull, -penalties[j, k]), penalties[j, k])) / curvature
            change = value - sigma[j, k]
            if change != 0:
                sigma[j, k] = sigma[k, j] = value
                largest = max(largest, curvature * change * change)
                for i in range(p):
                    residual[j, i] -= change * omega[k, i]
                for i in range(p):
                    residual[k, i] -= change * omega[j, i]
        if largest <= threshold:
            return passes
    return most
