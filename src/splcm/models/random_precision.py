import numpy as np

from splcm.matrices import Matrix, correlation
from splcm.models.random import random
from splcm.registry import model


@model(label="Random precision")
def random_precision(
    p: int, rng: np.random.Generator, density: float = 0.05, signal: float = 1.0
) -> Matrix:
    """Unit variances, with an inverse that is `random` up to the scale of each variable."""
    return correlation(np.asarray(np.linalg.inv(random(p, rng, density, signal)), float))
