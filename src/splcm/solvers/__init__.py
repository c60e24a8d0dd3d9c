"""Optimisation problems: arrays in, arrays out, with no files, configuration or randomness."""

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[np.float64]
Vector = NDArray[np.float64]
