import numpy as np

import splcm


def solve(S, lam, gamma):
    """Soft thresholding of the pairs at lam, and then shrinkage of them by the share gamma."""
    estimate = (1 - gamma) * np.sign(S) * np.maximum(np.abs(S) - lam, 0)
    np.fill_diagonal(estimate, np.diag(S))
    return estimate


def absolute_loss(estimate, S):
    return np.abs(estimate - S).sum()


@splcm.method(label="Elastic")
def elastic(data, tune="cv"):
    grids = {"lam": np.linspace(1, 0, 21), "gamma": [0, 0.1, 0.2, 0.4]}
    return splcm.tune(data, solve, grids, by=tune, loss=absolute_loss)
