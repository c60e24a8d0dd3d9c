"""SpLCM without the eigenvalue floor, as a lasso over a working set of pairs."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from splcm.matrices import Matrix, Vector
from splcm.solvers.kernels import kernel
from splcm.solvers.lcm_descent import Indices, descend
from splcm.solvers.sparse import Symmetric, dense

_NEAR = 0.9  # a pair starts in the working set if its gradient is this share of its penalty


class PairLasso:
    """Minimises ¼·tr(Ω(X−B)Ω(X−B)) + Σ_{j<k} λ_jk·|x_jk|/(r_j·r_k) over X with a zero diagonal.

    Ω has a unit diagonal, and r is `root`. X is kept as its `values` at the `places` j·p + k, with
    j < k. Only three p×p arrays exist: C = ΩBΩ, T = XΩ, and the gradient ΩT − C.
    """

    def __init__(self, omega: sparse.csr_array, root: Vector) -> None:
        p = len(root)
        omega.sort_indices()
        self._root = root
        self._rows = omega.indptr.astype(np.int32), omega.indices.astype(np.uint32), omega.data
        self._is_sparse = omega.nnz <= p * p / 6
        self._omega: Symmetric = omega if self._is_sparse else omega.toarray()
        self.places, self.values = np.zeros(0, np.int64), np.zeros(0)
        self._T = np.zeros((p, p))

    def aim_at(self, B: Matrix) -> None:
        """Set B, which is overwritten."""
        B[:] = (self._omega @ B).T
        self._C, self._upper_gradient = self._omega @ B, B
        self._update_gradient()

    def gradient(self) -> Matrix:
        result = self._omega @ self._T
        result -= self._C
        return result

    def move_to(self, X: Matrix) -> None:
        self.places = np.flatnonzero(np.triu(X, 1))
        self.values = X.ravel()[self.places]
        self._T[:] = (self._omega @ X).T
        self._update_gradient()

    def descend(self, lam: Matrix, tol: float, max_sweeps: float) -> int | None:
        """Descend on a working set that grows until every other pair is optimal at zero.

        Returns the number of sweeps. It gives up, and returns None, at `max_sweeps` or once the
        sweeps have cost about as much as ADMM would.
        """
        p, sweeps = len(lam), 0
        work_left = 10 * p**3 + 3e6
        full_omega = np.empty((0, 0)) if self._is_sparse else dense(self._omega)
        active = self.values != 0
        self.places, self.values = self.places[active], self.values[active]
        self._admit(lam, _NEAR, 0.0)
        while True:
            j, k = np.divmod(self.places, p)
            pairs = np.column_stack([j, k]).astype(np.uint32)
            penalty = lam[j, k] / (self._root[j] * self._root[k])
            sweep_work = (len(pairs) + 1) * (20 + len(self._rows[1]) / p)
            limit = int(max(min(work_left / sweep_work, max_sweeps - sweeps), 0))
            state = self._C, self.values, self._T
            moving = descend(full_omega, *self._rows, *state, pairs, penalty, tol, limit)
            self._update_gradient()
            if moving >= limit:
                return None
            sweeps += moving + 1  # the last sweep moved nothing
            work_left -= moving * sweep_work
            if not self._admit(lam, 1.0, tol):
                return sweeps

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
        else:
            self._upper_gradient = self.gradient()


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


@kernel(
    "Tuple((i8[::1], f8[::1]))"
    "(i8[::1], f8[::1], f8[:, ::1], Array(f8, 2, 'A', readonly=True), f8[::1], f8, f8)"
)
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
        for k in range(j + 1, p):
            if seen < len(places) and places[seen] == j * p + k:
                new_places[count], new_values[count] = places[seen], values[seen]
                seen += 1
                count += 1
            elif (abs(gradient[j, k]) - slack) * root[j] * root[k] > share * lam[j, k]:
                new_places[count], new_values[count] = j * p + k, 0.0
                count += 1
    return new_places[:count], new_values[:count]
