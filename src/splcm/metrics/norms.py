"""Norms of the error."""

import numpy as np

from splcm.matrices import Matrix
from splcm.registry import metric


@metric(label="Off-diagonal error")
def off_diagonal(estimate: Matrix, truth: Matrix) -> float:
    """The Euclidean norm of the errors above the diagonal, so that each pair counts once."""
    return float(np.linalg.norm(np.triu(estimate - truth, 1)))


@metric(label="Frobenius error")
def frobenius(estimate: Matrix, truth: Matrix) -> float:
    """The Frobenius norm of the error."""
    return float(np.linalg.norm(estimate - truth))


@metric(label="Operator error")
def operator(estimate: Matrix, truth: Matrix) -> float:
    """The largest eigenvalue of the error in size."""
    return float(np.abs(np.linalg.eigvalsh(estimate - truth)).max())


@metric(label="Maximum error")
def max_norm(estimate: Matrix, truth: Matrix) -> float:
    """The largest error in any entry."""
    return float(np.abs(estimate - truth).max())


@metric(label="Matrix L1 norm")
def matrix_l1(estimate: Matrix, truth: Matrix) -> float:
    """The largest sum of absolute errors in a column."""
    return float(np.linalg.norm(estimate - truth, 1))


@metric(label="Error of the inverse", of="precision")
def inverse_error(estimate: Matrix, truth: Matrix) -> float:
    """The Frobenius norm of Σ̂⁻¹ − Σ*⁻¹."""
    return frobenius(estimate, truth)
