"""One column of CLIME among many variables, of which few matter.

The linear programme is solved on a subset of the variables, for its coefficients and its
constraints alike. The solution is the true one if it meets every other constraint, and its dual
meets every other bound. If not, the variables that come closest to failing join the subset.
"""

import numpy as np
from numpy.typing import NDArray

from splcm.matrices import Matrix, Vector
from splcm.solvers import simplex
from splcm.solvers.kernels import kernel

_FEWEST_ADDED = 48
_SLACK = 1e-11


def sift(A: Matrix, w: Vector, j: int, rhos: Vector, basis: NDArray[np.int8], out: Vector) -> bool:
    """Take column j from its basis at rhos[0] to rhos[1], in the terms of `simplex.follow`.

    Returns False, and changes nothing, if only the whole problem will do.
    """
    p, signs = len(A), basis.reshape(2, -1)
    is_in = signs.any(axis=0)
    is_in[j] = True
    while len(subset := np.flatnonzero(is_in)) < p / 2:
        size = len(subset)
        part = A[np.ix_(subset, subset)]
        new_signs = np.ascontiguousarray(signs[:, subset])
        b, dual = np.zeros((1, size)), np.zeros(size)
        place = int(np.searchsorted(subset, j))
        outcome = simplex.follow(part, w[subset], place, rhos, new_signs.ravel(), False, b, dual)
        if outcome != simplex.SOLVED:
            return False
        # At 1, a variable outside the subset is on the point of failing.
        strain = _strain(A, w, subset, b[0] / max(rhos[1], _SLACK), dual)
        if strain.max() <= 1 + _SLACK:
            signs[:, subset], out[subset] = new_signs, b[0]
            return True
        added = max(_FEWEST_ADDED, size // 3)
        is_in[np.argpartition(-strain, min(added, p - 1))[:added]] = True
    return False


@kernel("f8[::1](f8[:, ::1], f8[::1], i8[::1], f8[::1], f8[::1])")
def _strain(A: Matrix, w: Vector, subset: NDArray[np.int64], b: Vector, dual: Vector) -> Vector:
    """max(|Ab|, |A·dual|)/w outside the subset, and zero within it."""
    residual, cost = np.zeros(len(A)), np.zeros(len(A))
    for a, variable in enumerate(subset):
        if b[a] != 0 or dual[a] != 0:
            row, coefficient, price = A[variable], b[a], dual[a]
            for i in range(len(A)):
                residual[i] += coefficient * row[i]
                cost[i] += price * row[i]
    for i in range(len(A)):
        residual[i] = max(abs(residual[i]), abs(cost[i])) / w[i]
    for variable in subset:
        residual[variable] = 0.0
    return residual
