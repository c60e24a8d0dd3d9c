import numpy as np
from numpy.typing import ArrayLike

from splcm.data import Data, Fit
from splcm.matrices import Vector
from splcm.registry import Tune, method
from splcm.tuning.bands import weighted_by_lag
from splcm.tuning.candidates import Candidates, search_candidates, usual_criterion
from splcm.tuning.grids import counts, widths


@method(
    label="Tapering",
    citation="Cai, Zhang and Zhou (2010). Optimal rates of convergence for covariance matrix "
    "estimation. Annals of Statistics 38, 2118–2144.",
    tuned_by="cv",
    memory=26,
)
def tapering(
    data: Data, k: ArrayLike | None = None, tune: Tune = "cv", folds: int | None = None
) -> Fit:
    """Weights s_jl by 2 − 2|j − l|/k, clipped to [0, 1], so it uses the order of the variables.

    The default grid has even values of k, from 0 for the diagonal to 2(p − 1) for all of S. The
    result can be indefinite.
    """
    return search_candidates(usual_criterion(tune, data, folds), candidates(data, k))


def candidates(data: Data, k: ArrayLike | None = None) -> Candidates:
    grid = [2 * half for half in widths(data.p - 1)] if k is None else counts(k, "k")
    return weighted_by_lag(_weights, grid)


def _weights(lags: Vector, k: float) -> Vector:
    return np.clip(2 - 2 * lags / max(k, 1), 0, 1)
