"""The Stein equation D + ρΣDΣ = R, for a positive definite Σ and a symmetric R.

Each step of ProxCov solves one. `by_eigenvectors` is the plain solution. `FastStein` needs no
eigenvectors, and works in single precision with vector instructions. It reduces A = √ρ·Σ to
tridiagonal form by reflections, and then runs the alternating-direction implicit (ADI) iteration

    P(−δ)·D_new·P(δ) = cos(2δ)·R − Z(δ)·D·Z(−δ),

where P(δ) = cos(φ+δ)·I + sin(φ+δ)·A and Z(δ) = cos(φ+δ)·A − sin(φ+δ)·I. An iteration costs O(p²).
For the eigenvalue tan θ of A, its left side multiplies the error by sin(θ−φ−δ)/cos(θ−φ+δ). So φ is
the middle of the angles θ, and the offsets δ are Wachspress's optimal shifts for their range.
"""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import ellipj, ellipkm1

from splcm.matrices import Matrix, Vector
from splcm.solvers.kernels import allocating, inlined, inner, kernel
from splcm.solvers.linalg import eigen
from splcm.solvers.vectors import (
    BYTES,
    aligned_zeros,
    load,
    spread,
    spread_at,
    store,
    total,
    transpose,
)

Singles = NDArray[np.float32]

_LANES = BYTES // 4
_ADI_ERROR = 1e-5  # relative to D, and about that of the rounding
# Single precision has 24 bits. At these condition numbers, the least eigenvalue keeps 6 or 10.
_ROUGH_CONDITION, _REFINED_CONDITION = 2.0**18, 2.0**14
_LARGEST_SCALE = 1e9  # of A, whose square must stay well within the range of single precision
_LARGEST_P = 500  # with more variables, the matrices leave the cache and LAPACK is as fast


def by_eigenvectors(sigma: Matrix, R: Matrix, rho: float) -> Matrix:
    """The exactly symmetric D. In the eigenvectors of Σ, the equation holds entry by entry."""
    values, Q = eigen(sigma)
    rotated = Q.T.dot(R).dot(Q)
    rotated *= 0.5 / (1 + rho * (values[:, None] * values))
    half = Q.dot(rotated).dot(Q.T)
    return half + half.T


class FastStein:
    """A replacement for `by_eigenvectors` that keeps its work space between equations of size p.

    A `rough` solution has about five correct digits. Otherwise the equation is solved again for its
    residual, which is computed in double precision, and that doubles the digits. A Σ that is too
    ill-conditioned for single precision goes to `by_eigenvectors`.
    """

    def __init__(self, p: int, rough: bool) -> None:
        self._rough, self._worst = rough, _ROUGH_CONDITION if rough else _REFINED_CONDITION
        width = -(-min(p, _LARGEST_P) // _LANES) * _LANES
        matrices = aligned_zeros((4, width, width), np.float32)
        self._work = matrices, aligned_zeros((2, width), np.float32), np.zeros((3, p + 1))

    def __call__(self, sigma: Matrix, R: Matrix, rho: float) -> Matrix:
        if len(sigma) > _LARGEST_P:
            return by_eigenvectors(sigma, R, rho)
        unit, lowest, highest = _reduce(sigma, self._worst, *self._work)
        scale = math.sqrt(rho) * unit
        if lowest == 0 or scale > _LARGEST_SCALE:
            return by_eigenvectors(sigma, R, rho)
        low, high = math.atan(scale * lowest), math.atan(scale * highest)
        odds = max(high - low, 1e-6) / (math.pi / 2 - (high - low))
        plan = unit, scale, (low + high) / 2, _offsets(math.ceil(4 * math.log(odds))), *self._work
        D = np.empty(R.shape)
        _solve(R, *plan, D)
        if not self._rough:
            residual = R - D - rho * sigma.dot(D).dot(sigma)
            _solve(residual, *plan, residual)
            D += residual
        return D


@cache
def _offsets(level: int) -> Vector:
    """The offsets δ for a range of angles whose share of π/2 has the log odds `level`/4.

    The map y = tan(π/4 + δ) turns the choice of δ into Zolotarev's problem on [1/g, g]. Its
    solution is g·dn at J equal steps of a quarter period K, and leaves the error 4·exp(−2πJ·K′/K).
    """
    width = math.pi / 2 / (1 + math.exp(-level / 4))
    g = math.tan(math.pi / 4 + width / 2)
    K, complementary = ellipkm1(g**-4), ellipkm1(1 - g**-4)
    count = math.ceil(math.log(4 / _ADI_ERROR) * K / (2 * math.pi * complementary))
    dn = ellipj((np.arange((count + 1) // 2) + 0.5) * K / count, 1 - g**-4)[2]
    larger = np.arctan(g * dn) - math.pi / 4
    return np.concatenate([larger, -larger[: count // 2][::-1]])


@inner
def _to_single(A: Matrix, unit: float, out: Singles) -> None:
    """Write A/unit. The padding of `out` is zero from the start, and no pass changes that."""
    scale = 1 / unit
    for i in range(len(A)):
        for j in range(len(A)):
            out[i, j] = A[i, j] * scale


@inlined
def _pass_down(
    X: Singles, height: int, j: int, is_wide: bool, V: Singles, v: int, u: int, rows: Singles
) -> None:
    """X −= vwᵀ + wvᵀ and then y = Xᵀu, on one or two vectors of columns from column j.

    The vectors v and u begin at those places in V, and the two `rows` are w and y. Two sums take
    turns, because an addition must wait for the one before it in the same sum.
    """
    width, J = len(X), j + _LANES * is_wide
    vj, wj, vJ, wJ = load(V, v + j), load(rows, j), load(V, v + J), load(rows, J)
    a = a2 = b = b2 = spread(np.float32(0))
    for i in range(height):
        vi, wi, ui = spread_at(V, v + i), spread_at(rows, i), spread_at(V, u + i)
        x = load(X, i * width + j) - vi * wj - wi * vj
        store(X, i * width + j, x)
        a, a2 = a2, a + ui * x
        if is_wide:  # a constant where this is inlined
            x = load(X, i * width + J) - vi * wJ - wi * vJ
            store(X, i * width + J, x)
            b, b2 = b2, b + ui * x
    store(rows, width + J, b + b2)
    store(rows, width + j, a + a2)


@inner
def _reflect(
    X: Singles, height: int, length: int, V: Singles, last: int, k: int, rows: Singles
) -> None:
    """Finish the reflection `last` on both sides of a symmetric X, and begin the reflection k.

    Row k of V holds the v of the reflection I − vvᵀ, which changes X by −vwᵀ − wvᵀ, where
    w = Xv − (vᵀXv/2)·v. One pass over the upper left part of X, of the given height and length,
    makes that change and multiplies X by the next v. The first of the two `rows` keeps w between
    the calls. Row 0 of V is zero, and stands for no reflection.
    """
    v, u, y = last * len(X), k * len(X), len(X)  # where the last v, the next v and Xv begin
    for j in range(0, length, 2 * _LANES):
        if j + _LANES < length:
            _pass_down(X, height, j, True, V, v, u, rows)
        else:
            _pass_down(X, height, j, False, V, v, u, rows)
    sums = spread(np.float32(0))
    for j in range(0, length, _LANES):
        sums = sums + load(V, u + j) * load(rows, y + j)
    half = spread(total(sums) * np.float32(0.5))
    for j in range(0, length, _LANES):
        store(rows, j, load(rows, y + j) - half * load(V, u + j))


@inlined
def _tridiagonalise(A: Singles, p: int, V: Singles, rows: Singles, bands: Matrix) -> None:
    """Overwrite A by Householder's reduction. Reflection k clears row k, from the last row up."""
    width, last = len(A), 0
    for k in range(p - 1, -1, -1):
        v, u = last * width, k * width
        vk, wk = spread_at(V, v + k), spread_at(rows, k)
        for j in range(0, k + 1, _LANES):  # row k as the last reflection leaves it
            store(V, u + j, load(A, u + j) - vk * load(rows, j) - wk * load(V, v + j))
        bands[0, k] = V[k, k]
        for j in range(k, (k // _LANES + 1) * _LANES):
            V[k, j] = 0
        if k == 0:
            break
        squares = spread(np.float32(0))
        for j in range(u, u + k, _LANES):
            squares = squares + load(V, j) * load(V, j)
        bands[1, k] = link = -math.copysign(math.sqrt(total(squares)), V[k, k - 1])
        V[k, k - 1] -= link
        factor = np.float32(1 / math.sqrt(-link * V[k, k - 1]) if abs(link) > 1e-15 else 0)
        for j in range(u, u + k, _LANES):
            store(V, j, load(V, j) * spread(factor))
        _reflect(A, k, k, V, last, k, rows)
        last = k


@inner
def _exceeds(bands: Matrix, level: float) -> bool:
    """Whether all eigenvalues of T exceed the level, as all pivots of T − level·I then show."""
    pivot = 1.0
    for i in range(bands.shape[1] - 1):
        pivot = bands[0, i] - level - bands[1, i] * bands[1, i] / pivot
        if not pivot > 0:
            return False
    return True


@kernel("UniTuple(f8, 3)(f8[:, ::1], f8, f4[:, :, ::1], f4[:, ::1], f8[:, ::1])")
def _reduce(
    sigma: Matrix, worst: float, matrices: Singles, rows: Singles, bands: Matrix
) -> tuple[float, float, float]:
    """Reflect Σ/unit into a tridiagonal T. Returns the unit, and bounds on the eigenvalues of T.

    The lower bound is zero if the condition number may exceed `worst`. `matrices[0]` receives the
    reflections, and the first two `bands` receive the diagonal of T and the entries to its left.
    """
    p, unit, highest = len(sigma), 0.0, 0.0
    for i in range(p):
        unit = max(unit, sigma[i, i])
    _to_single(sigma, unit, matrices[1])
    _tridiagonalise(matrices[1], p, matrices[0], rows, bands)
    for i in range(p):
        highest = max(highest, bands[0, i] + abs(bands[1, i]) + abs(bands[1, i + 1]))
    lowest, too_high = highest / worst, highest
    if not _exceeds(bands, lowest):
        return unit, 0.0, highest
    while too_high > 2 * lowest:
        middle = math.sqrt(lowest * too_high)
        lowest, too_high = (middle, too_high) if _exceeds(bands, middle) else (lowest, middle)
    return unit, lowest, highest


@inlined
def _divide(X: Singles, bands: Matrix, cos: float, sin: float) -> None:
    """X ← (cos·I + sin·T)⁻¹X, by Gaussian elimination on whole rows."""
    p, width = bands.shape[1] - 1, len(X)
    bands[2, 0] = 1 / (cos + sin * bands[0, 0])  # the third band holds the reciprocal pivots
    for i in range(1, p):
        link = sin * bands[1, i]
        bands[2, i] = 1 / (cos + sin * bands[0, i] - link * link * bands[2, i - 1])
        share = spread(np.float32(link * bands[2, i - 1]))
        for at in range(i * width, (i + 1) * width, _LANES):
            store(X, at, load(X, at) - share * load(X, at - width))
    for i in range(p - 1, -1, -1):
        own = spread(np.float32(bands[2, i]))
        share = spread(np.float32(sin * bands[1, i + 1] * bands[2, i]))
        below = width if i < p - 1 else 0
        for at in range(i * width, (i + 1) * width, _LANES):
            store(X, at, own * load(X, at) - share * load(X, at + below))


@inlined
def _multiply(
    out: Singles, X: Singles, bands: Matrix, cos: float, sin: float, R: Singles, weight: float
) -> None:
    """out = (cos·T − sin·I)·X + weight·R."""
    p, width = bands.shape[1] - 1, len(X)
    for i in range(p):
        left = spread(np.float32(cos * bands[1, i]))
        middle = spread(np.float32(cos * bands[0, i] - sin))
        right = spread(np.float32(cos * bands[1, i + 1]))
        above, below = (width if i > 0 else 0), (width if i < p - 1 else 0)
        for at in range(i * width, (i + 1) * width, _LANES):
            x = left * load(X, at - above) + middle * load(X, at) + right * load(X, at + below)
            store(out, at, x + spread(np.float32(weight)) * load(R, at) if weight else x)


@allocating
def _iterate(
    matrices: Singles, bands: Matrix, scale: float, phi: float, offsets: Vector
) -> Singles:
    """The ADI iteration for A = scale·T and the R in `matrices[1]`. Returns D.

    Only operations on whole rows vectorise. So each iteration does all the work on one side of D,
    which includes the next iteration's Z, transposes D, and does the same on the other side.
    """
    R, X, spare = matrices[1], matrices[2], matrices[3]
    width, side, weight = len(R), 1.0, spread(np.float32(math.cos(2 * offsets[0])))
    for at in range(0, R.size, _LANES):
        store(X, at, weight * load(R, at))
    for half in range(2 * len(offsets)):
        step, is_first = half // 2, half % 2 == 0
        angle = phi - side * offsets[step]
        _divide(X, bands, math.cos(angle), scale * math.sin(angle))
        if step + 1 < len(offsets):
            angle = phi + side * offsets[step + 1]
            sign, share = (1.0, 0.0) if is_first else (-1.0, math.cos(2 * offsets[step + 1]))
            cos, sin = sign * math.cos(angle), sign * math.sin(angle)
            _multiply(spare, X, bands, scale * cos, sin, R, share)
            X, spare = spare, X
        if is_first:
            for i in range(0, width, _LANES):
                for j in range(0, width, _LANES):
                    transpose(X, i * width + j, spare, j * width + i, width)
            X, spare, side = spare, X, -side
    return X


@kernel("void(f8[:, ::1], f8, f8, f8, f8[::1], f4[:, :, ::1], f4[:, ::1], f8[:, ::1], f8[:, ::1])")
def _solve(
    R: Matrix,
    unit: float,
    scale: float,
    phi: float,
    offsets: Vector,
    matrices: Singles,
    rows: Singles,
    bands: Matrix,
    D: Matrix,
) -> None:
    """Reflect R as `_reduce` did Σ, solve the tridiagonal equation, and reflect the solution back.

    Reflection k changes only the first k rows and columns. The passes leave the other rows out,
    so that only the upper triangle is right, and the lower one is copied from it where needed.
    """
    p, V, X = len(R), matrices[0], matrices[1]
    _to_single(R, unit, X)
    for k in range(p - 1, -1, -1):
        _reflect(X, k + 1, p, V, (k + 1) % p, k, rows)
    for i in range(p):
        for j in range(i):
            X[i, j] = X[j, i]
    X = _iterate(matrices, bands, scale, phi, offsets)
    for k in range(p):
        for j in range(k):
            X[k, j] = X[j, k]
        _reflect(X, k + 1, p, V, k, (k + 1) % p, rows)
    for i in range(p):
        for j in range(i + 1):
            D[i, j] = D[j, i] = X[j, i] * unit
