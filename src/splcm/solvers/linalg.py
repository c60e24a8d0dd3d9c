"""Small operations on symmetric matrices that the solvers share."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eigh, lapack
from scipy.sparse import sparray

from splcm.matrices import Matrix, Vector

Entries = tuple[NDArray[np.intp], ...]  # the rows and the columns of some entries of a matrix

RIDGE = 1e-3
_MARGIN = 1e-14


def cholesky(A: Matrix, shift: float | Vector = 0.0, clean: bool = True) -> Matrix | None:
    """The lower Cholesky factor of A + diag(shift), or None if that is not positive definite.

    Without `clean`, which saves time, the factor keeps the entries of A above its diagonal.
    """
    work = A.copy()
    if isinstance(shift, np.ndarray) or shift:
        work.ravel()[:: len(A) + 1] += shift
    factor, failed = lapack.dpotrf(work.T, lower=True, clean=clean, overwrite_a=True)
    return None if failed or not math.isfinite(factor[-1, -1]) else factor


def is_definite(A: Matrix, shift: float | Vector = 0.0) -> bool:
    """Whether A + diag(shift) has a Cholesky factor."""
    return cholesky(A, shift, clean=False) is not None


def eigen(A: Matrix) -> tuple[Vector, Matrix]:
    """As `numpy.linalg.eigh`, whose overhead is a fifth of the work for a small matrix."""
    values, vectors, failed = lapack.dsyevd(A, lower=True)
    if failed:
        raise np.linalg.LinAlgError("the eigenvalues did not converge")
    return values, vectors


def inverse_from_factor(factor: Matrix) -> Matrix:
    """The inverse of a matrix from its lower Cholesky factor."""
    half = lapack.dtrtri(factor, lower=True)[0]
    return half.T.dot(half)


def inverse(A: Matrix) -> Matrix:
    """The exactly symmetric inverse of a positive definite matrix."""
    if (factor := cholesky(A)) is None:
        raise ValueError("the matrix is not positive definite")
    return inverse_from_factor(factor)


def log_det(factor: Matrix) -> float:
    """The log-determinant of a matrix from its Cholesky factor."""
    return 2 * float(np.log(factor.diagonal()).sum())


def eigenvalue(A: Matrix, index: int) -> float:
    """One eigenvalue, counted from the smallest; -1 is the largest."""
    return float(eigh(A, eigvals_only=True, subset_by_index=[index % len(A)] * 2)[0])


def map_eigenvalues(A: Matrix, function: Callable[[Vector], Vector]) -> Matrix:
    """Apply a function with non-negative values to the eigenvalues."""
    values, vectors = eigen(A)
    vectors *= np.sqrt(function(values))
    return vectors @ vectors.T


def soft_threshold(A: Matrix, level: float | Matrix) -> Matrix:
    return A - np.minimum(np.maximum(A, -level), level)


def off_diagonal(A: Matrix) -> Matrix:
    """A copy with zeros on the diagonal."""
    result = A.copy()
    np.fill_diagonal(result, 0)
    return result


def keep_smaller(B: Matrix) -> Matrix:
    """The symmetric matrix that has, for each pair, the smaller in size of b_jk and b_kj."""
    sizes = np.abs(B)
    smaller = np.where(sizes <= sizes.T, B, B.T)
    return np.where(np.tri(len(B), dtype=bool), smaller.T, smaller) + 0.0  # −0 becomes 0


def count_pairs(A: Matrix | sparray) -> int:
    """The number of non-zero entries above the diagonal, of a dense or a sparse matrix."""
    entries = np.count_nonzero(A != 0) if isinstance(A, np.ndarray) else A.count_nonzero()
    return int(entries - np.count_nonzero(A.diagonal())) // 2


def nonzero_pairs(A: NDArray) -> Entries:
    """The non-zero entries above the diagonal, several times as fast as `np.nonzero` finds them."""
    rows, columns = np.divmod(np.flatnonzero(A != 0), len(A))
    return rows[rows < columns], columns[rows < columns]


def raise_diagonal(A: Matrix) -> None:
    """Add to the diagonal of a correlation matrix, in doubling steps, until it is definite."""
    step = 0.01
    while not is_definite(A, shift=-1e-4):
        A[np.diag_indices(len(A))] += step
        step *= 2


def root(R: Matrix) -> Matrix:
    """F with R = F·Fᵀ and rank(R) columns, for a semidefinite R on the scale of correlations."""
    factor, order, rank, _ = lapack.dpstrf(R, lower=True)
    return np.tril(factor[:, :rank])[np.argsort(order)]


def clears_floor(sigma: Matrix, eps: float) -> bool:
    """Whether Σ ⪰ εI, with enough room that rounding cannot say otherwise."""
    return is_definite(sigma, shift=-eps - _MARGIN * len(sigma) * (np.diag(sigma) - eps))


def shrink_to_floor(sigma: Matrix, eps: float) -> Matrix:
    """Shrink the off-diagonal part by the least common factor that gives Σ ⪰ εI.

    The zeros and the diagonal, which must exceed ε, stay as they are.
    """
    if clears_floor(sigma, eps):
        return sigma
    room = np.diag(sigma) - eps
    lowest = eigenvalue(off_diagonal(sigma) / np.sqrt(np.outer(room, room)), 0)
    result = sigma * ((1 - 2 * _MARGIN * len(sigma)) / max(-lowest, 1))
    np.fill_diagonal(result, np.diag(sigma))
    return result


def deviance(sigma: Matrix, S: Matrix) -> float:
    """log det Σ + tr(Σ⁻¹S): twice the negative Gaussian log-likelihood of a row, less a constant.

    It is infinite where Σ is not positive definite.
    """
    if (factor := cholesky(sigma)) is None:
        return np.inf
    return log_det(factor) + float(np.vdot(inverse_from_factor(factor), S))


def with_full_rank(S: Matrix, n: int, ridge: float = RIDGE) -> Matrix:
    """S, or S + ridge·I where p ≥ n or columns are collinear (Bien and Tibshirani, 2011)."""
    if len(S) < n and is_definite(S, shift=-ridge / 10 * np.diag(S)):
        return S
    return S + ridge * np.eye(len(S))


def information(A: Matrix, B: Matrix, rows: Entries, columns: Entries) -> Matrix:
    """A_ja·B_kb + A_jb·B_ka for each entry (j, k) of `rows` and (a, b) of `columns`.

    For A = B = Σ⁻¹, it is the Fisher information between those entries of Σ.
    """
    (j, k), (a, b) = rows, columns
    first, second = A[j], B[k]
    result = first.take(a, axis=1) * second.take(b, axis=1)  # four times as fast as indexing
    result += first.take(b, axis=1) * second.take(a, axis=1)
    return result
