from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from splcm.data import Data, Fit
from splcm.matrices import Matrix
from splcm.registry import Tune, method
from splcm.solvers import thresholds
from splcm.solvers.linalg import off_diagonal, soft_threshold
from splcm.tuning.grids import descending
from splcm.tuning.search import Solve, search, threshold_criterion


def _adaptive_lasso(A: Matrix, level: Matrix) -> Matrix:
    """a·(1 − |λ/a|⁴)₊, with the exponent that Cai and Liu use."""
    ratio = np.divide(level, np.abs(A), out=np.ones(A.shape), where=np.abs(A) > level)
    return A * (1 - ratio**4)


_RULES = {
    "soft": soft_threshold,
    "hard": thresholds.hard_threshold,
    "scad": thresholds.scad_threshold,
    "adaptive_lasso": _adaptive_lasso,
}


@method(
    label="Adaptive",
    citation="Cai and Liu (2011). Adaptive thresholding for sparse covariance matrix estimation. "
    "Journal of the American Statistical Association 106, 672–684.",
    tuned_by="cv",
    memory=35,
)
def adaptive_threshold(
    data: Data,
    delta: ArrayLike | None = None,
    rule: Literal["soft", "hard", "scad", "adaptive_lasso"] = "soft",
    tune: Tune = "cv",
) -> Fit:
    """Thresholds s_jk at δ·√(θ_jk·log p / n), where θ_jk is the variance of y_j·y_k.

    The default grid of δ runs from 4 to 0, and each training fold has its own θ and n. The result
    can be indefinite.
    """
    if rule not in _RULES:
        raise ValueError(f"rule must be one of {', '.join(_RULES)}, not {rule!r}")

    def solver(sample: Data) -> Solve:
        deviations = off_diagonal(thresholds.product_deviations(sample.Y, sample.S))
        unit = deviations * np.sqrt(np.log(sample.p) / len(sample.Y))  # the thresholds at δ = 1
        return lambda value, final: _RULES[rule](sample.S, value * unit)

    grid = descending(np.arange(81) / 20 if delta is None else delta, "delta")
    return search(threshold_criterion(tune, data), solver, grid, "delta")
