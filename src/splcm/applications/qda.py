"""Quadratic discriminant analysis with any covariance estimator, learnt from training rows alone.

A row x goes to the class g that maximises log π_g − ½·log det Σ_g − ½·(x−μ_g)ᵀΣ_g⁻¹(x−μ_g).

With few rows or collinear features, the smallest eigenvalues of Σ_g decide that rule. So each
estimate is given a floor ε: if its correlation matrix R has smallest eigenvalue m < ε, R becomes
I + t·(R − I) with t = (1 − ε)/(1 − m), which keeps the variances and the zeros. Both classes share
one ε, since different floors would shift the two log-determinants apart. It is the value in
`FLOORS` with the least cross-validated Brier score, a smooth stand-in for the error rate.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from splcm.applications.fitting import Gaussian
from splcm.data import Fit
from splcm.matrices import Matrix, Vector

Labels = NDArray[np.int_]
Fold = tuple[NDArray[np.int_], NDArray[np.int_]]  # the training rows and the held-out rows

FLOORS = np.geomspace(1, 1e-5, 21)  # From the top, so that a tie goes to the safer floor.


class Estimator(Protocol):
    def __call__(self, rows: Matrix, tuning: dict[str, float] | None = None) -> Fit:
        """The covariance of `rows`. It is tuned on them unless `tuning` is given."""


@dataclass(frozen=True)
class Classes:
    """The fitted classes 0, 1, …, on the `features` that vary within every one of them."""

    features: NDArray[np.bool_]
    priors: Matrix
    gaussians: list[Gaussian]
    fits: list[Fit]

    @classmethod
    def fit(cls, X: Matrix, y: Labels, estimate: Estimator, like: Self | None = None) -> Self:
        """With `like`, each class takes its tuning values from there."""
        groups = [X[y == label] for label in range(y.max() + 1)]
        features = np.all([np.ptp(rows, axis=0) > 0 for rows in groups], axis=0)
        gaussians, fits = [], []
        for label, rows in enumerate(rows[:, features] for rows in groups):
            fit = estimate(rows, like.fits[label].tuning if like else None)
            gaussians.append(Gaussian.of(rows.mean(axis=0), fit.covariance))
            fits.append(fit)
        return cls(features, np.bincount(y) / len(y), gaussians, fits)

    def probabilities(self, X: Matrix, floor: float | Vector) -> Matrix:
        densities = [each.log_density(X[:, self.features], floor) for each in self.gaussians]
        return softmax(np.stack(densities, axis=-1) + np.log(self.priors), axis=-1)


@dataclass(frozen=True)
class Classifier:
    classes: Classes
    floor: float

    def predict(self, X: Matrix) -> Labels:
        return self.classes.probabilities(X, self.floor).argmax(axis=1)


def train(X: Matrix, y: Labels, folds: Sequence[Fold], estimate: Estimator) -> Classifier:
    """Tune each class's estimate on all its rows, then choose the floor over `folds` of them.

    The folds are fitted at the tuning values already chosen, so no search is repeated.
    """
    classes = Classes.fit(X, y, estimate)
    brier = np.zeros(len(FLOORS))
    for kept, held_out in folds:
        fold = Classes.fit(X[kept], y[kept], estimate, like=classes)
        truth = np.eye(len(classes.priors))[y[held_out]]
        brier += ((fold.probabilities(X[held_out], FLOORS) - truth) ** 2).sum(axis=(1, 2))
    return Classifier(classes, float(FLOORS[brier.argmin()]))
