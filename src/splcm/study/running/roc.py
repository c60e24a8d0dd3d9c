"""Comparing the zeros of a path's estimates with those of the truth."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from splcm.matrices import Matrix, entry_scale, is_positive_definite
from splcm.metrics.support import fpr, tpr

# This is on the correlation scale. Inverting a sparse matrix twice leaves its zeros below it.
_ZERO_IN_INVERSE = 1e-10


def roc_points(
    path: Iterable[Matrix], truth: Matrix, reach: float, is_precision: bool, target: str
) -> Iterator[list[Any]]:
    """[FPR, TPR] along a path, until FPR is past `reach`. A truth with no zeros has no curve.

    `is_precision` says whether the path consists of precision matrices. Each point is yielded
    before the next estimate is read.
    """
    if is_precision or target == "precision":
        truth = inverse_with_zeros(truth)
    if target == "precision" and not is_precision:
        path = map(inverse_with_zeros, filter(is_positive_definite, path))
    for step in () if truth.all() else path:
        yield [rate := fpr(step, truth), tpr(step, truth)]
        if (rate or 0) > reach:
            return


def inverse_with_zeros(A: Matrix) -> Matrix:
    """The inverse, with exact zeros in place of the entries that are only rounding error.

    Such entries lie far below all the others. If the entries decay through every size instead, as
    0.6^|j − k| does, then none of the small ones is taken for a zero.
    """
    inverse = np.linalg.inv(A)
    inverse = (inverse + inverse.T) / 2
    sizes = np.abs(inverse) / entry_scale(inverse)
    if not np.histogram(sizes, _ZERO_IN_INVERSE * np.array([1, 1e3, 1e6]))[0].all():
        return np.where(sizes < _ZERO_IN_INVERSE, 0, inverse)
    from scipy.sparse.csgraph import connected_components  # slow to import

    # Rounding can also cancel a small entry exactly. Only unconnected variables have a true zero.
    part = connected_components(A != 0)[1]
    return np.where((inverse == 0) & (part[:, None] == part), np.finfo(float).tiny, inverse)
