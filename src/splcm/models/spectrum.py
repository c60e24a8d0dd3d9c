from collections.abc import Sequence

import numpy as np

from splcm.matrices import Matrix
from splcm.registry import model


@model(label="Spectrum")
def spectrum(
    p: int, rng: np.random.Generator, eigenvalues: Sequence[float] = (10, 5), rest: float = 1.0
) -> Matrix:
    """The given `eigenvalues`, and `rest` for the others, with uniformly random eigenvectors."""
    given = np.atleast_1d(eigenvalues)
    if given.dtype.kind not in "iuf" or given.ndim > 1 or not (given > 0).all():
        raise ValueError(f"eigenvalues must be a list of positive numbers, not {eigenvalues!r}")
    if len(given) > p:
        raise ValueError(f"eigenvalues has {len(given)} values, which is more than p = {p}")
    if rest <= 0:
        raise ValueError(f"rest must be positive, not {rest}")
    vectors, _ = np.linalg.qr(rng.standard_normal((p, len(given))))
    sigma = (vectors * (given - rest)) @ vectors.T + rest * np.eye(p)
    return (sigma + sigma.T) / 2
