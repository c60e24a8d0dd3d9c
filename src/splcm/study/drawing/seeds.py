"""Random streams that depend on names alone, never on order or on what else is in the study."""

import hashlib
import json
import random

import numpy as np

from splcm.study.design import Seed


def stream(seed: Seed, *names: str | int) -> np.random.Generator:
    """The generator for `names`, such as ("data", "hub", n, p, replicate), under a study's seed."""
    digest = hashlib.sha256(json.dumps([seed, *names], default=int).encode()).digest()
    return np.random.default_rng(int.from_bytes(digest))


def method_stream(
    seed: Seed, method: str, model: str, n: int, p: int, replicate: int
) -> np.random.Generator:
    """The `data.rng` of one fit."""
    return stream(seed, "method", method, model, n, p, replicate)


def seed_globals(rng: np.random.Generator) -> None:
    """Seed the global generators, which a plug-in's libraries may use, without advancing `rng`."""
    seed = int(rng.spawn(1)[0].integers(2**32))
    np.random.seed(seed)  # noqa: NPY002
    random.seed(seed)
