"""CLIME as the R package flare computes it: by a linearised ADMM that stops before it converges.

Column j of Ω minimises ‖β‖₁ subject to ‖Aβ − e_j‖_∞ ≤ ρ. With the slack α and the multiplier μ,
and with T the largest absolute row sum of A², one iteration is::

    α ← e_j − Aβ − μ, clipped to ±ρ
    β ← soft(β − A(Aβ + α + μ − e_j)/T, 1/T)
    μ ← μ + α + Aβ − e_j

At each ρ it runs in three stages, on growing sets of variables. The result can differ from exact
CLIME by several percent, and the paper's numbers depend on that difference. A hundred variables
take millions of iterations, so they run in single precision with vector instructions.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from splcm.matrices import Matrix
from splcm.solvers import vectors
from splcm.solvers.kernels import allocating, inner, kernel
from splcm.solvers.linalg import keep_smaller
from splcm.solvers.vectors import is_nonzero, largest, load, magnitude, spread, store, total

Floats = NDArray[np.float32]
Indices = NDArray[np.int64]

_STAGES = ((10_000, 1e-4), (2_000, 1e-4), (1_000, 1e-3))  # the most iterations, and the tolerance
_LANES = vectors.BYTES // 4
_RELISTING = 128  # iterations, after which the lists of non-zeros are shortened


class FlareState(NamedTuple):
    """What the iteration carries from one ρ to the next. Row j of each matrix is for column j."""

    iterates: Floats  # α, β and μ
    stage_sets: NDArray[np.bool_]  # the variables of each of the three stages

    @property
    def omega(self) -> Matrix:
        """The estimate, which keeps the smaller in size of ω_jk and ω_kj."""
        return keep_smaller(self.iterates[1].astype(np.float64))


def flare_start(A: Matrix, n: int) -> FlareState:
    """Zeros, with stages on the variables that have the largest signed entries in each column."""
    p = len(A)
    if p < n:
        sizes = math.ceil(math.sqrt(p)), math.ceil(p / math.log(max(p, 2))), p
    else:
        sizes = math.ceil(n / math.log(max(n, 2))), n - 1, p
    ranks = np.argsort(np.argsort(-A, axis=1, kind="stable"), axis=1)
    return FlareState(np.zeros((3, p, p), np.float32), np.array([ranks < size for size in sizes]))


def flare_step(A: Matrix, rho: float, state: FlareState) -> FlareState:
    """Run the stages at the next ρ. The variables that β then uses join every stage for good."""
    iterates, A32 = state.iterates.copy(), A.astype(np.float32)
    width = -(-len(A) // _LANES) * _LANES
    packed = vectors.aligned_zeros(((len(A) + 1) * width,), np.float32)
    work = vectors.aligned_zeros((9, width + _LANES), np.float32)
    for sets, (most, tol) in zip(state.stage_sets, _STAGES, strict=True):
        _run_stage(A32, sets, rho, most, tol, iterates, packed, work)
    return FlareState(iterates, state.stage_sets | (iterates[1] != 0))


@inner
def _list_nonzero(x: Floats, places: range, rows: Indices, is_unlisted: Floats) -> int:
    """Write the places where x is not zero to `rows`, and mark the others in `is_unlisted`.

    Returns the length of the list, which is padded to be even.
    """
    count = 0
    for i in places:
        rows[count], is_unlisted[i] = i, x[i] == 0
        count += x[i] != 0
    rows[count] = len(places)  # the row of zeros below the packed matrix
    return count + count % 2


@inner
def _multiply(A: Floats, width: int, x: Floats, rows: Indices, count: int, out: Floats) -> None:
    """out ← A·x, for a symmetric A and an x that is zero outside the listed rows."""
    for at in range(0, width, vectors.PANEL * _LANES):
        vectors.add_rows(A, width, x, rows, count, out, at)


@allocating
def _iterate(A: Floats, size: int, rho: float, most: int, tol: float, work: Floats) -> None:
    """Iterate on a packed submatrix until β keeps its number of non-zeros and all moves are small.

    The first four rows of `work` are α, β, μ and e_j, and the others are for intermediate results.
    The two products read only the rows of A whose factor is on a list of non-zeros. Those change
    slowly, so a list is renewed only when it lacks a row, and now and then to shorten it.
    """
    alpha, beta, mu, e = work[0], work[1], work[2], work[3]
    fitted, excess, slope, is_slack, is_unused = work[4], work[5], work[6], work[7], work[8]
    binding, used = np.empty(size + 1, np.int64), np.empty(size + 1, np.int64)
    width, T = -(-size // _LANES) * _LANES, 0.0
    # Each product starts with the rows that the last one ended with, which are still in the cache.
    down, up, zero = range(size), range(size - 1, -1, -1), spread(np.float32(0))
    for row in down:
        count = _list_nonzero(A[row * width :], down, used, is_unused)
        _multiply(A, width, A[row * width :], used, count, slope)
        sums = zero
        for i in range(0, size, _LANES):
            sums = sums + magnitude(load(slope, i))
        T = max(T, total(sums))
    bound, step = spread(np.float32(rho)), spread(np.float32(1 / T))

    used_count, binding_count = _list_nonzero(beta, down, used, is_unused), 0
    _multiply(A, width, beta, used, used_count, fitted)
    for iteration in range(most):
        alpha_moved = beta_moved = mu_moved = entered = unlisted = zero
        for i in range(0, size, _LANES):
            wanted = load(e, i) - load(fitted, i) - load(mu, i)
            clipped = min(max(wanted, zero - bound), bound)
            alpha_moved = alpha_moved + magnitude(clipped - load(alpha, i))
            unlisted = unlisted + magnitude(clipped - wanted) * load(is_slack, i)
            store(alpha, i, clipped)
            store(excess, i, clipped - wanted)
        if iteration % _RELISTING == 0 or total(unlisted) != 0:
            binding_count = _list_nonzero(excess, up, binding, is_slack)
        _multiply(A, width, excess, binding, binding_count, slope)
        unlisted = zero
        for i in range(0, size, _LANES):
            old = load(beta, i)
            pulled = old - step * load(slope, i)
            new = pulled - min(max(pulled, zero - step), step)
            beta_moved = beta_moved + magnitude(new - old)
            entered = entered + is_nonzero(new) - is_nonzero(old)
            unlisted = unlisted + magnitude(new) * load(is_unused, i)
            store(beta, i, new)
        if iteration % _RELISTING == 0 or total(unlisted) != 0:
            used_count = _list_nonzero(beta, down, used, is_unused)
        _multiply(A, width, beta, used, used_count, fitted)
        for i in range(0, size, _LANES):
            residual = load(alpha, i) + load(fitted, i) - load(e, i)
            mu_moved = max(mu_moved, magnitude(residual))
            store(mu, i, load(mu, i) + residual)
        is_small = total(beta_moved) <= tol and total(alpha_moved) <= tol
        if is_small and largest(mu_moved) <= tol and total(entered) == 0:
            return


@kernel("void(f4[:, ::1], b1[:, ::1], f8, i8, f8, f4[:, :, ::1], f4[::1], f4[:, ::1])")
def _run_stage(
    A: Floats,
    sets: NDArray[np.bool_],
    rho: float,
    most: int,
    tol: float,
    iterates: Floats,
    packed: Floats,
    work: Floats,
) -> None:
    """For each column, copy the stage's part of A and of the iterates, iterate, and copy back."""
    p = len(A)
    members = np.empty(p, np.int64)
    for j in range(p):
        size = 0
        for i in range(p):
            members[size] = i
            size += sets[j, i]
        width = -(-size // _LANES) * _LANES
        for i in range((size + 1) * width):
            packed[i] = 0
        for a in range(width):
            for which in range(3):
                work[which, a] = iterates[which, j, members[a]] if a < size else 0
            work[3, a] = a < size and members[a] == j
        for a in range(size):
            for b in range(size):
                packed[a * width + b] = A[members[a], members[b]]
        _iterate(packed, size, rho, most, tol, work)
        for a in range(size):
            for which in range(3):
                iterates[which, j, members[a]] = work[which, a]
