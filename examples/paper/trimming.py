import numpy as np

import splcm


@splcm.method(label="Trimmed", sparse=False)
def trimmed(data, cut=0.1):
    """Leaves out the longest rows, and pulls the covariance of the rest towards its diagonal."""
    lengths = np.linalg.norm(data.Y, axis=1)
    kept = data.Y[lengths <= np.quantile(lengths, 1 - cut)]
    S = kept.T @ kept / len(kept)
    return 0.7 * S + 0.3 * np.diag(np.diag(S))


@splcm.distribution(label="Wild rows")
def wild(truth, n, rng, share=0.05):
    """Gaussian rows, of which a share is four times too large."""
    rows = rng.multivariate_normal(np.zeros(len(truth)), truth, n, method="cholesky")
    return rows * np.where(rng.random((n, 1)) < share, 4, 1)


@splcm.metric(label="Largest error", better="lower")
def largest(estimate, truth):
    return abs(estimate - truth).max()
