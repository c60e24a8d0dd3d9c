"""Rothman, Levina and Zhu's (2010) banded Cholesky factor of a covariance matrix.

A factor L with k bands is stored as a p×(k + 1) array, whose row j holds L[j, j − k], …, L[j, j].
"""

import math

import numpy as np

from splcm.matrices import Matrix, Vector
from splcm.solvers.kernels import inner, kernel, summation

# A residual's variance is at least this share of its variable's, which keeps the estimate definite
# where a column repeats its neighbours.
_LEAST_VARIANCE = 1e-10


def banded_factor(root: Matrix, k: float) -> Matrix:
    """The factor for S = root·rootᵀ. The rows of `root` stand in for the variables' values."""
    factor = np.zeros((len(root), min(int(k), len(root) - 1) + 1))
    _orthogonalize(np.array(root, order="C"), factor)
    return factor


def product(factor: Matrix) -> Matrix:
    """LLᵀ as a full matrix."""
    sigma = np.zeros((len(factor), len(factor)))
    _multiply(factor, sigma)
    return sigma


def squared_distance(factor: Matrix, target: Matrix, size: float) -> float:
    """‖LLᵀ − T‖²_F, given the `size` ‖T‖²_F. Only the band of T is read."""
    return size + _gain(factor, np.ascontiguousarray(target))


@summation
def _dot(a: Vector, b: Vector) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@inner
def _subtract(a: Vector, multiple: float, b: Vector) -> None:
    for i in range(len(a)):
        a[i] -= multiple * b[i]


@inner
def _entry(factor: Matrix, j: int, lag: int) -> float:
    """(LLᵀ)[j, j − lag]."""
    width = factor.shape[1]
    return _dot(factor[j, : width - lag], factor[j - lag, lag:])


@kernel("void(f8[:, ::1], f8[:, ::1])")
def _orthogonalize(rows: Matrix, factor: Matrix) -> None:
    """Replace each row by its residual from the k residuals before it, scaled to length 1.

    Those residuals are orthogonal to each other, so the regression is k separate projections.
    """
    k = factor.shape[1] - 1
    for j in range(len(rows)):
        row = rows[j]
        least = _LEAST_VARIANCE * _dot(row, row)
        for before in range(max(j - k, 0), j):
            factor[j, k + before - j] = coefficient = _dot(row, rows[before])
            _subtract(row, coefficient, rows[before])
        variance = _dot(row, row)
        factor[j, k] = math.sqrt(max(variance, least))
        scale = 1 / factor[j, k] if variance > least else 0.0  # rounding error explains nothing
        for i in range(len(row)):
            row[i] *= scale


@kernel("void(f8[:, ::1], f8[:, ::1])")
def _multiply(factor: Matrix, sigma: Matrix) -> None:
    for j in range(len(factor)):
        for lag in range(min(j + 1, factor.shape[1])):
            sigma[j, j - lag] = sigma[j - lag, j] = _entry(factor, j, lag)


@kernel("f8(f8[:, ::1], f8[:, ::1])")
def _gain(factor: Matrix, target: Matrix) -> float:
    """‖Σ‖² − 2⟨Σ, T⟩ for Σ = LLᵀ."""
    total = 0.0
    for j in range(len(factor)):
        for lag in range(min(j + 1, factor.shape[1])):
            entry = _entry(factor, j, lag)
            total += (2 if lag else 1) * entry * (entry - 2 * target[j, j - lag])
    return total
