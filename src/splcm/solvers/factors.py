"""Factor analysis by EM (Rubin and Thayer, 1982), and the covariance that the factors leave."""

import numpy as np
from scipy.linalg import eigh
from scipy.sparse.linalg import eigsh

from splcm.matrices import Matrix
from splcm.solvers.sparse import LARGE_P

_STEPS = 25
_LEAST_UNIQUENESS = 1e-4


def principal_axes(A: Matrix, count: int) -> Matrix:
    """The p×count matrix L whose LLᵀ is closest to a semidefinite A, largest column first.

    Each column has the sign that makes its sum positive.
    """
    p = len(A)
    if count == 0:
        return np.zeros((p, 0))
    if p > 2 * LARGE_P and count == 1:
        values, vectors = eigsh(A, 1, which="LA", v0=np.random.default_rng(0).standard_normal(p))
    else:
        values, vectors = eigh(A, subset_by_index=[p - count, p - 1])
    axes = vectors * np.sqrt(np.maximum(values, 0))
    return (axes * np.where(axes.sum(axis=0) < 0, -1, 1))[:, ::-1]


def factor_analysis(R: Matrix, count: int) -> tuple[Matrix, Matrix]:
    """The loadings L of y = Lf + u for a correlation matrix, and the expected covariance of u.

    With B = Lᵀ(LLᵀ + diag ψ)⁻¹, the latter is (I − LB)R(I − LB)ᵀ + L(I − BL)Lᵀ. Unlike what
    principal components leave, it is not singular in the directions of the factors.
    """
    L = principal_axes(R, count)
    if count == 0:
        return L, R
    explained = np.sum(L**2, axis=0)
    noise = (len(R) - explained.sum()) / (len(R) - count)
    L = L * np.sqrt(np.maximum(1 - noise / np.maximum(explained, 1e-12), 1e-6))
    cross, second = _factor_moments(R, L, 1 - np.sum(L**2, axis=1))
    for _ in range(_STEPS):
        L = cross @ np.linalg.inv(second)
        cross, second = _factor_moments(R, L, 1 - np.sum(L * cross, axis=1))
    half = L @ (second @ L.T / 2 - cross.T)
    return L, R + (half + half.T)


def _factor_moments(R: Matrix, L: Matrix, uniqueness: Matrix) -> tuple[Matrix, Matrix]:
    """The E step: the expectations of yfᵀ and ffᵀ given the rows."""
    weighted = L / np.maximum(uniqueness, _LEAST_UNIQUENESS)[:, None]
    uncertainty = np.linalg.inv(np.eye(L.shape[1]) + L.T @ weighted)
    regression = weighted @ uncertainty
    cross = R @ regression
    return cross, uncertainty + regression.T @ cross
