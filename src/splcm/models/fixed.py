import numpy as np

from splcm.registry import model
from splcm.solvers import Matrix


@model(label="Fixed")
def fixed(p: int, rng: np.random.Generator, sigma: Matrix) -> Matrix:
    """The user's own matrix, given in a study file as `sigma: {file: PATH}`."""
    return sigma
