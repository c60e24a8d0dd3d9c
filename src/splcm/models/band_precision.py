import numpy as np

from splcm.matrices import Matrix, correlation
from splcm.models.banded import banded
from splcm.registry import model


@model(label="Band precision")
def band_precision(p: int, rng: np.random.Generator, width: float = 3) -> Matrix:
    """Unit variances, with an inverse that is `banded` up to the scale of each variable."""
    return correlation(np.asarray(np.linalg.inv(banded(p, rng, width)), float))
