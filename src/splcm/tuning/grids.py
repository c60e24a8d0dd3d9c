"""Grids of tuning values: as users give them, as rules build them, and refined for a ROC curve."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from splcm.data import Step
from splcm.matrices import Matrix
from splcm.solvers import checks
from splcm.solvers.linalg import count_pairs

Rule = Mapping[str, float]  # builds a grid below a top that depends on the data
Grid = ArrayLike | Rule

_MOST_POINTS = 10_000
_MOST_HALVINGS = 4  # of one step of the grid; a fit can jump, and then no halving helps
_MOST_EXTRA_SOLVES = 40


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


def counts(values: ArrayLike, name: str) -> list[float]:
    """A user's whole numbers, such as the widths of a band, from the smallest to the largest."""
    grid = descending(values, name)[::-1]
    if any(value != round(value) for value in grid):
        raise ValueError(f"{name} must be a whole number or a list of them, not {values!r}")
    return [round(value) for value in grid]


def widths(most: int) -> list[float]:
    """The widths of a band: each from 0 to 10, and then in ratios of about 1.2 up to `most`."""
    wide = 10 * 1.2 ** np.arange(math.log(max(most, 10) / 10, 1.2))
    return sorted({*range(min(most, 10)), *wide.round().astype(int).tolist(), most})


def from_rule(rule: Rule, top: float, name: str) -> list[float]:
    """The values of the parameter `name`, from the largest to the smallest.

    `{points: m, down_to: r}` gives m values in equal ratios from `top` to r·`top`.
    `{step: s}` gives the multiples of s, from the first that reaches `top` down to s.
    """
    if set(rule) == {"points", "down_to"}:
        return _geometric(top, rule["points"], rule["down_to"], name)
    if set(rule) == {"step"}:
        return _multiples(top, rule["step"], name)
    raise ValueError(
        f"{name} must be a number, a list, or a rule such as "
        f"{{points: 30, down_to: 0.001}} or {{step: 0.02}}, not {dict(rule)!r}"
    )


def _geometric(top: float, points: float, down_to: float, name: str) -> list[float]:
    if not isinstance(points, int | np.integer) or not 2 <= points <= _MOST_POINTS:
        raise ValueError(
            f"{name}.points must be a whole number from 2 to {_MOST_POINTS}, not {points!r}"
        )
    if checks.number(down_to, f"{name}.down_to", positive=True) >= 1:
        raise ValueError(f"{name}.down_to is a share of the top, so below 1, not {down_to!r}")
    return sorted(set((top * np.geomspace(1, down_to, points)).tolist()), reverse=True)


def _multiples(top: float, step: float, name: str) -> list[float]:
    step = checks.number(step, f"{name}.step", positive=True)
    if top > _MOST_POINTS * step:
        raise ValueError(
            f"{name} starts at {top:.3g}, too far for steps of {step:g}: "
            "take a larger step, or standardize the data"
        )
    count = max(math.ceil(top / step), 1)
    return [multiple * step for multiple in range(count, 0, -1)]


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

    def top(self, gradient: Matrix) -> float:
        """The least λ that holds every penalised pair at zero, where the loss has this gradient."""
        if self._is_uniform:
            # After its first entry, the flat matrix splits into runs that each end on the diagonal.
            pairs = gradient.ravel()[1:].reshape(-1, self._p + 1)[:, :-1]
            least = max(pairs.max(initial=0), -pairs.min(initial=0))
        else:
            penalised = self.factor > 0
            least = (np.abs(gradient[penalised]) / self.factor[penalised]).max(initial=0)
        return float(least) * (1 + 1e-9)


def is_at_edge(value: float, grid: Sequence[float], estimate: Matrix) -> bool:
    """Whether the value ends its grid although the estimate is neither empty nor full."""
    p, pairs = len(estimate), count_pairs(estimate)
    if len(grid) == 1:
        return False
    if value == grid[0]:
        return pairs > 0
    return value == grid[-1] and value != 0 and pairs < p * (p - 1) // 2


class _Point(NamedTuple):
    value: float
    estimate: Matrix | None


def refined_path(
    solve: Callable[[float], Matrix | None], grid: Sequence[float], name: str = "lam"
) -> Iterator[Step]:
    """The estimates along `grid`, from sparse to dense, with large steps halved.

    `solve` gives None where there is no estimate. The path closes in on the first such value and
    ends there. Nothing is solved beyond the step of the grid that is being read.
    """
    solves_left = _MOST_EXTRA_SOLVES

    def between(sparse: _Point, dense: _Point, halvings: int) -> Iterator[Step]:
        nonlocal solves_left
        if halvings == 0 or solves_left == 0 or not _is_large(sparse.estimate, dense.estimate):
            return
        solves_left -= 1
        value = (sparse.value + dense.value) / 2
        middle = _Point(value, solve(value))
        yield from between(sparse, middle, halvings - 1)
        if middle.estimate is not None:
            yield Step.of(middle.estimate, {name: value})
        yield from between(middle, dense, halvings - 1)

    previous = None
    for value in grid:
        point = _Point(value, solve(value))
        if previous is not None:
            yield from between(previous, point, _MOST_HALVINGS)
        if point.estimate is None:
            return
        yield Step.of(point.estimate, {name: value})
        previous = point


def _is_large(sparse: Matrix | None, dense: Matrix | None) -> bool:
    """Whether a step adds more than a quarter to the pairs, and more than p/5 of them."""
    if sparse is None:
        return False
    if dense is None:
        return True
    pairs = count_pairs(sparse)
    return count_pairs(dense) - pairs > max(pairs / 4, len(sparse) / 5, 1)
