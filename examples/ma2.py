import numpy as np
from scipy.linalg import toeplitz

import splcm


@splcm.model(label="MA(2)")
def ma2(p, rng, first=0.4, second=0.2):
    return toeplitz(np.r_[1.0, first, second, np.zeros(p)][:p])
