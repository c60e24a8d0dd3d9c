import itertools

import numpy as np
from scipy import stats

from splcm.data import Data
from splcm.matrices import Matrix, correlation, deviation_products, entry_scale
from splcm.methods._robust_scale import robust_variances
from splcm.registry import method
from splcm.solvers.linalg import is_definite, map_eigenvalues

_MOST_ROWS_PER_COLUMN = 100  # beyond this, sorting each pair of columns is the quicker way to τ


@method(
    label="Kendall",
    citation="Lindskog, McNeil and Schmock (2003). Kendall's tau for elliptical distributions. In "
    "Credit Risk, 149–156. Physica-Verlag.",
    sparse=False,
    memory=7,
)
def kendall(data: Data) -> Matrix:
    """The correlations sin(πτ/2) from Kendall's τ, with robust scales.

    Negative eigenvalues of the correlations are set to zero, and their unit diagonal is restored.
    The scales are median absolute deviations. They resist outliers, but they understate the
    variance of a heavy-tailed variable.
    """
    R = np.sin(np.pi / 2 * tau(data.Y))
    if not is_definite(R):
        R = correlation(map_eigenvalues(R, lambda values: np.maximum(values, 0)))
    return R * deviation_products(robust_variances(data.Y))


def tau(Y: Matrix) -> Matrix:
    """Kendall's τ-b for all pairs of columns: the correlations of sign(y_i − y_l) over i < l."""
    n, p = Y.shape
    if n > _MOST_ROWS_PER_COLUMN * max(p, 10):
        result = np.eye(p)
        for j, k in itertools.combinations(range(p), 2):
            result[j, k] = result[k, j] = stats.kendalltau(Y[:, j], Y[:, k]).statistic
        return np.nan_to_num(result)  # a constant column has no τ
    ranks = stats.rankdata(Y, axis=0).astype(np.float32)  # which holds ranks and counts exactly
    concordance = np.zeros((p, p))
    for row in range(1, n):
        signs = np.clip(ranks[:row] - ranks[row], -1, 1)  # different ranks differ by at least 1
        concordance += signs.T @ signs
    result = concordance / entry_scale(concordance)
    np.fill_diagonal(result, 1)
    return result
