"""SpLCM without the eigenvalue floor: a lasso, solved by coordinate descent on a working set."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import cho_solve

from splcm.matrices import Matrix, Vector
from splcm.solvers.kernels import allocating, inlined, kernel, summation
from splcm.solvers.linalg import cholesky, information
from splcm.solvers.padded import LANES, add_multiple, dot, padded_zeros, subtract_product
from splcm.solvers.sparse import Symmetric, dense
from splcm.solvers.vectors import first_above, load, magnitude, spread

_NEAR = 0.9  # a pair starts in the working set if its gradient is this share of its penalty
Indices = NDArray[np.uint32]
_HISTORY = 6  # sweeps between extrapolations
# Above this p, if Ω is dense, Newton steps come first, and BLAS computes the loss's gradient.
_MANY_VARIABLES = 300
_MOST_FREE, _MOST_ROUNDS = 6000, 50  # the limits of Newton's method


class PairLasso:
    """Minimises ¼·tr(Ω(X−B)Ω(X−B)) + Σ_{j<k} λ_jk·|x_jk|/(r_j·r_k) over X with a zero diagonal.

    Ω has a unit diagonal, and r is `root`. X is kept as its `values` at the `places` j·p + k, with
    j < k. Beside Ω, only three p×p arrays exist: C = ΩBΩ, T = XΩ, and the gradient ΩT − C.
    """

    def __init__(self, omega: Symmetric, root: Vector) -> None:
        p = len(root)
        self._root, self._is_sparse = root, sparse.issparse(omega)
        # The kernels read either a dense Ω with padded rows, or its compressed rows.
        if isinstance(omega, np.ndarray):
            self._padded_omega, self._padded_T = padded_zeros(p, p), padded_zeros(p, p)
            self._padded_omega[:, :p] = omega
            self.omega, entries = self._padded_omega[:, :p], np.count_nonzero(omega)
            self._rows = np.zeros(0, np.int32), np.zeros(0, np.uint32), np.zeros(0)
        else:
            self._padded_omega, self._padded_T = np.empty((0, 0)), np.zeros((p, p))
            self.omega, entries = omega, omega.nnz
            self._rows = omega.indptr.astype(np.int32), omega.indices.astype(np.uint32), omega.data
        self._T, self._row_work = self._padded_T[:, :p], 20 + entries / p
        self.places, self.values = np.zeros(0, np.int64), np.zeros(0)

    def aim_at(self, B: Matrix) -> None:
        """Set B, which is overwritten."""
        B[:] = (self.omega @ B).T
        self._C, self._upper_gradient = self.omega @ B, B
        self._update_gradient()

    def gradient(self) -> Matrix:
        result = self.omega @ self._T
        result -= self._C
        return result

    def write_pairs(self, out: Matrix) -> None:
        """Write each x_jk/(r_j·r_k) to out[j, k] and out[k, j]."""
        _write_pairs(self.places, self.values, self._root, out)

    def move_to(self, X: Matrix) -> None:
        self.places = np.flatnonzero(np.triu(X, 1))
        self.values = X.ravel()[self.places]
        self._T[:] = (self.omega @ X).T
        self._update_gradient()

    def descend(self, lam: Matrix, tol: float, max_sweeps: float) -> int | None:
        """Descend on a working set that grows until every other pair is optimal at zero.

        `lam` has a row of penalties for each variable, or one row for all of them. Returns the
        number of sweeps. It gives up, and returns None, at `max_sweeps` or once the sweeps have
        cost about as much as ADMM would.
        """
        p, sweeps = len(self._root), 0
        if p > _MANY_VARIABLES and not self._is_sparse:
            self._approach_by_newton(lam / np.outer(self._root, self._root), tol)
        work_left, active = 10 * p**3 + 3e6, np.count_nonzero(self.values)
        self._renew(lam)
        # Far from the solution, the working set has many pairs that will end at zero. A few sweeps
        # reveal them, so that they can be dropped.
        if len(self.places) > 2 * active + p and max_sweeps > _HISTORY:
            sweeps = self._sweep(lam, tol, _HISTORY)
            self._renew(lam)
        while True:
            sweep_work = (len(self.places) + 1) * self._row_work
            limit = int(max(min(work_left / sweep_work, max_sweeps - sweeps), 0))
            if (moving := self._sweep(lam, tol, limit)) >= limit:
                return None
            sweeps += moving + 1  # the last sweep moved nothing
            work_left -= moving * sweep_work
            if not self._admit(lam, 1.0, tol):
                return sweeps

    def _renew(self, lam: Matrix) -> None:
        """Keep the non-zero pairs, and add those whose gradient comes near their penalty."""
        active = self.values != 0
        self.places, self.values = self.places[active], self.values[active]
        self._admit(lam, _NEAR, 0.0)

    def _sweep(self, lam: Matrix, tol: float, most: int) -> int:
        state = self._C, self._padded_T, self.places, self.values
        moving = descend(self._padded_omega, *self._rows, *state, lam, self._root, tol, most)
        self._update_gradient()
        return moving

    def _approach_by_newton(self, penalty: Matrix, tol: float) -> None:
        """Move to the solution by Newton steps, or as near to it as they lower the objective.

        A dense Ω couples all pairs, so that descent crawls and far too many pairs seem wanted at
        first. Each round admits only the p/2 pairs that their gradient pulls hardest. It minimises
        the objective for the present signs, and holds at zero any pair whose sign would change.
        """
        omega, p = dense(self.omega), len(penalty)
        for _ in range(_MOST_ROUNDS):
            gradient, held = self._upper_gradient, self.values != 0
            pull = np.triu(np.abs(gradient) - penalty, 1).ravel()
            pull[self.places[held]] = 0
            pulled = np.flatnonzero(pull > tol)
            places = np.append(self.places[held], pulled[np.argsort(-pull[pulled])[: p // 2]])
            if not len(pulled) or len(places) > _MOST_FREE:
                return
            pairs, x = np.divmod(places, p), np.zeros(len(places))
            x[: held.sum()] = self.values[held]
            signs = np.where(x != 0, np.sign(x), -np.sign(gradient[pairs]))
            slope = gradient[pairs] + signs * penalty[pairs]
            hessian = information(omega, omega, pairs, pairs)
            step = _newton_step(hessian, slope, x, signs)
            if step is None or not step @ (slope + hessian @ step / 2) < 0:
                return
            X = sparse.csr_array((x + step, pairs), shape=(p, p))
            self.places, self.values = np.sort(places), (x + step)[np.argsort(places)]
            self._T[:] = (X + X.T) @ omega
            self._update_gradient()

    def _admit(self, lam: Matrix, share: float, slack: float) -> bool:
        """Add the pairs whose gradient exceeds share·penalty + slack. Returns whether any did."""
        before = len(self.places)
        self.places, self.values = _with_pulled_pairs(
            self.places, self.values, self._upper_gradient, lam, self._root, share, slack
        )
        return len(self.places) > before

    def _update_gradient(self) -> None:
        if self._is_sparse:
            _sparse_gradient(*self._rows, self._T, self._C, self._upper_gradient)
        elif len(self._root) <= _MANY_VARIABLES:
            _small_gradient(self._padded_omega, self._padded_T, self._C, self._upper_gradient)
        else:
            self._upper_gradient = self.gradient()


def _newton_step(hessian: Matrix, slope: Vector, x: Vector, signs: Vector) -> Vector | None:
    """The step to the quadratic's minimum, with the entries that would change sign held at zero."""
    if (factor := cholesky(hessian)) is None:
        return None
    step = free_step = -cho_solve((factor, True), slope, check_finite=False)
    held, columns = np.zeros(0, np.intp), np.zeros((len(x), 0))  # those columns of the inverse
    while len(crossed := np.flatnonzero((x + step) * signs < 0)):
        units = np.equal.outer(np.arange(len(x)), crossed)
        held = np.append(held, crossed)
        columns = np.hstack([columns, cho_solve((factor, True), units, check_finite=False)])
        step = free_step - columns @ np.linalg.solve(columns[held], (x + free_step)[held])
        step[held] = -x[held]
    return step


@kernel("void(i8[::1], f8[::1], f8[::1], f8[:, ::1])")
def _write_pairs(places: NDArray[np.int64], values: Vector, root: Vector, out: Matrix) -> None:
    for a, place in enumerate(places):
        j, k = divmod(place, len(root))
        out[j, k] = out[k, j] = values[a] / (root[j] * root[k])


@kernel("void(i4[::1], u4[::1], f8[::1], f8[:, ::1], f8[:, ::1], f8[:, ::1])")
def _sparse_gradient(
    starts: NDArray[np.int32], nonzero: Indices, entries: Vector, T: Matrix, C: Matrix, out: Matrix
) -> None:
    """Write ΩT − C above the diagonal of `out`, from the compressed rows of Ω."""
    for j in range(len(T)):
        row, target = out[j, j + 1 :], C[j, j + 1 :]
        for i in range(len(row)):
            row[i] = -target[i]
        for entry in range(starts[j], starts[j + 1]):
            weight, source = entries[entry], T[nonzero[entry], j + 1 :]
            for i in range(len(row)):
                row[i] += weight * source[i]


@kernel("void(f8[:, ::1], f8[:, ::1], f8[:, ::1], f8[:, ::1])")
def _small_gradient(omega: Matrix, T: Matrix, C: Matrix, out: Matrix) -> None:
    """Write ΩT − C above the diagonal of `out`, from the padded rows of Ω and T."""
    p, width = T.shape
    negated = padded_zeros(width, p)
    subtract_product(negated, omega, T, p, True)
    for j in range(p):
        for k in range(np.uintp(j + 1), np.uintp(p)):
            out[j, k] = -negated[j, k] - C[j, k]


@kernel("Tuple((i8[::1], f8[::1]))(i8[::1], f8[::1], f8[:, ::1], f8[:, ::1], f8[::1], f8, f8)")
def _with_pulled_pairs(
    places: NDArray[np.int64],
    values: Vector,
    gradient: Matrix,
    lam: Matrix,
    root: Vector,
    share: float,
    slack: float,
) -> tuple[NDArray[np.int64], Vector]:
    """The working set, in order, with the pairs that their gradient pulls away from zero."""
    p = len(root)
    new_places, new_values = np.empty(len(places) + p, np.int64), np.empty(len(places) + p)
    seen = count = 0
    for j in range(p):
        if count + p > len(new_places):
            new_places = np.concatenate((new_places, new_places))
            new_values = np.concatenate((new_values, new_values))
        k, end = j, (j + 1) * p
        while k < p:
            k = _next_pulled(gradient[j], lam[j % len(lam)], root, j, k + 1, share, slack)
            while seen < len(places) and places[seen] < min(j * p + k + 1, end):
                new_places[count], new_values[count] = places[seen], values[seen]
                seen, count = seen + 1, count + 1
            if k < p and (count == 0 or new_places[count - 1] != j * p + k):
                new_places[count], new_values[count] = j * p + k, 0.0
                count += 1
    return new_places[:count], new_values[:count]


@inlined
def _next_pulled(
    slopes: Vector, lam: Vector, root: Vector, j: int, k: int, share: float, slack: float
) -> int:
    """The next column from k on where |gradient| > share·penalty + slack, or p if there is none."""
    while k + LANES <= len(root):
        pull = (magnitude(load(slopes, k)) - spread(slack)) * spread(root[j]) * load(root, k)
        lane = first_above(pull - spread(share) * load(lam, k), 0.0)
        if lane < LANES:
            return k + lane
        k += LANES
    while k < len(root) and (abs(slopes[k]) - slack) * root[j] * root[k] <= share * lam[k]:
        k += 1
    return k


@summation
def _product_of_changes(history: Matrix, a: int, b: int) -> float:
    total = 0.0
    for i in range(history.shape[1]):
        total += (history[a + 1, i] - history[a, i]) * (history[b + 1, i] - history[b, i])
    return total


@allocating
def _extrapolate(history: Matrix, out: Vector) -> None:
    """The combination of successive iterates whose changes best cancel (Anderson's method)."""
    k, m = len(history) - 1, len(out)
    gram, weights = np.zeros((k, k)), np.ones(k)
    for a in range(k):
        for b in range(a + 1):
            gram[a, b] = gram[b, a] = _product_of_changes(history, a, b)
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
    "i8(f8[:, ::1], i4[::1], u4[::1], f8[::1], f8[:, ::1], f8[:, ::1], i8[::1], f8[::1], "
    "f8[:, ::1], f8[::1], f8, i8)"
)
def descend(
    omega: Matrix,
    starts: NDArray[np.int32],
    nonzero: Indices,
    entries: Vector,
    C: Matrix,
    T: Matrix,
    places: NDArray[np.int64],
    x: Vector,
    lam: Matrix,
    root: Vector,
    tol: float,
    max_sweeps: int,
) -> int:
    """Minimise ¼·tr(ΩXΩX) − ½·tr(CX) + Σ penalty·|x| over the values x of X at `places`, in place.

    Ω has a unit diagonal. It is either `omega`, whose rows are padded like those of T, or else the
    compressed rows `starts`, `nonzero` and `entries`. A pair has the gradient [ΩXΩ − C]_jk and the
    curvature 1 + ω_jk². Keeping T = XΩ up to date makes a step cost as much as a row of Ω has
    entries. A pair's penalty is lam[j, k]/(root[j]·root[k]), and `lam` may have one row that serves
    every j. Returns the number of sweeps in which a pair moved by more than `tol`.
    """
    m, p, is_dense = len(x), len(T), omega.size > 0
    history, leap, pairs = np.empty((_HISTORY, m)), np.empty(m), np.empty((2, m), np.uint32)
    targets, penalty, curvature = np.empty(m), np.empty(m), np.empty(m)
    for a in range(m):
        j, k = divmod(places[a], p)
        link = omega[j, k] if is_dense else 0.0
        for entry in range(0) if is_dense else range(starts[j], starts[j + 1]):
            link += entries[entry] * (nonzero[entry] == k)
        pairs[0, a], pairs[1, a], targets[a] = j, k, C[j, k]
        penalty[a], curvature[a] = lam[j % len(lam), k] / (root[j] * root[k]), 1 + link**2
    # The pairs come sorted by j, so T[:, j] is copied once for all that share it.
    column, copied = padded_zeros(1, p)[0], np.full(1, -1)

    def slope(a: int) -> float:
        j, k = pairs[0, a], pairs[1, a]
        if is_dense:
            if copied[0] != j:
                copied[0] = j
                for i in range(p):
                    column[i] = T[i, j]
            return dot(omega, k, column) - targets[a]
        total = -targets[a]
        for entry in range(starts[k], starts[k + 1]):
            total += entries[entry] * T[nonzero[entry], j]
        return total

    def add_row(j: int, factor: float, k: int) -> None:
        if is_dense:
            add_multiple(T[j], factor, omega[k])
            column[j] = T[j, copied[0]]
        else:
            for entry in range(starts[k], starts[k + 1]):
                T[j, nonzero[entry]] += factor * entries[entry]

    def move(a: int, value: float) -> float:
        change = value - x[a]
        if change != 0:
            x[a] = value
            add_row(pairs[0, a], change, pairs[1, a])
            add_row(pairs[1, a], change, pairs[0, a])
        return change

    def leap_from(latest: Vector) -> None:
        """Move to the extrapolated point, and back if the objective is no lower there."""
        _extrapolate(history, leap)
        rise = 0.0
        for a in range(m):
            change = leap[a] - latest[a]
            if change != 0:
                rise += change * (slope(a) + curvature[a] * change / 2)
                rise += penalty[a] * (abs(leap[a]) - abs(latest[a]))
                move(a, leap[a])
        if not rise < 0:  # also if it is NaN
            for a in range(m):
                move(a, latest[a])

    for sweep in range(max_sweeps):
        largest, slot = 0.0, sweep % _HISTORY
        for a in range(m):
            pull = curvature[a] * x[a] - slope(a)
            history[slot, a] = (pull - min(max(pull, -penalty[a]), penalty[a])) / curvature[a]
            largest = max(largest, abs(move(a, history[slot, a])))
        if largest <= tol:
            return sweep
        if slot == _HISTORY - 1:
            leap_from(history[slot])
    return max_sweeps
