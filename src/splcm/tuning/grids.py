"""Grids that are written as a rule, because their top depends on the data."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from splcm.solvers import checks

Rule = Mapping[str, float]
Grid = ArrayLike | Rule

_MOST_POINTS = 10_000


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
