"""What a method or a model must return."""

from typing import Any

import numpy as np

from splcm.solvers import Matrix

# Loose enough for the rounding in a computed inverse.
_ASYMMETRY = 1e-6


class InvalidMatrix(ValueError):
    pass


def symmetric_matrix(value: Any, p: int) -> Matrix:
    """`value` as a finite, exactly symmetric p×p array."""
    matrix = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
    if matrix.dtype.kind not in "biuf":
        kind = f"an array of {matrix.dtype}" if matrix.ndim else type(value).__name__
        raise InvalidMatrix(f"expected a matrix of real numbers, got {kind}")
    if matrix.shape != (p, p):
        raise InvalidMatrix(f"expected shape {(p, p)}, got {matrix.shape}")
    matrix = matrix.astype(np.float64)
    if not np.isfinite(matrix).all():
        raise InvalidMatrix("the matrix holds NaN or infinite values")
    scale = np.sqrt(np.abs(np.diag(matrix)))  # so that small variances are held to it too
    if np.any(np.abs(matrix - matrix.T) > _ASYMMETRY * (np.outer(scale, scale) + np.abs(matrix))):
        raise InvalidMatrix("the matrix is not symmetric")
    return matrix / 2 + matrix.T / 2
