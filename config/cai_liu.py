"""The first model of Cai and Liu (2011)."""

import numpy as np
from scipy.linalg import block_diag, toeplitz

import splcm


@splcm.model(label="Model 1")
def model1(p, rng):
    """Two blocks of equal size: (1 − |j − k|/10)₊, and 4·I."""
    band = toeplitz(np.maximum(1 - np.arange(p // 2) / 10, 0))
    return block_diag(band, 4 * np.eye(p - p // 2))
