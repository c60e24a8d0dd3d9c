"""Random streams that depend on names alone, never on order or on what else is in the study."""

import hashlib
import json
from typing import Any

import numpy as np

from splcm.study.asking.design import Seed, Setting


def stream(seed: Seed, *names: str | int) -> np.random.Generator:
    """The generator for `names`, such as ("data", "hub", n, p, replicate), under a study's seed."""
    digest = hashlib.sha256(json.dumps([seed, *names], default=int).encode()).digest()
    return np.random.default_rng(int.from_bytes(digest))


def data_stream(
    seed: Seed, model: str, setting: Setting, replicate: int, purpose: str = "data"
) -> np.random.Generator:
    """The generator of one data set. All points of a sweep get the same."""
    rng = stream(seed, purpose, model, *_unswept(setting), replicate)
    return NestedGenerator(rng.bit_generator) if setting.swept else rng


def method_stream(
    seed: Seed, method: str, model: str, setting: Setting, replicate: int
) -> np.random.Generator:
    """The `data.rng` of one fit."""
    return stream(seed, "method", method, model, *_unswept(setting), replicate)


def _unswept(setting: Setting) -> list[int | str]:
    return ["swept" if size in setting.swept else getattr(setting, size) for size in "np"]


class NestedGenerator(np.random.Generator):
    """A generator whose n×p standard normals are the corner of any larger such draw.

    Each column has a stream of its own, so data sets of different sizes share their numbers.
    """

    def standard_normal(self, size: Any = None, *arguments: Any, **options: Any) -> Any:
        if np.shape(size) != (2,) or arguments or options:
            return super().standard_normal(size, *arguments, **options)
        columns = self.bit_generator.spawn(1)[0].spawn(size[1])
        return np.column_stack([np.random.Generator(c).standard_normal(size[0]) for c in columns])

    def normal(self, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
        if size is None:
            return super().normal(loc, scale)
        return loc + scale * self.standard_normal(size)
