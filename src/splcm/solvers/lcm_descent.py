"""SpLCM without the eigenvalue floor: a lasso, solved by coordinate descent."""

import numpy as np
from numpy.typing import NDArray

from splcm.matrices import Matrix, Vector
from splcm.solvers.kernels import kernel, summation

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


@kernel(
    "i8(f8[:, ::1], i4[::1], u4[::1], f8[::1], f8[:, ::1], f8[:, ::1], f8[:, ::1], u4[:, ::1], "
    "f8[::1], f8, i8)"
)
def descend(
    omega: Matrix,
    starts: NDArray[np.int32],
    nonzero: Indices,
    values: Vector,
    C: Matrix,
    X: Matrix,
    T: Matrix,
    pairs: Indices,
    penalty: Vector,
    tol: float,
    max_sweeps: int,
) -> int:
    """Minimise ¼·tr(ΩXΩX) − ½·tr(CX) + Σ penalty·|x_jk| over the given pairs of X, in place.

    Ω has a unit diagonal, and `starts`, `nonzero` and `values` are its compressed rows. Pair (j, k)
    has the gradient [ΩXΩ − C]_jk and the curvature 1 + ω_jk². Keeping T = XΩ up to date makes a
    step cost as much as a row of Ω has entries. Returns the number of sweeps, which is
    `max_sweeps` if some pair still moved by more than `tol`.
    """
    m = len(pairs)
    history, leap, gradient = np.empty((_HISTORY, m)), np.empty(m), np.empty(m)

    p = len(omega)
    is_dense = 6 * len(nonzero) > p * p
    column, copied = np.empty(p), np.full(1, -1)  # pairs come sorted by j, so copy T[:, j] once

    def slope(a: int) -> float:
        j, k = pairs[a, 0], pairs[a, 1]
        if is_dense:
            if copied[0] != j:
                copied[0] = j
                for i in range(p):
                    column[i] = T[i, j]
            return _dot(omega, k, column) - C[j, k]
        total = -C[j, k]
        for entry in range(starts[k], starts[k + 1]):
            total += values[entry] * T[nonzero[entry], j]
        return total

    def add_row(j: int, factor: float, k: int) -> None:
        if is_dense:
            for i in range(p):
                T[j, i] += factor * omega[k, i]
            column[j] = T[j, copied[0]]
        else:
            for entry in range(starts[k], starts[k + 1]):
                T[j, nonzero[entry]] += factor * values[entry]

    def move(a: int, value: float) -> float:
        j, k = pairs[a, 0], pairs[a, 1]
        change = value - X[j, k]
        if change != 0:
            X[j, k] = X[k, j] = value
            add_row(j, change, k)
            add_row(k, change, j)
        return change

    for sweep in range(max_sweeps):
        largest, slot = 0.0, sweep % _HISTORY
        for a in range(m):
            j, k = pairs[a, 0], pairs[a, 1]
            curvature = 1 + omega[j, k] ** 2
            pull = curvature * X[j, k] - slope(a)
            history[slot, a] = (pull - min(max(pull, -penalty[a]), penalty[a])) / curvature
            largest = max(largest, abs(move(a, history[slot, a])))
        if largest <= tol:
            return sweep
        if slot == _HISTORY - 1:
            _extrapolate(history, leap)
            for a in range(m):
                gradient[a] = slope(a) if history[slot, a] != 0 else 0.0
            for a in range(m):
                move(a, leap[a])
            rise = 0.0  # the trapezoid rule is exact for a quadratic
            for a in range(m):
                if history[slot, a] != 0:
                    rise += (gradient[a] + slope(a)) / 2 * (leap[a] - history[slot, a])
                    rise += penalty[a] * (abs(leap[a]) - abs(history[slot, a]))
            if not rise < 0:
                for a in range(m):
                    move(a, history[slot, a])
    return max_sweeps
