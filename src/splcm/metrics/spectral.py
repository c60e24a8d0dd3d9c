"""Errors of the eigenvalues and of the eigenvectors."""

import numpy as np

from splcm.matrices import Matrix
from splcm.registry import metric


@metric(label="Error of the eigenvalues")
def eigenvalues(estimate: Matrix, truth: Matrix) -> float:
    """The Euclidean norm of the differences between the sorted eigenvalues."""
    return float(np.linalg.norm(np.linalg.eigvalsh(estimate) - np.linalg.eigvalsh(truth)))


@metric(label="Error of the leading subspace")
def subspace(estimate: Matrix, truth: Matrix, k: int = 1) -> float | None:
    """‖sin Θ‖_F for the angles Θ between the spans of the k leading eigenvectors, from 0 to √k.

    It is undefined if the true k-th eigenvalue ties with the next, since there is then no one span.
    """
    if not 1 <= k < len(truth):
        raise ValueError(f"k must be from 1 to p − 1 = {len(truth) - 1}, not {k}")
    values, vectors = np.linalg.eigh(truth)
    rest = len(truth) - int(k)
    if values[rest] - values[rest - 1] <= 1e-9 * values[rest]:
        return None
    leading = np.linalg.eigh(estimate)[1][:, rest:]
    return float(np.linalg.norm(vectors[:, :rest].T @ leading))
