"""Scores of an estimate against the truth. An undefined score is None."""

import math

import numpy as np

from splcm.matrices import Matrix, is_positive_definite


def score(estimate: Matrix, truth: Matrix) -> dict[str, float | None]:
    """All the metrics. Those about pairs count each pair once, and a zero is an exact zero."""
    error = estimate - truth
    kl = kullback_leibler(estimate, truth)
    return {
        "off_diagonal": float(np.linalg.norm(np.triu(error, 1))),
        "frobenius": float(np.linalg.norm(error)),
        "operator": float(np.abs(np.linalg.eigvalsh(error)).max()),
        "kl": kl,
        "positive_definite": int(kl is not None),
        **support_recovery(estimate, truth),
    }


def support_recovery(estimate: Matrix, truth: Matrix) -> dict[str, float | None]:
    """True and false positive rates, and the Matthews correlation.

    The correlation is 0, its limit, for an estimate with no zeros or no non-zero pairs.
    """
    pairs = np.triu_indices(len(truth), 1)
    found, present = estimate[pairs] != 0, truth[pairs] != 0
    tn, fp, fn, tp = np.bincount(2 * present + found, minlength=4).tolist()
    positives, negatives = tp + fn, fp + tn
    spread = math.sqrt(positives * negatives * (tp + fp) * (tn + fn))
    mcc = (tp * tn - fp * fn) / spread if spread else 0.0
    return {
        "tpr": tp / positives if positives else None,
        "fpr": fp / negatives if negatives else None,
        "mcc": mcc if positives and negatives else None,
    }


def kullback_leibler(estimate: Matrix, truth: Matrix) -> float | None:
    """KL(N(0, Σ*) ‖ N(0, Σ̂)) = ½[tr(Σ̂⁻¹Σ*) − log det(Σ̂⁻¹Σ*) − p], if Σ̂ is positive definite."""
    if not is_positive_definite(estimate):
        return None
    root = np.linalg.solve(np.linalg.cholesky(estimate), np.linalg.cholesky(truth))
    return float(((root**2).sum() - len(truth)) / 2 - np.log(np.abs(np.diag(root))).sum())
