from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from splcm.data import Data, Fit
from splcm.matrices import Matrix, correlation
from splcm.registry import method
from splcm.solvers import checks
from splcm.solvers.pd_threshold import TAU, pd_soft_threshold
from splcm.tuning.cross_validation import cross_validate, loss_function, random_splits, splits
from splcm.tuning.search import PairPenalties, descending


@method(
    label="Soft",
    citation="Rothman (2012). Positive definite estimators of large covariance matrices. "
    "Biometrika 99, 733–740.",
)
def soft(
    data: Data,
    lam: ArrayLike | None = None,
    tau: float = TAU,
    penalty_factor: ArrayLike | None = None,
    centre_parts: bool = False,
    biased: bool = False,
) -> Fit:
    """Positive definite soft thresholding of the correlations, cross-validated as in PDSCE.

    Two more habits of that R package are options. `centre_parts` centres both parts of a split on
    their own means. `biased` multiplies an unbiased S by (n − 1)/n, as dividing centred rows by n
    does.
    """
    if checks.flag(biased, "biased"):
        data = replace(data, S=data.S * (data.n - 1) / data.n)
    penalties = PairPenalties(penalty_factor, data.p)

    def solve(S: Matrix, value: float) -> Matrix:
        return pd_soft_threshold(S, penalties(value), tau)

    top = max(penalties.top(correlation(data.S)), 1) if penalty_factor is not None else 1
    grid = descending(top * np.arange(21) / 20 if lam is None else lam, "lam")
    parts = splits(data, random_splits(data), checks.flag(centre_parts, "centre_parts"))
    # The whole grid is searched: the loss can rise while the first few pairs enter, and then fall.
    fit = cross_validate(data, solve, grid, parts, loss_function("frobenius"))
    if lam is not None:
        return fit
    # Steps of 0.05 would leave a ROC curve with three or four corners.
    return replace(fit, path=(solve(data.S, value) for value in top * np.linspace(1, 0, 101)))
