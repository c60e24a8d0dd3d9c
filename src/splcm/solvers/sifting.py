"""The columns of CLIME, each solved on the few variables that matter if there are many.

Sifting solves the linear programme on a subset of the variables, for its coefficients and its
constraints alike. The solution is the true one if it meets every other constraint, and its dual
meets every other bound. If not, the variables that come closest to failing join the subset.
"""

import numpy as np
from numpy.typing import NDArray

from splcm.matrices import Matrix, Vector
from splcm.solvers.kernels import inner, kernel
from splcm.solvers.simplex import SOLVED, follow

_FEWEST_ADDED = 48
_SLACK = 1e-11


@kernel("i8(f8[:, ::1], f8[::1], f8[::1], i1[:, ::1], i8[::1], b1, f8[:, :, ::1])")
def solve_columns(
    A: Matrix,
    w: Vector,
    rhos: Vector,
    bases: NDArray[np.int8],
    columns: NDArray[np.int64],
    by_sifting: bool,
    out: NDArray[np.float64],
) -> int:
    """`simplex.follow` for each column j = columns[a], from bases[j] and into out[a].

    Sifting takes a single step, from rhos[0] to rhos[1].
    """
    for a, j in enumerate(columns):
        if by_sifting and _sift(A, w, j, rhos, bases[j], out[a, 0]):
            continue
        outcome = follow(A, w, j, rhos, bases[j], out[a], np.zeros(len(A)))
        if outcome != SOLVED:
            return outcome
    return SOLVED


@inner
def _sift(A: Matrix, w: Vector, j: int, rhos: Vector, signs: NDArray[np.int8], out: Vector) -> bool:
    """Returns False, and changes nothing, if only the whole problem will do."""
    p = len(A)
    subset, size = np.full(p, j), 1  # j stays in the first place
    for i in range(p):
        if i != j and (signs[i] != 0 or signs[p + i] != 0):
            subset[size] = i
            size += 1
    while size < p / 2:
        part, part_w, part_signs = _restricted(A, w, signs, subset[:size])
        b, dual = np.zeros((1, size)), np.zeros(size)
        if follow(part, part_w, np.int64(0), rhos, part_signs, b, dual) != SOLVED:
            return False
        strain = _strain(A, w, subset[:size], b[0], dual, rhos[1])
        if _count_above(strain, 1 + _SLACK) == 0:
            for a, i in enumerate(subset[:size]):
                signs[i], signs[p + i], out[i] = part_signs[a], part_signs[size + a], b[0, a]
            return True
        level = _level_for(strain, max(_FEWEST_ADDED, size // 3))
        for i in range(p):
            if strain[i] > level:
                subset[size] = i
                size += 1
    return False


@inner
def _restricted(
    A: Matrix, w: Vector, signs: NDArray[np.int8], subset: NDArray[np.int64]
) -> tuple[Matrix, Vector, NDArray[np.int8]]:
    p, size = len(A), len(subset)
    part, part_w, part_signs = np.empty((size, size)), np.empty(size), np.empty(2 * size, np.int8)
    for a, i in enumerate(subset):
        part_w[a], part_signs[a], part_signs[size + a] = w[i], signs[i], signs[p + i]
        for b in range(a + 1):
            part[a, b] = part[b, a] = A[i, subset[b]]
    return part, part_w, part_signs


@inner
def _strain(
    A: Matrix, w: Vector, subset: NDArray[np.int64], b: Vector, dual: Vector, rho: float
) -> Vector:
    """max(|Ab|/ρ, |A·dual|)/w outside the subset, and zero within it. Above 1, a variable fails."""
    residual, cost = np.zeros(len(A)), np.zeros(len(A))
    for a, variable in enumerate(subset):
        if b[a] != 0 or dual[a] != 0:
            row, coefficient, price = A[variable], b[a] / max(rho, _SLACK), dual[a]
            for i in range(len(A)):
                residual[i] += coefficient * row[i]
                cost[i] += price * row[i]
    strain = residual
    for i in range(len(A)):
        strain[i] = max(abs(residual[i]), abs(cost[i])) / w[i]
    for variable in subset:
        strain[variable] = 0.0
    return strain


@inner
def _level_for(strain: Vector, count: int) -> float:
    """A level that `count` entries exceed, or a few more. Bisection is quicker than sorting."""
    low, high = 0.0, 1.0
    while _count_above(strain, high) >= count:
        low, high = high, 2 * high
    for _ in range(8):
        middle = (low + high) / 2
        if _count_above(strain, middle) >= count:
            low = middle
        else:
            high = middle
    return low


@inner
def _count_above(values: Vector, level: float) -> int:
    count = 0
    for i in range(len(values)):
        count += values[i] > level
    return count
