"""Steps of the EM algorithm for Gaussian rows with unobserved parts: factors and missing cells."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas, eigh
from scipy.sparse.linalg import eigsh

from splcm.matrices import Matrix, Vector
from splcm.solvers.linalg import cholesky, inverse, inverse_from_factor, log_det
from splcm.solvers.sparse import LARGE_P

_STEPS = 25
_LEAST_UNIQUENESS = 1e-4
Indices = NDArray[np.intp]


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

    The loadings come from EM (Rubin and Thayer, 1982). With B = Lᵀ(LLᵀ + diag ψ)⁻¹, the covariance
    of u is (I − LB)R(I − LB)ᵀ + L(I − BL)Lᵀ. Unlike what principal components leave, it is not
    singular in the directions of the factors.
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


class Rows:
    """Gaussian rows of mean zero in which NaN marks a missing cell.

    With Ω = Σ⁻¹ and zeros in a row's gaps m, the missing cells have the conditional mean
    −Ω_mm⁻¹(Ωy)_m and the conditional covariance Ω_mm⁻¹. So one inverse serves every pattern of
    gaps. Rows that have equally many gaps are handled together, as a batch.
    """

    def __init__(self, Y: Matrix) -> None:
        missing = np.isnan(Y)
        counts = missing.sum(axis=1)
        self._known = np.where(missing, 0, Y)
        batches = (np.flatnonzero(counts == count) for count in np.unique(counts[counts > 0]))
        self._batches = [(x, missing[x].nonzero()[1].reshape(len(x), -1)) for x in batches]

    def deviances(self, sigma: Matrix) -> Vector:
        """log det Σ_oo + y_oᵀΣ_oo⁻¹y_o over each row's observed cells; inf unless Σ is definite."""
        if (factor := cholesky(sigma)) is None:
            return np.full(len(self._known), np.inf)
        whitened = blas.dtrsm(1.0, factor, self._known.T, lower=True)
        result = log_det(factor) + np.sum(whitened**2, axis=0)
        if self._batches:
            for rows, _, blocks, pulls in self._conditionals(inverse_from_factor(factor)):
                result[rows] += np.linalg.slogdet(blocks)[1]
                result[rows] -= np.sum(pulls * np.linalg.solve(blocks, pulls), axis=(1, 2))
        return result

    def complete(self, sigma: Matrix) -> tuple[Matrix, Matrix]:
        """The E step: the rows with their gaps predicted, and the errors' mean covariance."""
        filled, uncertainty = self._known.copy(), np.zeros(sigma.shape)
        for rows, gaps, blocks, pulls in self._conditionals(inverse(sigma)):
            covariances = np.linalg.inv(blocks)
            filled[rows[:, None], gaps] = -(covariances @ pulls)[..., 0]
            np.add.at(uncertainty, (gaps[:, :, None], gaps[:, None, :]), covariances)
        return filled, (uncertainty + uncertainty.T) / (2 * len(filled))

    def _conditionals(self, omega: Matrix) -> Iterator[tuple[Indices, Indices, Matrix, Matrix]]:
        """For each batch: its rows, their gaps, and the stacks of Ω_mm and of (Ωy)_m."""
        products = self._known @ omega
        for rows, gaps in self._batches:
            blocks = omega[gaps[:, :, None], gaps[:, None, :]]
            yield rows, gaps, blocks, products[rows[:, None], gaps][..., None]
