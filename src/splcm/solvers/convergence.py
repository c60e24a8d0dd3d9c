"""When the iterative solvers stop, and how a user overrides that for one fit.

A tuned fit reaches its solvers through methods, searches and paths that have no interest in their
limits. So the limits travel in a context variable, which is private to a thread, and not as
arguments.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

MAX_ITER = 20_000


@dataclass
class Limits:
    """A user's limits, where None keeps a solver's own, and the iterations of the latest solve."""

    tol: float | None = None
    max_iter: int | None = None
    n_iter: int = 1


_limits: ContextVar[Limits | None] = ContextVar("limits", default=None)


@contextmanager
def limits(tol: float | None, max_iter: int | None) -> Iterator[Limits]:
    """Apply these limits to every solve within the block."""
    given = Limits(tol, max_iter)
    token = _limits.set(given)
    try:
        yield given
    finally:
        _limits.reset(token)


def tolerance(for_search: float | None, for_final_fit: float) -> float:
    """The tolerance of a solve, which is a final fit unless a search has asked for one.

    A user's `tol` replaces that of the final fit, and that of a search only if it is looser.
    """
    given = _current().tol
    if for_search is None:
        return for_final_fit if given is None else given
    return max(for_search, given or 0.0)


def max_iter(default: int = MAX_ITER) -> int:
    return _current().max_iter or default


def finish(solver: str, iterations: int, converged: bool = True) -> None:
    """Record the iterations of a solve, and warn if it stopped short."""
    _current().n_iter = max(iterations, 1)
    if not converged:
        remedy = "" if _limits.get() is None else "; raise max_iter or tol"
        warn(f"{solver} stopped short of its tolerance at iteration {iterations:,}{remedy}")


def warn(message: str) -> None:
    from sklearn.exceptions import ConvergenceWarning  # slow to import, and rarely needed

    warnings.warn(message, ConvergenceWarning, stacklevel=4)


def _current() -> Limits:
    return _limits.get() or Limits()
