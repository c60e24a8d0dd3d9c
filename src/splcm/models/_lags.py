import numpy as np
from numpy.typing import NDArray


def lags(p: int) -> NDArray[np.int_]:
    """The p×p matrix of |j − k|."""
    return np.abs(np.subtract.outer(np.arange(p), np.arange(p)))
