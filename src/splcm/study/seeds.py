"""Random streams that depend on names alone, never on order or on what else is in the study."""

import hashlib
import json

import numpy as np


def stream(seed: int, *names: str | int) -> np.random.Generator:
    """The generator for `names`, such as ("data", "hub", n, p, replicate), under a study's seed."""
    digest = hashlib.sha256(json.dumps([seed, *names], default=int).encode()).digest()
    return np.random.default_rng(int.from_bytes(digest))
