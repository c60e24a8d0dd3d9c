import numpy as np

from splcm.matrices import Matrix
from splcm.registry import distribution


@distribution(label="Contaminated")
def contaminated(
    truth: Matrix, n: int, rng: np.random.Generator, share: float = 0.05, scale: float = 5.0
) -> Matrix:
    """Gaussian rows, each replaced with probability `share` by an outlier.

    An outlier has uncorrelated entries with `scale` times the true standard deviations. The truth
    is the covariance of the clean rows.
    """
    if not 0 <= share <= 1:
        raise ValueError(f"share must be between 0 and 1, not {share}")
    if scale <= 0:
        raise ValueError(f"scale must be positive, not {scale}")
    white = rng.standard_normal((n, len(truth)))
    is_outlier = rng.random((n, 1)) < share
    clean = white @ np.linalg.cholesky(truth).T
    return np.where(is_outlier, scale * white * np.sqrt(np.diag(truth)), clean)
