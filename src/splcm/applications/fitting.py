"""What both analyses do with a method: fit it to real rows, and judge rows by its density."""

import inspect
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from splcm.data import Data, Fit
from splcm.estimators.fitting import Fitter
from splcm.matrices import Matrix, Vector, correlation
from splcm.study.asking.design import MethodEntry
from splcm.study.asking.parameters import arguments
from splcm.study.running import calling


class CountingFitter:
    """Fits a method to real rows as the estimator classes do, and counts its fits."""

    def __init__(self, entry: MethodEntry, rng: np.random.Generator) -> None:
        method = calling.loaded_method(entry.origin, entry.use)
        self._method = replace(
            method, function=lambda data, **given: Fitter(method, given, rng).fit(data)
        )
        self._accepted = inspect.signature(method.function).parameters
        self._arguments = arguments(entry.parameters)
        self._rng = rng
        self.fits = self.not_converged = 0

    def __call__(self, rows: Matrix, tuning: dict[str, float] | None = None) -> Fit:
        """Values in `tuning` are fixed, where the method has a parameter of that name."""
        data = Data.from_rows(rows - rows.mean(axis=0), self._rng)
        fixed = {name: value for name, value in (tuning or {}).items() if name in self._accepted}
        estimate, _ = calling.call(self._method, data, self._arguments | fixed)
        self.fits += 1
        self.not_converged += bool(estimate.unconverged)
        assert estimate.covariance is not None
        return Fit(estimate.covariance, estimate.tuning)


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

    def log_density(self, X: Matrix, floor: float | Vector) -> Matrix:
        """Each row's log density, under the floor on the eigenvalues that `qda` describes.

        For a vector of floors, the result has a row for each floor.
        """
        eigenvalues, smallest = self.eigenvalues, self.eigenvalues[0]
        floors = np.asarray(floor)[..., None]
        shrunk = 1 + (eigenvalues - 1) * (1 - floors) / max(1 - smallest, 1e-12)
        # The identity needs no shrinking, and allows none.
        eigenvalues = np.where(smallest < np.minimum(floors, 1 - 1e-12), shrunk, eigenvalues)
        distances = 1 / eigenvalues @ ((X - self.mean) / self.sd @ self.eigenvectors).T ** 2
        return -(distances + np.log(2 * np.pi * eigenvalues * self.sd**2).sum(-1)[..., None]) / 2
