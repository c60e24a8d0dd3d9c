import numpy as np

import splcm


def soft_threshold(S, lam):
    level = lam * np.sqrt(np.outer(np.diag(S), np.diag(S))) * (1 - np.eye(len(S)))
    return np.sign(S) * np.maximum(abs(S) - level, 0)


@splcm.method(label="Trimmed")
def trimmed(data, cut=0.1, lam=(0.8, 0.7, 0.6, 0.5)):
    """Leaves out the longest rows, and thresholds the covariance of the rest."""
    lengths = np.linalg.norm(data.Y, axis=1)
    kept = splcm.Data.from_rows(data.Y[lengths <= np.quantile(lengths, 1 - cut)], data.rng)
    return splcm.tune(kept, soft_threshold, lam)


@splcm.distribution(label="Wild rows")
def wild(truth, n, rng, share=0.05):
    """Gaussian rows, of which a share is four times too large."""
    rows = rng.multivariate_normal(np.zeros(len(truth)), truth, n, method="cholesky")
    return rows * np.where(rng.random((n, 1)) < share, 4, 1)


@splcm.metric(label="Largest error", better="lower")
def largest(estimate, truth):
    return abs(estimate - truth).max()
