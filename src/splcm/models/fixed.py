import numpy as np

from splcm.matrices import Matrix
from splcm.registry import model


@model(label="Fixed")
def fixed(p: int, rng: np.random.Generator, sigma: Matrix) -> Matrix:
    """The user's own matrix, given in a study file as `sigma: {file: PATH}`."""
    return sigma
