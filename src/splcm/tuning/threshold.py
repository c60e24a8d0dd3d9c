"""The cross-validation that the thresholding estimators share."""

import numpy as np
from numpy.typing import ArrayLike

from splcm.data import Data, Fit
from splcm.solvers.linalg import off_diagonal
from splcm.tuning.cross_validation import random_splits, tune_cv
from splcm.tuning.search import Solver, descending


def tune_threshold(data: Data, solve: Solver, lam: ArrayLike | None) -> Fit:
    """Choose a threshold between the largest |s_jk| and zero by Bickel and Levina's splits."""
    return tune_cv(data, solve, threshold_grid(data, lam), folds=random_splits(data))


def threshold_grid(data: Data, lam: ArrayLike | None) -> list[float]:
    if lam is None:
        lam = np.linspace(0, np.abs(off_diagonal(data.S)).max(), 51)
    return descending(lam, "lam")
