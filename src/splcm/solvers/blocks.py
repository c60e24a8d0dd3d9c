"""Changing a large Σ one block of variables at a time, at little more than the block's own cost.

Given the other variables, those of a block B have the covariance C = (K_BB)⁻¹, where K = Σ⁻¹, and
their residuals have the sample covariance C·M_BB·C, where M = KSK. Adding Δ to Σ_BB adds Δ to C and
leaves the residuals as they are. So as a function of Σ_BB, log det Σ + tr(Σ⁻¹S) is a problem of the
same kind in C, and Σ is positive definite exactly if C is.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from splcm.matrices import Matrix, Vector
from splcm.solvers.kernels import inner, kernel
from splcm.solvers.linalg import Entries, inverse

Indices = NDArray[np.intp]

_NEGLIGIBLE = 1e-5  # a regression coefficient between standardized variables
_ROWS_AT_ONCE = 128  # of an update to K, so that they stay in the processor's cache


class Block(NamedTuple):
    """Σ_BB, C, C⁻¹ = K_BB and M_BB."""

    sigma: Matrix
    C: Matrix
    K: Matrix
    M: Matrix


class Blockwise:
    """A matrix Σ on the scale of correlations, whose inverse K follows the changes to its blocks.

    `sandwich(A, columns)` is A·S[columns, columns]·Aᵀ, which is cheap if S has a low rank or many
    zeros. `sigma` is changed in place.
    """

    def __init__(self, sigma: Matrix, sandwich: Callable[[Matrix, Indices], Matrix]) -> None:
        self.sigma, self.K, self._sandwich = sigma, inverse(sigma), sandwich
        self.K[np.abs(self.K) < _NEGLIGIBLE**2] = 0  # or products are subnormal, which is slow

    @contextmanager
    def block(self, variables: Indices) -> Iterator[Block]:
        """The small problem of these variables. Changes to its `sigma` are kept.

        The rows of T = C·K_B· give the block's residuals, and if K_BB gains D, then K gains TᵀDT. A
        variable whose column of T is negligible is skipped, and in a large sparse Σ most are.
        """
        square, rows = np.ix_(variables, variables), self.K[variables]
        before, K = self.sigma[square], rows.take(variables, axis=1)
        C = inverse(K)
        T = C @ rows
        near = np.flatnonzero(np.abs(T).max(axis=0) > _NEGLIGIBLE)
        M = self._sandwich(rows.take(near, axis=1), near)
        block = Block(before.copy(), C.copy(), K.copy(), M)
        yield block
        self.sigma[square] = block.sigma
        T = T.take(near, axis=1)
        DT = (inverse(C + (block.sigma - before)) - K) @ T
        for start in range(0, len(near), _ROWS_AT_ONCE):
            part = slice(start, start + _ROWS_AT_ONCE)
            _add(self.K, near[part], near, T[:, part].T @ DT)


@kernel("void(f8[:, ::1], i8[::1], i8[::1], f8[:, ::1])")
def _add(A: Matrix, rows: Indices, columns: Indices, change: Matrix) -> None:
    """As `A[np.ix_(rows, columns)] += change`, which is much slower."""
    for r in range(len(rows)):
        row = A[rows[r]]
        for c in range(len(columns)):
            row[np.uintp(columns[c])] += change[r, c]


def partition(
    p: int, size: int, pairs: Entries, urgency: Vector, rng: np.random.Generator
) -> list[Indices]:
    """Blocks of at most `size` variables that keep these pairs together, the most urgent first."""
    order, leaders = np.argsort(-urgency), np.arange(p)
    _join(leaders, np.ones(p, np.intp), pairs[0][order], pairs[1][order], size)
    # Small groups share a block, with other company each time.
    groups, starts, filled = rng.permutation(p)[leaders], [0], 0
    for count in np.bincount(groups).tolist():
        if filled + count > starts[-1] + size:
            starts.append(filled)
        filled += count
    return np.split(np.argsort(groups, kind="stable"), starts[1:])


@kernel("void(i8[::1], i8[::1], i8[::1], i8[::1], i8)")
def _join(leaders: Indices, sizes: Indices, first: Indices, second: Indices, most: int) -> None:
    """Merge the groups of each pair in turn, unless that makes a group of more than `most`."""
    for pair in range(len(first)):
        a, b = _leader(leaders, first[pair]), _leader(leaders, second[pair])
        if a != b and sizes[a] + sizes[b] <= most:
            leaders[b] = a
            sizes[a] += sizes[b]
    for j in range(len(leaders)):
        leaders[j] = _leader(leaders, j)


@inner
def _leader(leaders: Indices, j: int) -> int:
    while leaders[j] != j:
        j = leaders[j]
    return j
