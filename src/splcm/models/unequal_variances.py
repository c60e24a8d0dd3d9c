import numpy as np

from splcm.matrices import Matrix
from splcm.models.ma1 import ma1
from splcm.registry import model


@model(label="Unequal variances")
def unequal_variances(p: int, rng: np.random.Generator, ratio: float = 100.0) -> Matrix:
    """MA(1) rescaled so that the variances span `ratio` geometrically, in a random order."""
    if ratio < 1:
        raise ValueError(f"ratio must be at least 1, not {ratio}")
    scale = rng.permutation(ratio ** np.linspace(-0.25, 0.25, p))
    return ma1(p, rng) * np.outer(scale, scale)
