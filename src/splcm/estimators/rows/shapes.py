"""Columns that are far from normal: skewed, heavy-tailed, or mostly one value."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammainc, gammaincc, ndtri

from splcm.matrices import Matrix, Vector

Mask = NDArray[np.bool_]

LEVEL = 0.001  # the chance that a check finds a fault in a table that has none
_MOSTLY = 0.6
_SAMPLED_COLUMNS = 200


def standardized(rows: Matrix) -> Matrix:
    """Columns of mean zero and variance one. A constant column becomes zero."""
    centred = rows - rows.mean(axis=0)
    deviations = centred.std(axis=0)
    return centred / np.where(deviations > 0, deviations, 1)


def some_columns(rows: Matrix) -> Matrix:
    """Evenly spaced columns, so that a check of all their pairs is quick in any table."""
    return rows[:, :: -(-rows.shape[1] // _SAMPLED_COLUMNS)]


def normal_scores(rows: Matrix) -> Matrix:
    """Φ⁻¹(rank/(n + 1)) in each column. Equal values share the mean of their ranks."""
    from scipy.stats import rankdata  # slow to import

    return ndtri(rankdata(rows, axis=0) / (len(rows) + 1))


def mostly_tied(rows: Matrix) -> Mask:
    """The columns in which most rows have the same value, as with counts of rare things."""
    return np.mean(rows == np.median(rows, axis=0), axis=0) >= _MOSTLY


def moments(rows: Matrix) -> tuple[Vector, Vector]:
    """Each column's skewness and excess kurtosis."""
    Z = standardized(rows)
    squares = Z * Z
    return np.mean(squares * Z, axis=0), np.mean(squares * squares, axis=0) - 3


def far_from_normal(rows: Matrix) -> Mask:
    """The clearly skewed or heavy-tailed columns, if chance does not explain the worst of them."""
    n, p = rows.shape
    skewness, kurtosis = moments(rows)
    # A normal column's sample kurtosis has a long right tail, so its standard error is doubled.
    z = np.maximum(np.abs(skewness) / np.sqrt(6 / n), kurtosis / np.sqrt(24 / n) / 2)
    is_far = (z > 3) & ((np.abs(skewness) > 1) | (kurtosis > 2))
    # Sample skewness has heavier tails than the normal too, for which the factor allows.
    return is_far & (z[is_far] > -1.3 * ndtri(LEVEL / p)).any()


def permutation_p_values(
    r: Vector, n: int, rows: Matrix, pairs: tuple[NDArray[np.intp], NDArray[np.intp]]
) -> Vector:
    """About the chance of a correlation as large as r, if one column of the pair were shuffled.

    Under shuffling, r has the skewness γ_j·γ_k/√n and the excess kurtosis κ_j·κ_k/n. For columns
    that are mostly zero, it mainly counts the rows in which neither is zero. So its tails are taken
    from a Poisson count, whose squared skewness and excess kurtosis are both one over its mean.
    Unlike shuffles, this reaches the tiny p-values that thousands of columns need.
    """
    (skewness, kurtosis), (j, k) = moments(rows), pairs
    squared_skewness = (skewness[j] * skewness[k]) ** 2 / n
    mean = 1 / np.maximum(squared_skewness, kurtosis[j] * kurtosis[k] / n).clip(1e-6)
    distance = np.abs(r) * np.sqrt((n - 1) * mean)
    # The tail includes the whole chance of the value seen if the count is small, and else half.
    upper = gammainc(mean + distance + mean / (mean + 3) / 2, mean)
    lower = gammaincc((mean - distance + 0.5).clip(1e-300), mean)
    # Where the kurtosis does not come from skewness, both tails are long.
    one_sidedness = squared_skewness * mean
    return np.minimum((2 - one_sidedness) * upper + one_sidedness * lower, 1)
