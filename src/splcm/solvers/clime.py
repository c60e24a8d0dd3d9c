"""CLIME (Cai, Liu and Luo, 2011), solved exactly by the parametric simplex method."""

from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import ArrayLike, NDArray

from splcm.solvers import Matrix, Vector, checks
from splcm.solvers.kernels import inner, kernel

Signs = NDArray[np.int8]
Indices = NDArray[np.int64]
_SOLVED, _INFEASIBLE, _STALLED = 0, 1, 2
_TINY = 1e-10  # rates of change below this, relative to their natural size, are rounding error


def clime(S: ArrayLike, rho: float) -> Matrix:
    """The CLIME estimate of the precision matrix.

    Column j minimises ‖b‖₁ subject to ‖Sb − e_j‖_∞ ≤ ρ, and of ω_jk and ω_kj the smaller in size
    is kept. The result can be indefinite. No ridge is added, so a singular S has no solution
    below some ρ, which raises ValueError.
    """
    return next(clime_path(checks.semidefinite(S, "S"), [checks.number(rho, "rho")]))


def clime_path(A: Matrix, rhos: Iterable[float], n_jobs: int = 1) -> Iterator[Matrix]:
    """CLIME at each of the decreasing `rhos`. Each goes on from the bases of the one before."""
    p = len(A)
    A = np.ascontiguousarray(A)
    row_signs, column_signs = np.zeros((2, p, p), np.int8)
    reached = 1.0  # b = 0 solves the problem down to here
    for rho in rhos:
        B = np.zeros((p, p))
        state = (A, reached, min(rho, 1.0), row_signs, column_signs, B)
        with ThreadPoolExecutor(n_jobs) as pool:
            spread = map if n_jobs == 1 else pool.map
            outcomes = set(spread(_advance, [state] * n_jobs, range(n_jobs), [n_jobs] * n_jobs))
        if _INFEASIBLE in outcomes:
            raise ValueError(
                f"CLIME has no solution at rho={rho:g} because S is singular: "
                "raise rho, or add a ridge such as I/√n to S"
            )
        if _STALLED in outcomes:
            checks.warn_unconverged("CLIME")
        reached = min(rho, 1.0)
        upper = np.triu(np.where(np.abs(B) <= np.abs(B.T), B, B.T))
        yield upper + np.triu(upper, 1).T


@inner
def _combine(out: Vector, A: Matrix, rows: Indices, weights: Vector, k: int) -> None:
    """out = Σ_{r<k} weights[r]·A[rows[r]], four rows at a time to save passes over `out`."""
    for i in range(len(out)):
        out[i] = 0.0
    for r in range(0, k - 3, 4):
        a, b, c, d = A[rows[r]], A[rows[r + 1]], A[rows[r + 2]], A[rows[r + 3]]
        wa, wb, wc, wd = weights[r], weights[r + 1], weights[r + 2], weights[r + 3]
        for i in range(len(out)):
            out[i] += wa * a[i] + wb * b[i] + wc * c[i] + wd * d[i]
    for r in range(k - k % 4, k):
        a, wa = A[rows[r]], weights[r]
        for i in range(len(out)):
            out[i] += wa * a[i]


@inner
def _multiply(out: Vector, M: Matrix, x: Vector, k: int) -> None:
    """out = M·x on the leading k×k block."""
    for c in range(k):
        row, total = M[c], 0.0
        for r in range(k):
            total += row[r] * x[r]
        out[c] = total


@inner
def _pivot(
    M: Matrix, slope: Vector, t: Vector, u: Vector, v: Vector, divisor: float, k: int
) -> None:
    """M −= u·vᵀ/divisor on the leading k×k block, keeping slope = M·t."""
    overlap = 0.0
    for r in range(k):
        v[r] /= divisor
        overlap += v[r] * t[r]
    for c in range(k):
        row, factor = M[c], u[c]
        slope[c] -= factor * overlap
        for r in range(k):
            row[r] -= factor * v[r]


@inner
def _follow_column(
    A: Matrix,
    j: int,
    rho: float,
    target: float,
    row_sign: Signs,
    column_sign: Signs,
    out: Vector,
    M: Matrix,
    root: Vector,
) -> int:
    """Take column j from its optimal basis at `rho` to the one at `target`.

    A basis is k rows I where the residual Ab − e_j equals t·ρ and k columns J where b has the
    sign s, with M = A[I, J]⁻¹. Then b_J = M(e_I + ρt) is linear in ρ, and the multipliers
    y_I = −Mᵀs are constant. The basis is optimal while the other residuals lie within ±ρ,
    b and y have the signs s and t, and g = −Aᵀy lies within ±1.
    """
    p = len(A)
    rows, columns, count = np.empty(p, np.int64), np.empty(p, np.int64), np.arange(p)
    t, b, y, slope, dy, u, v, residual, change, g = np.zeros((10, p))
    k = size = 0
    for i in range(p):
        if row_sign[i]:
            rows[k], t[k] = i, row_sign[i]
            k += 1
        if column_sign[i]:
            columns[size], u[size] = i, column_sign[i]
            size += 1
    if k:  # a fresh inverse sheds the rounding error of earlier pivots
        basis = np.empty((k, k))
        for r in range(k):
            v[r] = (rows[r] == j) + rho * t[r]
            for c in range(k):
                basis[r, c] = A[rows[r], columns[c]]
        basis = np.linalg.inv(basis)
        for c in range(k):
            for r in range(k):
                M[c, r] = basis[c, r]
                y[r] -= u[c] * basis[c, r]
    _multiply(b, M, v, k)
    _multiply(slope, M, t, k)
    _combine(residual, A, columns, b, k)
    residual[j] -= 1
    _combine(g, A, rows, y, k)
    for i in range(p):
        g[i] = -g[i]

    for _ in range(100 * p + 1000):
        # Lower ρ until a coefficient reaches zero or another residual reaches ±ρ.
        _combine(change, A, columns, slope, k)
        step, new_row, new_sign, old_column = rho - target, -1, 0, -1
        for c in range(k):
            rate = slope[c] * column_sign[columns[c]]
            gap = b[c] * column_sign[columns[c]]
            if (gap < step * rate) & (rate * root[columns[c]] * root[j] > _TINY):
                step, old_column = max(gap / rate, 0.0), c
        for i in range(p):
            ahead = residual[i] - step * change[i]
            if (abs(ahead) > rho - step + 1e-13) & (row_sign[i] == 0):
                sign = 1 if ahead > 0 else -1
                rate = 1 - sign * change[i]
                if rate > _TINY:
                    step = max((rho - sign * residual[i]) / rate, 0.0)
                    new_row, new_sign, old_column = i, sign, -1
        rho -= step
        for c in range(k):
            b[c] -= step * slope[c]
        for i in range(p):
            residual[i] -= step * change[i]
        if new_row < 0 and old_column < 0:
            for c in range(k):
                if b[c] * column_sign[columns[c]] * root[columns[c]] * root[j] > 1e-13:
                    out[columns[c]] = b[c]
            return _SOLVED

        # That frees the multipliers to move along dy, with g fixed on the columns that stay.
        if new_row >= 0:
            for c in range(k):
                u[c] = A[new_row, columns[c]]
            _combine(v[:k], M, count, u, k)
            for r in range(k):
                dy[r] = -new_sign * v[r]
            rows[k], t[k], y[k], dy[k] = new_row, new_sign, 0.0, new_sign
            row_sign[new_row], moving = new_sign, k + 1
        else:
            for r in range(k):
                v[r] = M[old_column, r]
                dy[r] = column_sign[columns[old_column]] * v[r]
            column_sign[columns[old_column]], moving = 0, k
        _combine(change, A, rows, dy, moving)

        # They move until one reaches zero or another entry of g reaches ±1.
        noise = 0.0
        for r in range(moving):
            noise += _TINY * abs(dy[r]) * root[rows[r]]
        step, old_row, new_column = 1e300, -1, -1
        for r in range(k):
            rate, gap = -dy[r] * t[r], y[r] * t[r]
            if (gap < step * rate) & (rate * root[rows[r]] > noise):
                step, old_row = max(gap / rate, 0.0), r
        for i in range(p):
            free = (column_sign[i] == 0) & (abs(change[i]) > noise * root[i])
            if free & (abs(g[i] - step * change[i]) > 1):
                step = max((1 + g[i] * np.sign(change[i])) / abs(change[i]), 0.0)
                new_column, old_row = i, -1
        if old_row < 0 and new_column < 0:
            return _INFEASIBLE
        for r in range(moving):
            y[r] += step * dy[r]
        for i in range(p):
            g[i] -= step * change[i]

        # Each of the four exchanges is a rank-one change of M.
        if new_column >= 0:
            column_sign[new_column] = -1 if change[new_column] > 0 else 1
            for r in range(k):
                dy[r] = A[new_column, rows[r]]
            _multiply(u, M, dy, k)
            if new_row >= 0:
                for r in range(k + 1):
                    M[k, r] = M[r, k] = 0.0
                u[k], v[k], slope[k] = -1.0, -1.0, 0.0
                position, divisor = k, -new_sign * change[new_column]
                k += 1
            else:
                position, divisor = old_column, u[old_column]
                u[old_column] -= 1
            _pivot(M, slope, t, u, v, divisor, k)
            columns[position], b[position] = new_column, 0.0
        else:
            row_sign[rows[old_row]], divisor = 0, v[old_row]
            for c in range(k):
                u[c] = M[c, old_row]
            if new_row >= 0:
                v[old_row] -= 1
                for c in range(k):
                    slope[c] += u[c] * (new_sign - t[old_row])
                t[old_row] = new_sign
            _pivot(M, slope, t, u, v, divisor, k)
            if new_row < 0:  # close the gaps with the last row and column
                k -= 1
                for r in range(k + 1):
                    M[old_column, r] = M[k, r]
                for c in range(k):
                    M[c, old_row] = M[c, k]
                columns[old_column], b[old_column], slope[old_column] = columns[k], b[k], slope[k]
            rows[old_row], t[old_row], y[old_row] = rows[k], t[k], y[k]
    return _STALLED


@kernel("i8(Tuple((f8[:, ::1], f8, f8, i1[:, ::1], i1[:, ::1], f8[:, ::1])), i8, i8)")
def _advance(
    state: tuple[Matrix, float, float, Signs, Signs, Matrix], first: int, step: int
) -> int:
    """Solve every `step`-th column into the rows of B, and report the first failure."""
    A, rho, target, row_signs, column_signs, B = state
    p = len(A)
    work, root = np.empty((p, p)), np.empty(p)
    for j in range(p):
        root[j] = np.sqrt(A[j, j])
    for j in range(first, p, step):
        outcome = _follow_column(A, j, rho, target, row_signs[j], column_signs[j], B[j], work, root)
        if outcome != _SOLVED:
            return outcome
    return _SOLVED
