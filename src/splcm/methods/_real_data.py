"""Where a method's defaults for users' standardized data differ from those of the study."""

from collections.abc import Callable
from typing import Any, TypeVar

F = TypeVar("F", bound=Callable[..., Any])

# Duplicated columns make the likelihood unbounded, so on real data the floor has work to do.
REAL_FLOOR = 1e-3
# With the study's ridge, a likelihood fit to strongly correlated data collapses if p ≥ n.
REAL_RIDGE = 0.02


def on_real_data(**defaults: Any) -> Callable[[F], F]:
    """Declare the defaults that the estimator classes, `splcm fit` and the applications use."""

    def mark(function: F) -> F:
        vars(function)["real_data_defaults"] = defaults
        return function

    return mark


def real_data_defaults(function: Callable[..., Any]) -> dict[str, Any]:
    return getattr(function, "real_data_defaults", {})
