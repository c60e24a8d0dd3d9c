"""What every search shares: its records, its progress reports and its grids."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from splcm.data import Fit
from splcm.matrices import Matrix
from splcm.solvers import checks
from splcm.solvers.linalg import count_pairs

Record = dict[str, float]
Solver = Callable[[Matrix, float], Matrix]

_listener: ContextVar[Callable[[Record], object]] = ContextVar("listener", default=lambda _: None)


@contextmanager
def progress(listener: Callable[[Record], object]) -> Iterator[None]:
    """Within this block, pass the record of each candidate to `listener` as it is scored."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def report(record: Record) -> Record:
    _listener.get()(record)
    return record


def as_grid(values: ArrayLike, name: str) -> list[float]:
    """One number, or several, as a list in the order given. Whole numbers stay integers."""
    grid = np.atleast_1d(values)
    if grid.ndim == 2:
        raise ValueError(f"{name} cannot be a matrix; penalty_factor gives each pair its own")
    if (
        grid.dtype.kind not in "iuf"
        or grid.ndim > 1
        or not grid.size
        or not np.isfinite(grid).all()
    ):
        raise ValueError(f"{name} must be a finite number or a list of them, not {values!r}")
    return grid.tolist()


def descending(values: ArrayLike, name: str) -> list[float]:
    """A user's penalties, from the largest to the smallest."""
    grid = sorted(set(as_grid(values, name)), reverse=True)
    if grid[-1] < 0:
        raise ValueError(f"{name} must not be negative, but is {grid[-1]:g}")
    return grid


class PairPenalties:
    """Penalties λ·factor_jk. A factor of 0 leaves a pair free, and inf holds it at zero."""

    def __init__(self, factor: ArrayLike | None, p: int) -> None:
        self._p, self._is_uniform = p, factor is None
        if factor is not None:
            self.factor = checks.penalties(factor, p, "penalty_factor")

    @cached_property
    def factor(self) -> Matrix:
        """All ones, unless a factor was given. It is made only for the solvers that need it."""
        return checks.penalties(1, self._p)

    def __call__(self, lam: float) -> Matrix:
        return lam * self.factor if lam else np.where(np.isinf(self.factor), np.inf, 0.0)

    def compactly(self, lam: float) -> float | Matrix:
        """The penalties, as one number if they are all the same."""
        return lam if self._is_uniform else self(lam)

    @property
    def has_free_pairs(self) -> bool:
        return not self._is_uniform and int(np.count_nonzero(self.factor == 0)) > self._p

    def top(self, pull: Matrix) -> float:
        """The least λ that holds every penalised pair at zero against its `pull`."""
        if self._is_uniform:
            is_pair = ~np.eye(self._p, dtype=bool)
            least = max(pull.max(where=is_pair, initial=0), -pull.min(where=is_pair, initial=0))
        else:
            penalised = self.factor > 0
            least = (np.abs(pull[penalised]) / self.factor[penalised]).max(initial=0)
        return float(least) * (1 + 1e-9)


def is_at_edge(value: float, grid: Sequence[float], estimate: Matrix) -> bool:
    """Whether a longer grid might have done better. None beats an empty or a full graph."""
    p, pairs = len(estimate), count_pairs(estimate)
    if len(grid) == 1:
        return False
    if value == grid[0]:
        return pairs > 0
    return value == grid[-1] and value != 0 and pairs < p * (p - 1) // 2


def fit_best(
    S: Matrix,
    solve: Solver,
    grid: list[float],
    name: str,
    search: list[Record],
    score: str,
    finish: Solver | None = None,
) -> Fit:
    """The result of a search over one grid: the fit at the first value with the lowest score.

    `finish` makes that fit, where it is to be more exact than those of `solve`.
    """
    value = grid[0]
    if len(grid) > 1:
        chosen = min(search, key=lambda record: record[score])
        if chosen[score] == np.inf:
            raise ValueError(f"no value of {name} gave a finite, positive definite estimate")
        value = chosen[name]
    estimate = np.asarray((finish or solve)(S, value))
    return Fit(
        estimate,
        tuning={name: value},
        path=(solve(S, each) for each in grid) if len(grid) > 1 else None,
        search=search,
        at_edge=(name,) if is_at_edge(value, grid, estimate) else (),
    )
