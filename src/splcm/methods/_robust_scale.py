"""The variances that the estimators of correlation or shape take their scale from."""

import numpy as np
from scipy.special import ndtri

from splcm.matrices import Matrix, Vector


def robust_variances(Y: Matrix) -> Vector:
    """Each column's squared median absolute deviation, scaled to be its variance if it is normal.

    That is zero for a column with mostly one value, which gets its mean square instead.
    """
    deviations = np.median(np.abs(Y - np.median(Y, axis=0)), axis=0) / ndtri(0.75)
    return np.where(deviations > 0, deviations**2, np.mean(Y**2, axis=0))
