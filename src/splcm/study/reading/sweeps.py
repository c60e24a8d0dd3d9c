"""Spelling out `{sweep: [...]}` as every combination of its values."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

Keys = dict[str, Any]

_MOST_POINTS = 1000


def is_sweep(value: Any) -> bool:
    return isinstance(value, dict) and "sweep" in value


def combinations(keys: Keys) -> Iterator[tuple[Keys, Keys]]:
    """For each combination: the keys with every sweep replaced by a value, and those values."""
    sweeps = {name: _values(name, value) for name, value in keys.items() if is_sweep(value)}
    if (count := math.prod(map(len, sweeps.values()))) > _MOST_POINTS:
        raise ValueError(f"the sweeps give {count:,} combinations; the limit is {_MOST_POINTS:,}")
    for values in itertools.product(*sweeps.values()):
        point = dict(zip(sweeps, values, strict=True))
        yield keys | point, point


def sweep_hint(parameters: Keys) -> str:
    """Advice for a list that was refused, and was probably meant as several runs."""
    for name, value in parameters.items():
        if isinstance(value, list):
            return f"; to run each value, write {name}: {{sweep: {value}}}"
    return ""


def _values(name: str, sweep: Keys) -> list[Any]:
    values = sweep["sweep"]
    if len(sweep) > 1 or not isinstance(values, list) or not values:
        raise ValueError(f"{name}: write a sweep as {{sweep: [first, second, ...]}}")
    for index, value in enumerate(values):
        if value in values[:index]:
            raise ValueError(f"{name}: the sweep has {value!r} twice")
    return values
