"""The parametric simplex method for  min Σ w_c·|b_c|  subject to  |Ab − w_j·e_j| ≤ ρ·w.

Of the p coefficients b and the p residuals, p are *basic*, and the others *rest* at a bound: zero
for a coefficient, ±ρ·w for a residual. The tableau T gives the basic variables as a linear function
of the resting ones. As ρ falls, the basic values x move with the slopes d, and the reduced costs g
of the resting variables stay put. When a basic variable reaches a bound, it changes places with the
resting one that keeps g within its bounds, so the basis is optimal at every ρ.

T starts as A, and each exchange changes it by rank one. An exchange needs just one row and one
column, so the changes wait as T = base − UᵀV. For small p they are applied in blocks.
For large p no tableau is formed: T is rebuilt from the k active rows and columns whenever
about k more changes have piled up. The rows of U, V and a formed T are padded, as the module
`padded` describes, and so are the vectors of values, slopes, costs and bounds.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from splcm.matrices import Matrix, Vector
from splcm.solvers.kernels import allocating, inlined, inner, kernel
from splcm.solvers.padded import (
    LANES,
    add_multiple,
    copy,
    count_above,
    padded_zeros,
    subtract_product,
    subtract_rows,
)
from splcm.solvers.vectors import first_above, load, spread, store

SOLVED, INFEASIBLE, STALLED = 0, 1, 2
_TINY = 1e-10  # rates of change below this are rounding error
_OPEN = 1e100  # no bound
_BLOCK, _LARGEST_TABLEAU = 12, 200
_FEWEST_ADDED = 48
_SLACK = 1e-11


class _Basic(NamedTuple):
    """For each row of T: its variable, the value x and slope d, and the bounds as shares of ρ."""

    variable: NDArray[np.int64]
    x: Vector
    d: Vector
    low: Vector
    high: Vector


class _Resting(NamedTuple):
    """For each column of T: its variable, and the reduced cost g with its bounds."""

    variable: NDArray[np.int64]
    g: Vector
    low: Vector
    high: Vector


class _Tableau(NamedTuple):
    """T = base − UᵀV. Unless T `is_formed`, `base` is A itself, which is symmetric."""

    base: Matrix
    U: Matrix
    V: Matrix
    is_formed: bool


@allocating
def follow(
    A: Matrix,
    w: Vector,
    j: int,
    rhos: Vector,
    signs: NDArray[np.int8],
    out: Matrix,
    dual: Vector,
) -> int:
    """Take column j from its basis at rhos[0] through the other rhos, into the rows of `out`.

    Variable c < p is a coefficient and p + i a residual. The basis `signs` holds the sign of each
    basic coefficient and the side of each resting residual, and zero for the other variables.
    `dual` receives the last multipliers of the constraints that bind.
    """
    p, state = len(A), padded_zeros(7, len(A))
    basic = _Basic(np.arange(p), state[0], state[1], state[2], state[3])
    resting = _Resting(np.arange(p), state[4], state[5], state[6])
    # Forming T pays only in a small problem, and for a long enough path.
    forms_tableau = p <= _LARGEST_TABLEAU and len(rhos) > 2
    base = padded_zeros(state.shape[1], p) if forms_tableau else A
    rho, goal, steps_left, to_restore = rhos[0], 1, 1000 * p, np.arange(p)
    while steps_left > 0:  # start from b = 0; forced exchanges then restore the basis
        waiting = _reset(basic, resting, w, j, signs, to_restore)
        steps = 32 + (10 * p if forms_tableau else 2 * waiting)  # until T is rebuilt from A
        room = _BLOCK if forms_tableau else steps
        T = _Tableau(base, padded_zeros(room, p), padded_zeros(room, p), forms_tableau)
        for i in range(p if forms_tableau else 0):
            copy(base[i], A[i])
        outcome, rho, goal = _walk(
            T, basic, resting, w, signs, to_restore[:waiting], steps, rhos, rho, goal, out, j
        )
        if outcome != STALLED:
            _store_dual(dual, resting)
            return outcome
        steps_left -= steps
    return STALLED


@inner
def _walk(
    T: _Tableau,
    basic: _Basic,
    resting: _Resting,
    w: Vector,
    signs: NDArray[np.int8],
    to_restore: NDArray[np.int64],
    steps: int,
    rhos: Vector,
    rho: float,
    goal: int,
    out: Matrix,
    j: int,
) -> tuple[int, float, int]:
    """Lower ρ through rhos[goal:]. The outcome is STALLED if that needs more than `steps` steps.

    Returns the outcome, the ρ that was reached, and the index of the next goal.
    """
    p, waiting, pending = len(w), len(to_restore), 0
    for _ in range(steps):
        if pending == len(T.U):
            subtract_product(T.base, T.U, T.V, p, False)
            pending = 0
        column, row = T.U[pending], T.V[pending]

        # Choose the row i that leaves the basis, and the side on which it comes to rest.
        c = -1
        if waiting:
            waiting -= 1
            c = to_restore[waiting]
            _read_column(T, c, pending, p)
            i = _largest_pivot(column, basic.variable, signs)
            side = int(signs[basic.variable[i]])
        else:
            step, i, side = _advance(basic, rho, rho - rhos[goal])
            rho -= step
            if i < 0:
                _store(out[goal - 1], basic, signs, 1e-13 * w[j])
                rho, goal = rhos[goal], goal + 1
                if goal == len(rhos):
                    return SOLVED, rho, goal
                continue
        copy(row, T.base[i])
        subtract_rows(row, T.V, T.U, i, pending)

        # Choose the column c that enters. A coefficient may instead pass through zero.
        if c < 0:
            leaving = basic.variable[i]
            is_coefficient = leaving < p
            c = _first_cost(resting, row, side, 2 * w[leaving] if is_coefficient else 1e50)
            if c < 0 and not is_coefficient:
                return INFEASIBLE, rho, goal
            if c < 0:  # the basic coefficient changes its sign
                add_multiple(resting.g, 2 * w[leaving] * side, row)
                basic.low[i], basic.high[i], signs[leaving] = -basic.high[i], -basic.low[i], side
                continue
            _read_column(T, c, pending, p)
            entering = resting.variable[c]
            entering_sign = -1 if side * row[c] > 0 else 1
            signs[entering] = entering_sign if entering < p else 0
            signs[leaving] = 0 if is_coefficient else side
        _exchange(basic, resting, column, row, i, c, side, rho, w, signs)
        pending += 1
    return STALLED, rho, goal


@inlined
def _advance(basic: _Basic, rho: float, step: float) -> tuple[float, int, int]:
    """Lower ρ by `step`, or until a basic variable reaches a bound.

    Returns the decrease, that variable's row (−1 if there is none), and +1 if the bound is its
    upper one or −1 if it is its lower.
    """
    x, d, low, high = basic.x, basic.d, basic.low, basic.high
    place, side = -1, 0
    for at in range(0, len(x), LANES):  # most groups have no variable that would cross its bound
        ends, levels = load(x, at) - spread(step) * load(d, at), spread(rho - step)
        excess = max(ends - load(high, at) * levels, load(low, at) * levels - ends)
        for i in range(at + first_above(excess, 1e-13), at + LANES):
            ahead, level = x[i] - step * d[i], rho - step
            if max(ahead - high[i] * level, low[i] * level - ahead) > 1e-13:
                sign, bound = (1, high[i]) if ahead > high[i] * level else (-1, low[i])
                if sign * (bound - d[i]) > _TINY and abs(bound) < _OPEN:
                    step, place, side = max((bound * rho - x[i]) / (bound - d[i]), 0.0), i, sign
    add_multiple(x, -step, d)
    return step, place, side


@inlined
def _first_cost(resting: _Resting, row: Vector, side: int, step: float) -> int:
    """The place where g + θ·side·row first leaves its bounds as θ grows to `step`, or −1."""
    g, low, high = resting.g, resting.low, resting.high
    place = -1
    for at in range(0, len(g), LANES):
        ends = load(g, at) + spread(step * side) * load(row, at)
        excess = max(ends - load(high, at), load(low, at) - ends)
        for c in range(at + first_above(excess, 0.0), at + LANES):
            rate = side * row[c]
            ahead = g[c] + step * rate
            if max(ahead - high[c], low[c] - ahead) > 0:
                bound = high[c] if rate > 0 else low[c]
                if abs(rate) > _TINY and (ahead - bound) * rate > 0:
                    step, place = max((bound - g[c]) / rate, 0.0), c
    return place


@inlined
def _reset(
    basic: _Basic,
    resting: _Resting,
    w: Vector,
    j: int,
    signs: NDArray[np.int8],
    to_restore: NDArray[np.int64],
) -> int:
    """Make every residual basic. Lists the coefficients that `signs` has, and counts them."""
    p, count = len(w), 0
    for i in range(p):
        basic.variable[i], resting.variable[i] = p + i, i
        basic.x[i] = basic.d[i] = resting.g[i] = 0.0
        basic.low[i] = resting.low[i] = -w[i]
        basic.high[i] = resting.high[i] = w[i]
        if signs[i] != 0:
            to_restore[count] = i
            count += 1
    basic.x[j] = -w[j]
    return count


@inlined
def _largest_pivot(column: Vector, variables: NDArray[np.int64], signs: NDArray[np.int8]) -> int:
    """Of the basic residuals that ought to rest, the one with the largest entry in the column."""
    p, place, size = len(variables), 0, -1.0
    for a in range(p):
        if variables[a] >= p and signs[variables[a]] != 0 and abs(column[a]) > size:
            place, size = a, abs(column[a])
    return place


@inlined
def _store(out: Vector, basic: _Basic, signs: NDArray[np.int8], negligible: float) -> None:
    """Write the coefficients that are not zero."""
    for a, variable in enumerate(basic.variable):
        if variable < len(out) and basic.x[a] * signs[variable] > negligible:
            out[variable] = basic.x[a]


@inlined
def _store_dual(dual: Vector, resting: _Resting) -> None:
    p = len(dual)
    for c, variable in enumerate(resting.variable):
        if variable >= p:
            dual[variable - p] = resting.g[c]


@inlined
def _exchange(
    basic: _Basic,
    resting: _Resting,
    column: Vector,
    row: Vector,
    i: int,
    c: int,
    side: int,
    rho: float,
    w: Vector,
    signs: NDArray[np.int8],
) -> None:
    """Swap the variables of row i and column c, and make `column` and `row` the change of T."""
    p, x, d, g = len(w), basic.x, basic.d, resting.g
    entering, leaving, pivot = resting.variable[c], basic.variable[i], row[c]
    leaving_cost = w[leaving] if leaving < p else 0.0
    entering_cost = -signs[entering] * w[entering] if entering < p else 0.0
    bound = basic.high[i] if side > 0 else basic.low[i]
    move = (bound * rho - x[i]) / pivot
    turn = (bound - d[i]) / pivot
    theta = (entering_cost - g[c]) / pivot
    add_multiple(x, move, column)
    add_multiple(d, turn, column)
    add_multiple(g, theta, row)
    scale = 1 / pivot
    for at in range(0, len(row), LANES):
        store(row, at, spread(scale) * load(row, at))
    column[i], row[c] = pivot + 1, 1 - scale

    if entering < p:
        old_bound = 0.0
        basic.low[i], basic.high[i] = (0.0, _OPEN) if signs[entering] > 0 else (-_OPEN, 0.0)
    else:
        basic.low[i], basic.high[i] = -w[entering - p], w[entering - p]
        old_bound = basic.high[i] if resting.high[c] == 0 else basic.low[i]
    if leaving < p:
        resting.low[c], resting.high[c] = -leaving_cost, leaving_cost
    else:
        resting.low[c], resting.high[c] = (-_OPEN, 0.0) if side > 0 else (0.0, _OPEN)
    x[i] = old_bound * rho + move
    d[i] = old_bound + turn
    g[c] = side * leaving_cost - theta
    basic.variable[i], resting.variable[c] = entering, leaving


@inlined
def _read_column(T: _Tableau, c: int, pending: int, p: int) -> None:
    """Write column c of T to the next free row of U."""
    column = T.U[pending]
    if T.is_formed:
        for a in range(p):
            column[a] = T.base[a, c]
    else:
        copy(column, T.base[c])
    subtract_rows(column, T.U, T.V, c, pending)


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
    """`follow` for each column j = columns[a], from bases[j] and into out[a].

    Sifting takes a single step, from rhos[0] to rhos[1].
    """
    for a, j in enumerate(columns):
        if by_sifting and _sift(A, w, j, rhos, bases[j], out[a, 0]):
            continue
        outcome = follow(A, w, j, rhos, bases[j], out[a], np.zeros(len(A)))
        if outcome != SOLVED:
            return outcome
    return SOLVED


@allocating
def _sift(A: Matrix, w: Vector, j: int, rhos: Vector, signs: NDArray[np.int8], out: Vector) -> bool:
    """Solve column j on the few variables that matter, which is quicker where there are many.

    The solution on a subset of the variables is the true one if it meets every other constraint,
    and its dual meets every other bound. If not, the variables that come closest to failing join
    the subset. Returns False, and changes nothing, if the subset grows to half of the variables.
    """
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
        if count_above(strain, 1 + _SLACK) == 0:
            for a, i in enumerate(subset[:size]):
                signs[i], signs[p + i], out[i] = part_signs[a], part_signs[size + a], b[0, a]
            return True
        level = _level_for(strain, max(_FEWEST_ADDED, size // 3))
        for i in range(p):
            if strain[i] > level:
                subset[size] = i
                size += 1
    return False


@allocating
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


@allocating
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
    while count_above(strain, high) >= count:
        low, high = high, 2 * high
    for _ in range(8):
        middle = (low + high) / 2
        if count_above(strain, middle) >= count:
            low = middle
        else:
            high = middle
    return low
