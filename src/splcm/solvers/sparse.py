"""Symmetric matrices that are stored sparsely where they are large and mostly zero."""

from typing import TypeAlias

import numpy as np
from scipy import sparse
from scipy.linalg import blas

from splcm.matrices import Matrix
from splcm.solvers.linalg import cholesky, eigenvalue, log_det
from splcm.solvers.padded import sparse_deviance

Symmetric: TypeAlias = Matrix | sparse.csr_array

# Up to this many variables, SciPy's overhead for a sparse matrix outweighs what it saves.
LARGE_P = 500
_DENSE_SHARE = 0.04  # of non-zero entries, beyond which LAPACK is faster than elimination
_SMALL_CORE = 200
_SMALL_P = 64  # up to here, LAPACK is quick whatever the zeros


def dense(A: Symmetric) -> Matrix:
    return A if isinstance(A, np.ndarray) else A.toarray()


def compact(A: Symmetric) -> Symmetric:
    """A in the storage that suits it."""
    if not isinstance(A, np.ndarray) or len(A) <= LARGE_P:
        return A
    return sparse.csr_array(A) if np.count_nonzero(A != 0) < _DENSE_SHARE * A.size else A


def shifted(A: Symmetric, shift: float) -> Symmetric:
    """A + shift·I."""
    if isinstance(A, np.ndarray):
        result = A.copy()
        result[np.diag_indices(len(A))] += shift
        return result
    return A + shift * sparse.eye_array(A.shape[0], format="csr")


def exceeds(A: Symmetric, floor: float) -> bool:
    """Whether every eigenvalue is above the floor."""
    return deviance_from_root(A, np.zeros((A.shape[0], 1)), -floor) < np.inf


def deviance_from_root(A: Symmetric, F: Matrix, shift: float = 0.0) -> float:
    """log det B + tr(B⁻¹FFᵀ) for B = A + shift·I. It is infinite unless B is positive definite."""
    total = 0.0
    if not isinstance(A, np.ndarray):
        (total, A, F), shift = _eliminate(shifted(A, shift), F), 0.0
    elif _SMALL_P < len(A) <= LARGE_P:
        result = sparse_deviance(
            np.ascontiguousarray(A, float), shift, np.ascontiguousarray(F, float)
        )
        if result is not None:
            return result
    if total == np.inf or (factor := cholesky(A, shift, clean=False)) is None:
        return np.inf
    whitened = blas.dtrsm(1.0, factor, F.T, side=1, lower=True, trans_a=True).ravel("K")
    return total + float(log_det(factor) + whitened @ whitened)


def _eliminate(A: Symmetric, F: Matrix) -> tuple[float, Matrix, Matrix]:
    """Reduce log det A + tr(FᵀA⁻¹F) to a number plus the same expression in a dense core.

    This is a block Cholesky factorisation. A round takes variables that have few neighbours and
    none among each other, so their block D is diagonal. With B for their links to the rest, it
    goes on with A − BD⁻¹Bᵀ. The number is infinite if a pivot shows that A is not definite.
    """
    total = 0.0
    while not isinstance(A, np.ndarray):
        p, pivots = A.shape[0], A.diagonal()
        if pivots.min() <= 0:
            return np.inf, np.eye(1), F[:1]
        if p <= _SMALL_CORE or A.nnz > _DENSE_SHARE * p * p:
            break
        taken = _independent_set(A)
        taken[0] &= not taken.all()  # LAPACK takes no empty core
        D, rest = pivots[taken], A[~taken]
        B = rest[:, taken]
        scaled = F[taken] / D[:, None]
        total += np.log(D).sum() + np.vdot(scaled, F[taken])
        F = F[~taken] - B @ scaled
        A = sparse.csr_array(rest[:, ~taken] - (B * (1 / D)) @ B.T)
    return float(total), dense(A), F


def _independent_set(A: sparse.csr_array) -> np.ndarray:
    """The variables that have a lower degree than all their neighbours."""
    degrees = np.diff(A.indptr)
    # Breaking ties by position would take a single variable from a chain.
    rank = degrees + np.random.default_rng(0).random(len(degrees))
    return rank == np.minimum.reduceat(rank[A.indices], A.indptr[:-1])


def extreme_eigenvalue(A: Symmetric, largest: bool) -> float:
    """The largest or the smallest eigenvalue, by Lanczos' method if A is large."""
    p = A.shape[0]
    if p > LARGE_P:
        start = np.random.default_rng(0).standard_normal(p)
        try:
            end = "LA" if largest else "SA"
            return float(sparse.linalg.eigsh(A, 1, which=end, v0=start, tol=1e-11)[0][0])
        except sparse.linalg.ArpackNoConvergence:
            pass
    return eigenvalue(dense(A), -1 if largest else 0)
