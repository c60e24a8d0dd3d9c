"""The sparse linear covariance model (Kim and Gaynanova) for given weights and penalties.

Coordinate descent (`lcm_lasso`) solves most problems. ADMM takes over where the eigenvalue floor
binds, or where descent is slow. The variants at the end are sequences of such problems.
"""

import sys
from collections.abc import Callable
from functools import cached_property
from statistics import median

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from splcm.matrices import Matrix, Vector, entry_scale
from splcm.solvers import checks, convergence
from splcm.solvers.convergence import fixed_point
from splcm.solvers.lcm_lasso import PairLasso
from splcm.solvers.linalg import (
    clears_floor,
    count_pairs,
    map_eigenvalues,
    off_diagonal,
    shrink_to_floor,
    soft_threshold,
)
from splcm.solvers.sparse import Symmetric, dense

EPS = 1e-4
TOL = 1e-9
_ADMM_MATRICES = 40  # its iterates, their history and the eigenvectors
_STEPS = 50  # of ADMM, between changes of its stiffness


def sparse_lcm(S: ArrayLike, omega: ArrayLike, lam: ArrayLike, eps: float = EPS) -> Matrix:
    """The SpLCM estimate for the weight matrix Ω. It minimises::

        ¼·tr(Ω(S−Σ)Ω(S−Σ)) + Σ_{j<k} λ_jk·|σ_jk|   subject to   diag Σ = diag S  and  Σ ⪰ εI.

    Parameters
    ----------
    S : array-like of shape (p, p)
        The sample covariance.
    omega : array-like of shape (p, p)
        The positive definite weights Ω, which estimate the inverse of the covariance.
    lam : float or array-like of shape (p, p)
        The penalty, or one for each pair: 0 leaves a pair free, and inf holds it at zero.
    eps : float, default=0.0001
        The floor ε under the eigenvalues.

    Returns
    -------
    ndarray of shape (p, p)
        The estimate, which has exact zeros.

    See Also
    --------
    SparseLCM : Tunes this estimate on a table.

    Examples
    --------
    >>> import numpy as np
    >>> import splcm
    >>> S = np.array([[1.0, 0.5, 0.05], [0.5, 1.0, 0.4], [0.05, 0.4, 1.0]])
    >>> splcm.sparse_lcm(S, omega=np.eye(3), lam=0.1)
    array([[1. , 0.4, 0. ],
           [0.4, 1. , 0.3],
           [0. , 0.3, 1. ]])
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

    def __init__(self, S: Matrix, omega: Symmetric, eps: float | None) -> None:
        self.eps, self.variances = eps, np.diag(S).astype(float)
        self._stays_sparse = sparse.issparse(omega)
        self._root = np.sqrt(omega.diagonal())
        self._diagonal = self.variances * self._root**2
        self._size = median(self._diagonal.tolist())
        self._lasso = PairLasso(_with_unit_diagonal(omega, self._root), self._root)
        self._descent_is_slow = False
        self.aim_at(S)

    def aim_at(self, target: Matrix) -> None:
        """Measure the loss from `target` instead of S. The diagonal stays that of S."""
        self._target = target
        self._target_is_feasible = np.array_equal(np.diag(target), self.variances)
        shifted = self._scale()
        shifted *= target
        shifted[np.diag_indices(len(target))] -= self._diagonal
        self._lasso.aim_at(shifted)

    @property
    def gradient(self) -> Matrix:
        """Ω(Σ−S)Ω at the latest solution without the floor; at first, that is diag S."""
        gradient = self._lasso.gradient()
        gradient *= self._root
        gradient *= self._root[:, None]
        return gradient

    @property
    def curvature(self) -> Matrix:
        """The second derivative of the loss in each pair, ω_jj·ω_kk + ω_jk²."""
        return (1 + dense(self._lasso.omega) ** 2) * self._scale() ** 2

    def solve(self, lam: float | Matrix, tol: float | None = None) -> Symmetric:
        """The solution for these penalties. It is sparse if Ω is, and there is no floor."""
        tol = convergence.tolerance(tol, TOL) * self._size
        p = len(self._root)
        if np.shape(lam) == (p, p):
            penalties = np.require(lam, float, ["C", "W"])
        else:  # λ becomes one row, which all variables share
            penalties = np.full((1, p), lam, float)
        if self._target_is_feasible and not np.count_nonzero(lam):
            self._lasso.move_to(off_diagonal(self._target * self._scale()))
        elif self._descent_is_slow or not self._descend(penalties, tol):
            self._descent_is_slow = True
            self._lasso.move_to(self._by_admm(penalties, None, tol))
        if self.eps is None:
            return self._estimate(self._stays_sparse)
        sigma = self._estimate(is_sparse=False)
        if clears_floor(sigma, self.eps):
            return sigma
        sigma = self._by_admm(penalties, self.eps * self._root**2, tol) / self._scale()
        np.fill_diagonal(sigma, self.variances)
        return shrink_to_floor(sigma, self.eps)

    def _descend(self, penalties: Matrix, tol: float) -> bool:
        sweeps = self._lasso.descend(penalties, tol, convergence.max_iter(sys.maxsize))
        if sweeps is not None:
            convergence.finish("SpLCM", sweeps)
        return sweeps is not None

    @cached_property
    def _admm(self) -> "ConsensusADMM":
        remedy = "give a larger lam, or use fewer variables"
        convergence.require_memory(
            _ADMM_MATRICES, len(self._root), "this nearly singular fit", remedy
        )
        return ConsensusADMM(dense(self._lasso.omega), self._diagonal)

    def _by_admm(self, penalties: Matrix, floor: Vector | None, tol: float) -> Matrix:
        """The pairs of the solution, on the inner scale."""
        admm, scale = self._admm, self._scale()
        start = self._estimate(is_sparse=False) * scale
        gradient = self._lasso.gradient()
        return off_diagonal(
            admm.solve(self._target * scale, penalties / scale, floor, start, gradient, tol)
        )

    def _scale(self) -> Matrix:
        return np.outer(self._root, self._root)

    def _estimate(self, is_sparse: bool) -> Symmetric:
        """The lasso's solution, on the scale of S."""
        if not is_sparse:
            matrix = np.diag(self.variances)
            self._lasso.write_pairs(matrix)
            return matrix
        j, k = np.divmod(self._lasso.places, len(self._root))
        values = self._lasso.values / (self._root[j] * self._root[k])
        upper = sparse.csr_array((values, (j, k)), shape=self._target.shape)
        return upper + upper.T + sparse.diags_array(self.variances, format="csr")


def _with_unit_diagonal(omega: Symmetric, root: Vector) -> Symmetric:
    """The scaled Ω. It is a sparse matrix only if descent is quicker on that."""
    if 2 * count_pairs(omega) + len(root) > len(root) ** 2 / 6:
        whole = np.divide(dense(omega), np.outer(root, root), order="C")
        np.fill_diagonal(whole, 1)
        return whole
    scaled = sparse.csr_array(omega, copy=True)
    scaled.sort_indices()
    j, k = np.repeat(np.arange(len(root)), np.diff(scaled.indptr)), scaled.indices
    scaled.data = np.where(j == k, 1.0, scaled.data / (root[j] * root[k]))
    return scaled


class ConsensusADMM:
    """Minimises ¼·tr(Ω(Σ−B)Ω(Σ−B)) + Σ_{j<k} λ_jk·|σ_jk| with a fixed diagonal and Σ ⪰ diag(floor).

    As in the paper's Algorithm 1, Σ has a sparse copy and a positive definite copy. Here the
    least-squares step also forms their consensus, and every block measures distance in the
    Frobenius norm, in which clipping eigenvalues is a projection. That step is diagonal in the
    eigenvectors of Ω, so an iteration costs O(p³). The state is one matrix for each copy: the
    consensus plus that copy's scaled multiplier.
    """

    def __init__(self, omega: Matrix, diagonal: Vector) -> None:
        values, self.vectors = np.linalg.eigh(omega)
        self.curvature = np.outer(values, values)
        self.diagonal = diagonal
        self.stiffness = float(np.sqrt(max(values[0] * values[-1], 1e-8)))

    def solve(
        self,
        target: Matrix,
        penalty: Matrix,
        floor: Vector | None,
        start: Matrix,
        gradient: Matrix,
        tol: float,
    ) -> Matrix:
        """The sparse copy, from a start and its gradient Ω(Σ−B)Ω."""
        Q, Qt = self.vectors, self.vectors.T.copy()
        diagonal = slice(None, None, len(Q) + 1)
        bound = None if floor is None else np.diag(floor)

        def project(state: Matrix) -> Matrix:
            copies = soft_threshold(state, level)
            copies[0].flat[diagonal] = self.diagonal
            if bound is not None:
                copies[1] = bound + map_eigenvalues(state[1] - bound, lambda x: np.maximum(x, 0))
            return copies

        def step(state: Matrix) -> Matrix:
            copies = project(state)
            multipliers = state - copies
            offset = copies - multipliers
            offset = offset[0] - target if bound is None else (offset[0] + offset[1]) / 2 - target
            change = Q @ (Qt @ offset @ Q * damping) @ Qt
            return multipliers + (change + change.T + target)

        state = np.array([start - gradient / self.stiffness] + ([] if floor is None else [start]))
        iterations, limit = 0, convergence.max_iter()
        while iterations < limit:
            level = penalty / self.stiffness
            damping = 0.5 / (1 + self.curvature / (len(state) * self.stiffness))
            before = state
            state, steps, converged = fixed_point(step, state, tol, min(_STEPS, limit - iterations))
            iterations += steps
            copies = project(state)
            if converged:
                break
            # Rescale the multipliers so that they move about as far as the copies do.
            moved = copies - project(before)
            primal, dual = np.linalg.norm(moved), np.linalg.norm(state - before - moved)
            factor = float(np.clip(np.sqrt((dual + tol) / (primal + tol)), 0.2, 5))
            self.stiffness *= factor
            state = copies + (state - copies) / factor
        convergence.finish("SpLCM", iterations, converged)
        return (copies[0] + copies[0].T) / 2


class BootstrapModel(LinearCovarianceModel):
    """SpLCM with V = α·V_Gaussian(Ω) + (1−α)·V_bootstrap, where α is `shrinkage`.

    With endless resamples, V_bootstrap is Σ_i vech(B_i)·vech(B_i)ᵀ/n² for B_i = y_i·y_iᵀ − S. Its
    rank is below n, so by Woodbury's identity α times the loss is

        min over c of  ¼·tr((Ω(Σ − S − Σ_i c_i·B_i))²) + (κ/2)·‖c‖²,   κ = nα/(1−α).

    That is the Gaussian loss around an S with reweighted rows. Σ and c are updated in turn.
    """

    def __init__(
        self, Y: Matrix, S: Matrix, omega: Matrix, eps: float | None, shrinkage: float
    ) -> None:
        if not 0 < checks.number(shrinkage, "shrinkage") < 1:
            raise ValueError(f"shrinkage must lie strictly between 0 and 1, not {shrinkage}")
        super().__init__(S, omega, eps)
        n = len(Y)
        self._Y, self._S, self._Z = Y, S, Y @ omega
        gram = (self._Z @ Y.T) ** 2 / 2
        gram -= gram.mean(axis=0)
        gram -= gram.mean(axis=1, keepdims=True)
        self._resolvent = np.linalg.inv(gram + n * shrinkage / (1 - shrinkage) * np.eye(n))
        self._c = self._best_c(np.diag(np.diag(S)))
        self._reweight(self._c)

    def solve(self, lam: float | Matrix, tol: float | None = None) -> Matrix:
        def solve_at(c: Vector) -> Matrix:
            self._reweight(c)
            return LinearCovarianceModel.solve(self, lam, tol)

        allowance = 1000 * convergence.tolerance(tol, TOL) / len(self._c)
        self._c, steps, converged = fixed_point(
            lambda c: self._best_c(solve_at(c)), self._c, allowance, convergence.max_iter(1000)
        )
        sigma = solve_at(self._c)
        convergence.finish("SpLCM with a bootstrap V", steps, converged)
        return sigma

    def _best_c(self, sigma: Matrix) -> Vector:
        overlaps = np.sum(self._Z @ (sigma - self._S) * self._Z, axis=1) / 2
        return self._resolvent @ (overlaps - overlaps.mean())

    def _reweight(self, c: Vector) -> None:
        half = (self._Y.T * (c - c.mean())) @ self._Y / 2
        self.aim_at(self._S + (half + half.T))


class ConcaveModel:
    """SpLCM with a folded concave penalty, by local linear approximation from the lasso solution.

    `slope(size, λ)` is the penalty's derivative. A pair's size is |σ_jk| times its curvature, so
    that Ω = I gives the usual thresholding rule and the units of the data do not matter.
    """

    def __init__(
        self, convex: LinearCovarianceModel, slope: Callable[[Matrix, float | Matrix], Matrix]
    ) -> None:
        self._convex, self._slope = convex, slope
        self.gradient, self.curvature = convex.gradient, convex.curvature

    def solve(self, lam: float | Matrix, tol: float | None = None) -> Matrix:
        sigma = self._convex.solve(lam, tol)
        allowance = 100 * convergence.tolerance(tol, TOL) * entry_scale(sigma)
        steps, converged = 0, False
        while not converged and steps < convergence.max_iter(5000):
            tangent = self._slope(np.abs(sigma) * self.curvature, lam)
            before, sigma = sigma, self._convex.solve(tangent, tol)
            converged = bool((np.abs(sigma - before) <= allowance).all())
            steps += 1
        convergence.finish("SpLCM with a concave penalty", steps, converged)
        self.gradient = self._convex.gradient
        return sigma
