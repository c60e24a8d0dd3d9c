"""The normal density, under any floor on the eigenvalues; `qda` describes the floor."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from splcm.matrices import Matrix, Vector, correlation


@dataclass(frozen=True)
class Gaussian:
    """A normal distribution, held as the eigendecomposition of its correlation matrix."""

    mean: Vector
    sd: Vector
    eigenvalues: Vector
    eigenvectors: Matrix

    @classmethod
    def of(cls, mean: Vector, covariance: Matrix) -> Self:
        return cls(mean, np.sqrt(np.diag(covariance)), *np.linalg.eigh(correlation(covariance)))

    def log_density(self, X: Matrix, floor: float) -> Vector:
        eigenvalues, smallest = self.eigenvalues, self.eigenvalues[0]
        if smallest < min(floor, 1 - 1e-12):  # The identity needs no shrinking, and allows none.
            eigenvalues = 1 + (eigenvalues - 1) * (1 - floor) / (1 - smallest)
        distances = ((X - self.mean) / self.sd @ self.eigenvectors) ** 2 @ (1 / eigenvalues)
        return -(distances + np.log(2 * np.pi * eigenvalues * self.sd**2).sum()) / 2
