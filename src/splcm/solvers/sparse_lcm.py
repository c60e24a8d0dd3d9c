"""The sparse linear covariance model (Kim and Gaynanova) for given weights and penalties."""

import sys
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from splcm.matrices import Matrix, Vector
from splcm.solvers import checks, convergence, memory
from splcm.solvers.lcm_admm import ConsensusADMM
from splcm.solvers.lcm_lasso import PairLasso
from splcm.solvers.linalg import clears_floor, off_diagonal, shrink_to_floor
from splcm.solvers.sparse import Symmetric, dense

EPS = 1e-4
TOL = 1e-9
_ADMM_MATRICES = 40  # its iterates, their history and the eigenvectors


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
        self.eps, self.variances = eps, np.diag(S).copy()
        self._stays_sparse = sparse.issparse(omega)
        self._root = np.sqrt(omega.diagonal())
        self._omega = _with_unit_diagonal(omega, self._root)
        self._diagonal = self.variances * self._root**2
        self._size = float(np.median(self._diagonal))
        self._lasso = PairLasso(self._omega, self._root)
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
        return (1 + dense(self._omega) ** 2) * self._scale() ** 2

    def solve(self, lam: float | Matrix, tol: float | None = None) -> Symmetric:
        """The solution for these penalties. It is sparse if Ω is, and there is no floor."""
        tol = convergence.tolerance(tol, TOL) * self._size
        penalties = np.broadcast_to(np.asarray(lam, np.float64), self._target.shape)
        if self._target_is_feasible and not np.any(lam):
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
    def _admm(self) -> ConsensusADMM:
        remedy = "give a larger lam, or use fewer variables"
        memory.require(_ADMM_MATRICES, len(self._root), "this nearly singular fit", remedy)
        return ConsensusADMM(dense(self._omega), self._diagonal)

    def _by_admm(self, penalties: Matrix, floor: Vector | None, tol: float) -> Matrix:
        """The pairs of the solution, on the inner scale."""
        admm, scale = self._admm, self._scale()
        start = self._symmetric(self._lasso.values, self._diagonal, is_sparse=False)
        gradient = self._lasso.gradient()
        return off_diagonal(
            admm.solve(self._target * scale, penalties / scale, floor, start, gradient, tol)
        )

    def _scale(self) -> Matrix:
        return np.outer(self._root, self._root)

    def _estimate(self, is_sparse: bool) -> Symmetric:
        """The lasso's solution, on the scale of S."""
        j, k = np.divmod(self._lasso.places, len(self._root))
        values = self._lasso.values / (self._root[j] * self._root[k])
        return self._symmetric(values, self.variances, is_sparse)

    def _symmetric(self, values: Vector, diagonal: Vector, is_sparse: bool) -> Symmetric:
        """The matrix that has these values at the lasso's pairs."""
        j, k = np.divmod(self._lasso.places, len(diagonal))
        if is_sparse:
            upper = sparse.csr_array((values, (j, k)), shape=self._target.shape)
            return upper + upper.T + sparse.diags_array(diagonal, format="csr")
        matrix = np.diag(diagonal)
        matrix[j, k] = matrix[k, j] = values
        return matrix


def _with_unit_diagonal(omega: Symmetric, root: Vector) -> sparse.csr_array:
    scaled = sparse.csr_array(omega, copy=True)
    j, k = np.repeat(np.arange(len(root)), np.diff(scaled.indptr)), scaled.indices
    scaled.data = np.where(j == k, 1.0, scaled.data / (root[j] * root[k]))
    return scaled
