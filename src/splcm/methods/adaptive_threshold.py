from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from splcm.data import Data, Fit
from splcm.matrices import Matrix
from splcm.registry import Tune, method
from splcm.solvers.thresholds import product_deviations
from splcm.tuning.candidates import search_candidates, usual_criterion
from splcm.tuning.grids import descending
from splcm.tuning.thresholding import HARD, SCAD, SOFT, adaptive_lasso, thresholded

_RULES = {"soft": SOFT, "hard": HARD, "scad": SCAD, "adaptive_lasso": adaptive_lasso(4)}


@method(
    label="Adaptive",
    citation="Cai and Liu (2011). Adaptive thresholding for sparse covariance matrix estimation. "
    "Journal of the American Statistical Association 106, 672–684.",
    tuned_by="cv",
    memory=29,
)
def adaptive_threshold(
    data: Data,
    delta: ArrayLike | None = None,
    rule: Literal["soft", "hard", "scad", "adaptive_lasso"] = "soft",
    tune: Tune = "cv",
    folds: int | None = None,
) -> Fit:
    """Thresholds s_jk at δ·√(θ_jk·log p / n), where θ_jk is the variance of y_j·y_k.

    The default grid of δ runs from 4 to 0, and each training fold has its own θ and n. The
    adaptive lasso has Cai and Liu's exponent, η = 4. The result can be indefinite.
    """
    if rule not in _RULES:
        raise ValueError(f"rule must be one of {', '.join(_RULES)}, not {rule!r}")
    grid = descending(np.arange(81) / 20 if delta is None else delta, "delta")
    candidates = thresholded(_RULES[rule], grid, "delta", _thresholds_at_one)
    return search_candidates(usual_criterion(tune, data, folds), candidates)


def _thresholds_at_one(sample: Data) -> Matrix:
    return product_deviations(sample.Y, sample.S) * np.sqrt(np.log(sample.p) / len(sample.Y))
