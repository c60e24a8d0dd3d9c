"""Where the zeros are: in the truth, along a path, and where rounding has hidden them."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from splcm.matrices import Matrix, entry_scale
from splcm.metrics.support import fpr, tpr

# On the correlation scale. Inverting a sparse matrix twice leaves its zeros far below this.
_ZERO_IN_INVERSE = 1e-10
_ROUNDING, _CLEARLY_MORE = 1e-13, 1e-8


def true_pattern(truth: Matrix, in_precision: bool) -> Matrix:
    """The true covariance, or else its inverse with exact zeros."""
    if not in_precision:
        return truth
    inverse = np.linalg.inv(truth)
    inverse = (inverse + inverse.T) / 2
    return np.where(np.abs(inverse) < _ZERO_IN_INVERSE * entry_scale(inverse), 0, inverse)


def roc_points(path: Iterable[Matrix], truth: Matrix, reach: float) -> list[list[Any]]:
    """[FPR, TPR] along a path, to just past the reach. A truth with no zeros has no curve."""
    points = []
    for step in () if truth.all() else path:
        rate = fpr(step, truth)
        points.append([rate, tpr(step, truth)])
        if (rate or 0) > reach:
            break
    return points


def rounding_warning(estimate: Matrix) -> str:
    """A warning if some entries look like zeros that went through floating-point arithmetic.

    Entries that decay smoothly pass through the sizes above rounding too, and get none.
    """
    sizes = np.abs(np.triu(estimate / entry_scale(estimate), 1))
    tiny = np.count_nonzero((sizes > 0) & (sizes < _ROUNDING))
    small = np.count_nonzero((sizes >= _ROUNDING) & (sizes < _CLEARLY_MORE))
    if tiny <= 10 * small:
        return ""
    return (
        f"RoundingWarning: {tiny} pairs are at rounding level but not zero, so TPR and FPR count "
        "them as found; set them to exactly zero"
    )
