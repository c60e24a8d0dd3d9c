from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from splcm.data import Data, Fit, Step
from splcm.matrices import correlation, entry_scale
from splcm.registry import Tune, method
from splcm.solvers import checks
from splcm.solvers.linalg import soft_threshold
from splcm.solvers.thresholds import TAU, with_barrier
from splcm.tuning.criteria import criterion
from splcm.tuning.grids import PairPenalties, descending
from splcm.tuning.search import Solve, of_covariance, search
from splcm.tuning.splits import pdsce_splits, random_splits, split

_SEARCH_TOL = 1e-5


@method(
    label="Soft",
    citation="Rothman (2012). Positive definite estimators of large covariance matrices. "
    "Biometrika 99, 733–740.",
    tuned_by="cv",
    matrices={"penalty_factor": "unitless"},
    memory=30,
)
def soft(
    data: Data,
    lam: ArrayLike | None = None,
    tau: float = TAU,
    penalty_factor: ArrayLike | None = None,
    centre_parts: bool = False,
    biased: bool = False,
    tune: Tune = "cv",
    follow: Literal["pdsce"] | None = None,
) -> Fit:
    """Positive definite soft thresholding of the correlations, cross-validated on ten splits.

    `centre_parts` centres both parts of a split on their own means. `follow='pdsce'` does that on
    the five splits that the R package PDSCE would draw. `biased` multiplies an unbiased S by
    (n − 1)/n, because that package divides by n.
    """
    if checks.flag(biased, "biased"):
        data = replace(data, S=data.S * (data.n - 1) / data.n)
    as_pdsce = bool(checks.follows(follow, "pdsce"))
    penalties = PairPenalties(penalty_factor, data.p)
    tau = checks.number(tau, "tau", positive=True)

    def solver(sample: Data) -> Solve:
        return lambda value, final: with_barrier(
            sample.S, penalties(value), tau, None if final else _SEARCH_TOL
        )

    held_out = pdsce_splits(data) if as_pdsce else random_splits(data)
    splits = split(data, held_out, checks.flag(centre_parts, "centre_parts") or as_pdsce)
    by = criterion(tune, data, splits=splits, exhaustive=tune != "bic")
    top = max(penalties.top(correlation(data.S)), 1) if penalty_factor is not None else 1
    grid = descending(top * np.arange(21) / 20 if lam is None else lam, "lam")
    no_barrier = of_covariance(
        lambda S, value: soft_threshold(S, penalties(value) * entry_scale(S))
    )
    fit = search(by, solver, grid, stand_in=no_barrier)
    if lam is not None:
        return fit
    # Steps of 0.05 would leave a ROC curve with three or four corners.
    finer = (top * np.linspace(1, 0, 101)).tolist()
    path = (Step.of(with_barrier(data.S, penalties(each), tau), {"lam": each}) for each in finer)
    return replace(fit, path=path)
