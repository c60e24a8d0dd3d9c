"""Linear algebra on small matrices, several times as fast as BLAS or numba's own loops.

The processor works on a group of `LANES` numbers at once. A *padded* matrix starts at a multiple of
64 bytes, and zeros extend each of its rows to a multiple of 2·LANES entries. So the loops here meet
only whole groups, and no group straddles two lines of the processor's cache. Unless a function says
otherwise, all its arrays must have padded rows of the same width.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from splcm.matrices import Matrix, Vector
from splcm.solvers.kernels import allocating, inlined, inner, kernel
from splcm.solvers.vectors import (
    BYTES,
    first_above,
    load,
    magnitude,
    spread,
    spread_at,
    store,
    total,
)

LANES = BYTES // 8
_FEW_ENTRIES = 12  # `sparse_deviance` leaves a matrix to LAPACK if its rows average more non-zeros


@allocating
def padded_zeros(count: int, p: int) -> Matrix:
    """`count` padded rows, each with room for p numbers."""
    width = -(-p // (2 * LANES)) * 2 * LANES
    memory = np.zeros(count * width + 8)
    start = -np.int64(memory.ctypes.data) % 64 // 8
    return memory[start : start + count * width].reshape(count, width)


@inlined
def copy(out: Vector, x: Vector) -> None:
    """Copy x, which need not be padded, to the start of `out`."""
    for i in range(len(x)):
        out[i] = x[i]


@inlined
def dot(A: Matrix, row: int, x: Vector) -> float:
    """The product of a row of A with x."""
    start = row * len(x)
    first = second = spread(0.0)
    for at in range(0, len(x), 2 * LANES):
        first = first + load(A, start + at) * load(x, at)
        second = second + load(A, start + at + LANES) * load(x, at + LANES)
    return total(first + second)


@inlined
def add_multiple(out: Vector, factor: float, x: Vector) -> None:
    for at in range(0, len(out), LANES):
        store(out, at, load(out, at) + spread(factor) * load(x, at))


@inlined
def subtract_rows(out: Vector, rows: Matrix, weights: Matrix, at: int, count: int) -> None:
    """out −= Σ_{r<count} weights[r, at]·rows[r], four rows at a time to save passes over `out`."""
    width = len(out)
    for r in range(0, count - 3, 4):
        a, b, c, d = _spread_four(weights, r * width + at, width)
        for i in range(0, width, LANES):
            one, two, three, four = _load_four(rows, r * width + i, width)
            store(out, i, load(out, i) - a * one - b * two - c * three - d * four)
    for r in range(count - count % 4, count):
        add_multiple(out, -weights[r, at], rows[r])


@inner
def subtract_product(out: Matrix, U: Matrix, V: Matrix, p: int, upper: bool) -> None:
    """Subtract UᵀV from `out`, in tiles of 4 rows by 2·LANES columns, which stay in registers.

    `out` has as many rows as its padded width, of which the first p are in use. With `upper`, the
    tiles that lie wholly below the diagonal are skipped.
    """
    width = len(out)
    for i in range(0, p, 4):
        for j in range((i - i % (2 * LANES)) * upper, width, 2 * LANES):
            at = i * width + j
            a, b, c, d = _load_four(out, at, width)
            e, f, g, h = _load_four(out, at + LANES, width)
            for r in range(0, U.size, width):
                left, right = load(V, r + j), load(V, r + j + LANES)
                s, t, u, v = _spread_four(U, r + i, 1)
                a, b, c, d = a - s * left, b - t * left, c - u * left, d - v * left
                e, f, g, h = e - s * right, f - t * right, g - u * right, h - v * right
            for row, (first, second) in enumerate(((a, e), (b, f), (c, g), (d, h))):
                store(out, at + row * width, first)
                store(out, at + row * width + LANES, second)


@kernel("optional(f8)(Array(f8, 2, 'C', readonly=True), f8, Array(f8, 2, 'C', readonly=True))")
def sparse_deviance(A: Matrix, shift: float, F: Matrix) -> float | None:
    """log det B + tr(B⁻¹FFᵀ) for B = A + shift·I, which is infinite unless B is positive definite.

    This is Gaussian elimination on the rows of [B F], and it skips every zero multiplier. The
    variables with the fewest neighbours go first, so that most zeros stay zero. The result is None
    if A has so few zeros that LAPACK would be faster. A and F need not be padded.
    """
    p, entries = len(A), 0
    keys, order = np.empty(p, np.int64), np.empty(p, np.uint32)
    for i in range(p):
        degree = _count_nonzero(A[i])
        keys[i], entries = degree * p + i, entries + degree
    if entries > _FEW_ENTRIES * p:
        return None
    # Sort the variables by counting larger keys, since numba's own sort takes seconds to compile.
    for i in range(p):
        order[p - 1 - count_above(keys, keys[i])] = i
    left, right = padded_zeros(p, p), padded_zeros(p, F.shape[1])
    for i in range(p):
        source = A[order[i]]
        for j in range(np.uintp(i), np.uintp(p)):
            left[i, j] = source[order[j]]
        copy(right[i], F[order[i]])
    result = 0.0
    for k in range(p):
        row, pivot = left[k], left[k, k] + shift
        if not 0 < pivot < np.inf:
            return np.inf
        result += math.log(pivot) + dot(right, k, right[k]) / pivot
        for at in range(k - k % LANES, p, LANES):
            for i in range(at + first_above(magnitude(load(row, at)), 0.0), at + LANES):
                if i > k and row[i] != 0:
                    add_multiple(left[i, at:], -row[i] / pivot, row[at:])
                    add_multiple(right[i], -row[i] / pivot, right[k])
    return result if result < np.inf else np.inf


@inlined
def _count_nonzero(values: Vector) -> int:
    count = 0
    for i in range(len(values)):
        count += values[i] != 0
    return count


@inner
def count_above(values: NDArray[Any], level: float) -> int:
    count = 0
    for i in range(len(values)):
        count += values[i] > level
    return count


@inlined
def _load_four(A: Matrix, at: int, by: int) -> tuple[Any, Any, Any, Any]:
    return load(A, at), load(A, at + by), load(A, at + 2 * by), load(A, at + 3 * by)


@inlined
def _spread_four(A: Matrix, at: int, by: int) -> tuple[Any, Any, Any, Any]:
    first, second = spread_at(A, at), spread_at(A, at + by)
    return first, second, spread_at(A, at + 2 * by), spread_at(A, at + 3 * by)
