"""Metrics that take the estimate as a Gaussian distribution, and need it positive definite."""

import numpy as np

from splcm.matrices import Matrix, is_positive_definite
from splcm.registry import metric


@metric(label="Share positive definite", better="higher", of="estimate", rate=True)
def positive_definite(estimate: Matrix, truth: Matrix | None) -> int:
    """1 if the estimate is positive definite beyond rounding, and otherwise 0."""
    return int(is_positive_definite(estimate))


@metric(label="Kullback–Leibler loss")
def kl(estimate: Matrix, truth: Matrix) -> float | None:
    """KL(N(0, Σ*) ‖ N(0, Σ̂)) = ½[tr(Σ̂⁻¹Σ*) − log det(Σ̂⁻¹Σ*) − p]."""
    return _divergence(truth, estimate) if is_positive_definite(estimate) else None


@metric(label="Stein's loss")
def stein(estimate: Matrix, truth: Matrix) -> float | None:
    """tr(Σ*⁻¹Σ̂) − log det(Σ*⁻¹Σ̂) − p."""
    return 2 * _divergence(estimate, truth) if is_positive_definite(estimate) else None


@metric(label="Held-out log-likelihood", better="higher", of="held_out")
def held_out(estimate: Matrix, rows: Matrix) -> float | None:
    """A held-out row's mean Gaussian log-likelihood, less that under independence.

    The rows are on the scale of the training rows, so independence is the identity matrix.
    """
    if not is_positive_definite(estimate):
        return None
    root = np.linalg.cholesky(estimate)
    whitened = np.linalg.solve(root, rows.T)
    gain = (np.sum(rows**2) - np.sum(whitened**2)) / (2 * len(rows))
    return float(gain - np.log(np.diag(root)).sum())


def _divergence(actual: Matrix, assumed: Matrix) -> float:
    """KL(N(0, actual) ‖ N(0, assumed))."""
    root = np.linalg.solve(np.linalg.cholesky(assumed), np.linalg.cholesky(actual))
    return float(((root**2).sum() - len(root)) / 2 - np.log(np.abs(np.diag(root))).sum())
