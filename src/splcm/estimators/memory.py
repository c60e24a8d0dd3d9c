"""Refusing a fit at its start if its p×p matrices cannot be held."""

from collections.abc import Callable, Mapping
from typing import Any

from splcm.solvers import memory

# Roughly the most matrices that a fit holds at once, S and the results included; see the benchmark
# `methods`. A nearly singular fit needs more, and is refused when that is found.
_MATRICES = {
    "splcm": 8,
    "splcm_refit": 18,
    "splcm_cv": 65,
    "soft": 30,
    "spcov": 16,
    "proxcov": 22,
    "pendual": 14,
    "clime": 9,
    "graphical_lasso": 40,
    "adaptive_threshold": 8,
    "hard_threshold": 23,
    "scad_threshold": 25,
    "pd_l1": 24,
    "poet": 65,
}
_FEWEST = 4
_FOR_A_VARIANT = 6  # of SpLCM, whose penalties or weights are dense


def require_memory(method: Callable[..., Any], parameters: Mapping[str, Any], p: int) -> None:
    """Raise MemoryError, with the amount needed, unless this fit has room."""
    name = getattr(method, "__name__", "this method")
    matrices = _MATRICES.get(name, _FEWEST)
    is_concave = parameters.get("penalty") in ("scad", "mcp")
    if name == "splcm" and (is_concave or parameters.get("penalty_factor") is not None):
        matrices += _FOR_A_VARIANT
    memory.require(matrices, p, f"a fit of {name}")
