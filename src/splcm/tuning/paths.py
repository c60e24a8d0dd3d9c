"""Paths of estimates that are fine enough to draw a ROC curve."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from splcm.matrices import Matrix
from splcm.solvers.linalg import count_pairs

_MOST_HALVINGS = 4  # of one step of the grid; a fit can jump, and then no halving helps
_MOST_EXTRA_SOLVES = 40


class _Point(NamedTuple):
    value: float
    estimate: Matrix | None


def refined_path(
    solve: Callable[[float], Matrix | None], grid: Sequence[float]
) -> Iterator[Matrix]:
    """The estimates along `grid`, from sparse to dense, with large steps halved.

    `solve` gives None where there is no estimate. The path closes in on the first such value and
    ends there. Nothing is solved beyond the step of the grid that is being read.
    """
    solves_left = _MOST_EXTRA_SOLVES

    def between(sparse: _Point, dense: _Point, halvings: int) -> Iterator[Matrix]:
        nonlocal solves_left
        if halvings == 0 or solves_left == 0 or not _is_large(sparse.estimate, dense.estimate):
            return
        solves_left -= 1
        value = (sparse.value + dense.value) / 2
        middle = _Point(value, solve(value))
        yield from between(sparse, middle, halvings - 1)
        if middle.estimate is not None:
            yield middle.estimate
        yield from between(middle, dense, halvings - 1)

    previous = None
    for value in grid:
        point = _Point(value, solve(value))
        if previous is not None:
            yield from between(previous, point, _MOST_HALVINGS)
        if point.estimate is None:
            return
        yield point.estimate
        previous = point


def _is_large(sparse: Matrix | None, dense: Matrix | None) -> bool:
    """Whether a step adds more than a quarter to the pairs, and more than p/5 of them."""
    if sparse is None:
        return False
    if dense is None:
        return True
    pairs = count_pairs(sparse)
    return count_pairs(dense) - pairs > max(pairs / 4, len(sparse) / 5, 1)
