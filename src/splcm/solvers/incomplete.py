"""Gaussian rows of mean zero in which NaN marks a missing cell.

With Ω = Σ⁻¹ and zeros in a row's gaps m, the missing cells have the conditional mean
−Ω_mm⁻¹(Ωy)_m and the conditional covariance Ω_mm⁻¹. So one inverse serves every pattern of gaps.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas

from splcm.matrices import Matrix, Vector
from splcm.solvers.linalg import cholesky, inverse, inverse_from_factor, log_det

Indices = NDArray[np.intp]


class Rows:
    """A table, with its incomplete rows in batches that have equally many gaps."""

    def __init__(self, Y: Matrix) -> None:
        missing = np.isnan(Y)
        counts = missing.sum(axis=1)
        self._known = np.where(missing, 0, Y)
        self._batches = [
            (
                np.flatnonzero(counts == count),
                missing[counts == count].nonzero()[1].reshape(-1, count),
            )
            for count in np.unique(counts[counts > 0])
        ]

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
