"""Coordinate descent for SpLCM's lasso, on a given set of pairs."""

import numpy as np
from numpy.typing import NDArray

from splcm.matrices import Matrix, Vector
from splcm.solvers.kernels import inner, kernel, summation

Indices = NDArray[np.uint32]
_HISTORY = 6  # sweeps between extrapolations


@summation
def _dot(omega: Matrix, k: int, column: Vector) -> float:
    total = 0.0
    for i in range(len(column)):
        total += omega[k, i] * column[i]
    return total


@summation
def _extrapolate(history: Matrix, out: Vector) -> None:
    """The combination of successive iterates whose changes best cancel (Anderson's method)."""
    k, m = len(history) - 1, len(out)
    gram, weights = np.zeros((k, k)), np.ones(k)
    for a in range(k):
        for b in range(a + 1):
            total = 0.0
            for i in range(m):
                total += (history[a + 1, i] - history[a, i]) * (history[b + 1, i] - history[b, i])
            gram[a, b] = gram[b, a] = total
        gram[a, a] *= 1 + 1e-10
    for a in range(k):  # Gauss–Jordan elimination; the matrix is positive definite
        for b in range(k):
            if b != a:
                factor = gram[b, a] / gram[a, a]
                weights[b] -= factor * weights[a]
                for c in range(k):
                    gram[b, c] -= factor * gram[a, c]
    total = 0.0
    for a in range(k):
        weights[a] /= gram[a, a]
        total += weights[a]
    for i in range(m):
        out[i] = 0.0
        for a in range(k):
            out[i] += weights[a] * history[a + 1, i]
        out[i] /= total
        if not out[i] * history[k, i] > 0:  # stay in the orthant, where the objective is smooth
            out[i] = 0.0


@inner
def _entries_at(
    starts: NDArray[np.int32], nonzero: Indices, entries: Vector, pairs: Indices
) -> Vector:
    """ω_jk for each pair, from the compressed rows of Ω."""
    result, row = np.empty(len(pairs)), np.zeros(len(starts) - 1)
    a = 0
    for j in range(len(row)):
        for entry in range(starts[j], starts[j + 1]):
            row[nonzero[entry]] = entries[entry]
        while a < len(pairs) and pairs[a, 0] == j:
            result[a] = row[pairs[a, 1]]
            a += 1
        for entry in range(starts[j], starts[j + 1]):
            row[nonzero[entry]] = 0.0
    return result


@kernel(
    "i8(f8[:, ::1], i4[::1], u4[::1], f8[::1], f8[:, ::1], f8[::1], f8[:, ::1], u4[:, ::1], "
    "f8[::1], f8, i8)"
)
def descend(
    omega: Matrix,
    starts: NDArray[np.int32],
    nonzero: Indices,
    entries: Vector,
    C: Matrix,
    x: Vector,
    T: Matrix,
    pairs: Indices,
    penalty: Vector,
    tol: float,
    max_sweeps: int,
) -> int:
    """Minimise ¼·tr(ΩXΩX) − ½·tr(CX) + Σ penalty·|x| over the values x of X at `pairs`, in place.

    Ω has a unit diagonal. `starts`, `nonzero` and `entries` are its compressed rows, and `omega` is
    empty unless it is dense. Pair (j, k) has the gradient [ΩXΩ − C]_jk and the curvature 1 + ω_jk².
    Keeping T = XΩ up to date makes a step cost as much as a row of Ω has entries. Returns the
    number of sweeps in which some pair moved by more than `tol`.

    The steps are closures, because numba would count references to every array in each call.
    """
    m, p = len(pairs), len(T)
    history, leap, gradient = np.empty((_HISTORY, m)), np.empty(m), np.empty(m)
    links, targets = _entries_at(starts, nonzero, entries, pairs), np.empty(m)
    for a in range(m):
        targets[a] = C[pairs[a, 0], pairs[a, 1]]
    is_dense = omega.size > 0
    column, copied = np.empty(p), np.full(1, -1)  # pairs come sorted by j, so copy T[:, j] once

    def slope(a: int) -> float:
        j, k = pairs[a, 0], pairs[a, 1]
        if is_dense:
            if copied[0] != j:
                copied[0] = j
                for i in range(p):
                    column[i] = T[i, j]
            return _dot(omega, k, column) - targets[a]
        total = -targets[a]
        for entry in range(starts[k], starts[k + 1]):
            total += entries[entry] * T[nonzero[entry], j]
        return total

    def add_row(j: int, factor: float, k: int) -> None:
        if is_dense:
            for i in range(p):
                T[j, i] += factor * omega[k, i]
            column[j] = T[j, copied[0]]
        else:
            for entry in range(starts[k], starts[k + 1]):
                T[j, nonzero[entry]] += factor * entries[entry]

    def move(a: int, value: float) -> float:
        change = value - x[a]
        if change != 0:
            x[a] = value
            add_row(pairs[a, 0], change, pairs[a, 1])
            add_row(pairs[a, 1], change, pairs[a, 0])
        return change

    def leap_from(latest: Vector) -> None:
        """Move to the extrapolated point, and back if the objective is no lower there."""
        _extrapolate(history, leap)
        for a in range(m):
            gradient[a] = slope(a) if latest[a] != 0 else 0.0
        for a in range(m):
            move(a, leap[a])
        rise = 0.0  # the trapezoid rule is exact for a quadratic
        for a in range(m):
            if latest[a] != 0:
                rise += (gradient[a] + slope(a)) / 2 * (leap[a] - latest[a])
                rise += penalty[a] * (abs(leap[a]) - abs(latest[a]))
        if not rise < 0:  # also if it is NaN
            for a in range(m):
                move(a, latest[a])

    for sweep in range(max_sweeps):
        largest, slot = 0.0, sweep % _HISTORY
        for a in range(m):
            curvature = 1 + links[a] ** 2
            pull = curvature * x[a] - slope(a)
            history[slot, a] = (pull - min(max(pull, -penalty[a]), penalty[a])) / curvature
            largest = max(largest, abs(move(a, history[slot, a])))
        if largest <= tol:
            return sweep
        if slot == _HISTORY - 1:
            leap_from(history[slot])
    return max_sweeps
