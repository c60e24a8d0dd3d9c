from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from splcm.data import Data, Fit
from splcm.matrices import Matrix, entry_scale
from splcm.registry import Tune, method
from splcm.solvers.linalg import off_diagonal, soft_threshold
from splcm.tuning import thresholding
from splcm.tuning.candidates import Candidates, Estimator, search_candidates, usual_criterion
from splcm.tuning.criteria import refuse_bic
from splcm.tuning.grids import as_grid, descending

_ZERO_TO_ONE = np.arange(21) / 20


@method(
    label="NOVELIST",
    citation="Huang and Fryzlewicz (2019). NOVELIST estimator of large correlation and covariance "
    "matrices and their inverses. TEST 28, 694–727.",
    sparse=False,
    tuned_by="cv",
    memory=29,
)
def novelist(
    data: Data,
    lam: ArrayLike | None = None,
    delta: ArrayLike | None = None,
    tune: Tune = "cv",
    folds: int | None = None,
) -> Fit:
    """Shrinks the correlations R towards their thresholded version: (1 − δ)·R + δ·soft(R, λ).

    The variances stay as they are. By default λ and δ each run from 0 to 1 in steps of 0.05. The
    result has zeros only at δ = 1, and can be indefinite.
    """
    refuse_bic(tune, "novelist")
    fit = search_candidates(usual_criterion(tune, data, folds), candidates(data, lam, delta))
    # Both values have a natural end at 1: no correlation is larger, and δ = 1 is thresholding.
    edges = tuple(name for name in fit.at_edge if fit.tuning[name] != 1)
    return replace(fit, path=None, at_edge=edges)


def candidates(
    data: Data, lam: ArrayLike | None = None, delta: ArrayLike | None = None
) -> Candidates:
    levels = descending(_ZERO_TO_ONE if lam is None else lam, "lam")
    deltas = sorted(set(as_grid(_ZERO_TO_ONE if delta is None else delta, "delta")), reverse=True)

    def estimator(sample: Data) -> Estimator:
        S, unit = sample.S, off_diagonal(entry_scale(sample.S))
        return lambda lam, delta: S + delta * (soft_threshold(S, lam * unit) - S)

    def distances(sample: Data, target: Matrix) -> Matrix:
        """‖(1 − δ)S + δA − T‖² = (1 − δ)‖S − T‖² + δ‖A − T‖² − δ(1 − δ)‖A − S‖²."""
        S, units, d = sample.S, entry_scale(sample.S), np.array(deltas)[:, None]
        from_target, from_S = (
            thresholding.distances(thresholding.SOFT, levels, S, other, units)
            for other in (target, S)
        )
        return (1 - d) * np.sum((S - target) ** 2) + d * from_target - d * (1 - d) * from_S

    return Candidates({"lam": levels, "delta": deltas}, estimator, distances)
