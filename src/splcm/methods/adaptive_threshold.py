from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from splcm.data import Data, Fit
from splcm.matrices import Matrix
from splcm.registry import method
from splcm.solvers import thresholds
from splcm.solvers.linalg import off_diagonal, soft_threshold
from splcm.tuning.cross_validation import random_splits, tune_cv
from splcm.tuning.search import descending

_RULES = {
    "soft": soft_threshold,
    "hard": thresholds.hard_threshold,
    "scad": thresholds.scad_threshold,
}


@method(
    label="Adaptive",
    citation="Cai and Liu (2011). Adaptive thresholding for sparse covariance matrix estimation. "
    "Journal of the American Statistical Association 106, 672–684.",
)
def adaptive_threshold(
    data: Data, delta: ArrayLike | None = None, rule: Literal["soft", "hard", "scad"] = "soft"
) -> Fit:
    """Thresholds s_jk at δ·√(θ_jk·log p / n), where θ_jk is the variance of y_j·y_k.

    Cross-validation chooses δ in [0, 4], with the θ of all rows. The result can be indefinite.
    """
    if rule not in _RULES:
        raise ValueError(f"rule must be one of {', '.join(_RULES)}, not {rule!r}")
    unit = off_diagonal(thresholds.product_deviations(data.Y, data.S))
    unit *= np.sqrt(np.log(data.p) / data.n)

    def solve(S: Matrix, value: float) -> Matrix:
        return _RULES[rule](S, value * unit)

    grid = descending(np.arange(81) / 20 if delta is None else delta, "delta")
    return tune_cv(data, solve, grid, name="delta", folds=random_splits(data))
