"""The parametric simplex method for  min Σ w_c·|b_c|  subject to  |Ab − w_j·e_j| ≤ ρ·w.

Of the p coefficients b and the p residuals, p are *basic*, and the others *rest* at a bound: zero
for a coefficient, ±ρ·w for a residual. The tableau T gives the basic variables as a linear function
of the resting ones. As ρ falls, the basic values x move with the slopes d, and the reduced costs g
of the resting variables stay put. When a basic variable reaches a bound, it changes places with the
resting one that keeps g within its bounds, so the basis is optimal at every ρ.

T starts as A, and each exchange changes it by rank one. An exchange needs just one row and one
column, so the changes wait as T = base − UᵀV. For small p they are applied in blocks, by a matrix
product. For large p no tableau is formed: T is rebuilt from the k active rows and columns whenever
about k more changes have piled up.
"""

import numpy as np
from numpy.typing import NDArray

from splcm.matrices import Matrix, Vector
from splcm.solvers.kernels import inner, kernel

SOLVED, INFEASIBLE, STALLED = 0, 1, 2
_TINY = 1e-10  # rates of change below this are rounding error
_OPEN = 1e100  # no bound
_BLOCK, _LARGEST_TABLEAU = 16, 600


@inner
def _subtract(out: Vector, rows: Matrix, weights: Matrix, at: int, count: int) -> None:
    """out −= Σ_{r<count} weights[r, at]·rows[r], four rows at a time to save passes over `out`."""
    for r in range(0, count - 3, 4):
        a, b, c, d = weights[r, at], weights[r + 1, at], weights[r + 2, at], weights[r + 3, at]
        one, two, three, four = rows[r], rows[r + 1], rows[r + 2], rows[r + 3]
        for i in range(len(out)):
            out[i] = out[i] - a * one[i] - b * two[i] - c * three[i] - d * four[i]
    for r in range(count - count % 4, count):
        a, one = weights[r, at], rows[r]
        for i in range(len(out)):
            out[i] -= a * one[i]


@inner
def _first_bound(
    x: Vector, d: Vector, low: Vector, high: Vector, rho: float, step: float
) -> tuple[float, int, int]:
    """How far ρ can fall, at most by `step`, and the place and side of the bound that stops it."""
    place, side = -1, 0
    for i in range(len(x)):
        ahead, level = x[i] - step * d[i], rho - step
        if max(ahead - high[i] * level, low[i] * level - ahead) > 1e-13:
            sign, bound = (1, high[i]) if ahead > high[i] * level else (-1, low[i])
            if sign * (bound - d[i]) > _TINY and abs(bound) < _OPEN:
                step, place, side = max((bound * rho - x[i]) / (bound - d[i]), 0.0), i, sign
    return step, place, side


@inner
def _first_cost(g: Vector, row: Vector, side: int, low: Vector, high: Vector, step: float) -> int:
    """The place where g + θ·side·row first leaves its bounds as θ grows to `step`, or −1."""
    place = -1
    for c in range(len(g)):
        rate = side * row[c]
        ahead = g[c] + step * rate
        if max(ahead - high[c], low[c] - ahead) > 0:
            bound = high[c] if rate > 0 else low[c]
            if abs(rate) > _TINY and (ahead - bound) * rate > 0:
                step, place = max((bound - g[c]) / rate, 0.0), c
    return place


@kernel("i8(f8[:, ::1], f8[::1], f8[::1], i1[:, ::1], f8[:, :, ::1], i8[::1])")
def follow(
    A: Matrix,
    w: Vector,
    rhos: Vector,
    bases: NDArray[np.int8],
    out: NDArray[np.float64],
    columns: NDArray[np.int64],
) -> int:
    """Take each column j from its basis at rhos[0] through the other rhos, into out[:, j].

    Variable c < p is a coefficient and p + i a residual. Row j of `bases` holds the sign of each
    basic coefficient and the side of each resting residual, and zero for the other variables.
    """
    p = len(A)
    forms_tableau = p <= _LARGEST_TABLEAU
    capacity, size = (_BLOCK, p) if forms_tableau else (2 * p + 32, 0)
    U, V = np.empty((capacity, p)), np.empty((capacity, p))
    tableau, product = np.empty((size, size)), np.empty((size, size))
    x, d, x_low, x_high = np.empty(p), np.empty(p), np.empty(p), np.empty(p)
    g, g_low, g_high = np.empty(p), np.empty(p), np.empty(p)
    basic, resting, to_restore = np.arange(p), np.arange(p), np.arange(p)

    for j in columns:
        signs, rho, goal = bases[j], rhos[0], 1
        base, pending, waiting, allowance, formed = A, 0, 0, 0, False
        for _ in range(1000 * p):
            if allowance == 0:  # start from b = 0; forced exchanges then restore the basis
                base, pending, waiting, formed = A, 0, 0, False
                for i in range(p):
                    basic[i], resting[i], to_restore[waiting] = p + i, i, i
                    x[i] = d[i] = g[i] = 0.0
                    x_low[i], x_high[i], g_low[i], g_high[i] = -w[i], w[i], -w[i], w[i]
                    waiting += signs[i] != 0
                x[j] = -w[j]
                allowance = 10 * p if forms_tableau else 2 * waiting + 32
            if pending == capacity:
                np.dot(U.T, V, product)
                _apply(tableau.ravel(), A.ravel(), product.ravel(), formed)
                base, pending, formed = tableau, 0, True
            column, row = U[pending], V[pending]

            # Choose the row i that leaves the basis, and the side on which it comes to rest.
            c = -1
            if waiting:
                waiting -= 1
                c, i, largest = to_restore[waiting], 0, -1.0
                _column(column, base, U, V, c, pending, not formed)
                for a in range(p):
                    if basic[a] >= p and signs[basic[a]] != 0 and abs(column[a]) > largest:
                        i, largest = a, abs(column[a])
                side = int(signs[basic[i]])
            else:
                step, i, side = _first_bound(x, d, x_low, x_high, rho, rho - rhos[goal])
                rho -= step
                for a in range(p):
                    x[a] -= step * d[a]
                if i < 0:
                    for a in range(p):
                        if basic[a] < p and x[a] * signs[basic[a]] > 1e-13 * w[j]:
                            out[goal - 1, j, basic[a]] = x[a]
                    rho, goal = rhos[goal], goal + 1
                    if goal == len(rhos):
                        break
                    continue
            for a in range(p):
                row[a] = base[i, a]
            _subtract(row, V, U, i, pending)
            leaving = basic[i]
            cost = w[leaving] if leaving < p else 0.0

            # Choose the column c that enters. A coefficient may instead pass through zero.
            if c < 0:
                c = _first_cost(g, row, side, g_low, g_high, 2 * cost if leaving < p else 1e50)
                if c < 0 and leaving >= p:
                    return INFEASIBLE
                if c < 0:
                    for a in range(p):
                        g[a] += 2 * cost * side * row[a]
                    signs[leaving], x_low[i], x_high[i] = side, -x_high[i], -x_low[i]
                    continue
                _column(column, base, U, V, c, pending, not formed)
                signs[resting[c]] = 0 if resting[c] >= p else -1 if side * row[c] > 0 else 1
                signs[leaving] = 0 if leaving < p else side

            entering, pivot = resting[c], row[c]
            bound = x_high[i] if side > 0 else x_low[i]
            move, turn = (bound * rho - x[i]) / pivot, (bound - d[i]) / pivot
            theta = ((-signs[entering] * w[entering] if entering < p else 0.0) - g[c]) / pivot
            for a in range(p):
                x[a] += move * column[a]
                d[a] += turn * column[a]
            scale = 1 / pivot
            for a in range(p):
                g[a] += theta * row[a]
                row[a] *= scale
            column[i], row[c] = pivot + 1, 1 - scale
            pending, allowance = pending + 1, allowance - 1

            if entering < p:
                was = 0.0
                x_low[i], x_high[i] = (0.0, _OPEN) if signs[entering] > 0 else (-_OPEN, 0.0)
            else:
                x_low[i], x_high[i] = -w[entering - p], w[entering - p]
                was = x_high[i] if g_high[c] == 0 else x_low[i]
            if leaving < p:
                g_low[c], g_high[c] = -cost, cost
            else:
                g_low[c], g_high[c] = (-_OPEN, 0.0) if side > 0 else (0.0, _OPEN)
            x[i], d[i], g[c] = was * rho + move, was + turn, side * cost - theta
            basic[i], resting[c] = entering, leaving
        else:
            return STALLED
    return SOLVED


@inner
def _apply(tableau: Vector, A: Vector, product: Vector, formed: bool) -> None:
    for i in range(len(tableau)):
        tableau[i] = (tableau[i] if formed else A[i]) - product[i]


@inner
def _column(
    out: Vector, base: Matrix, U: Matrix, V: Matrix, c: int, pending: int, symmetric: bool
) -> None:
    for a in range(len(out)):
        out[a] = base[c, a] if symmetric else base[a, c]
    _subtract(out, U, V, c, pending)
