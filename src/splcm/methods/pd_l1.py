from numpy.typing import ArrayLike

from splcm.data import Data, Fit
from splcm.registry import Tune, method
from splcm.solvers import checks, thresholds
from splcm.solvers.linalg import soft_threshold
from splcm.tuning.candidates import usual_criterion
from splcm.tuning.search import Solve, of_covariance, search
from splcm.tuning.thresholding import universal_levels

_SEARCH_TOL = 1e-5


@method(
    label="PD-L1",
    citation="Xue, Ma and Zou (2012). Positive-definite l1-penalized estimation of large "
    "covariance matrices. Journal of the American Statistical Association 107, 1480–1491.",
    tuned_by="cv",
    memory=24,
)
def pd_l1(data: Data, lam: ArrayLike | None = None, eps: float = 1e-4, tune: Tune = "cv") -> Fit:
    """Minimises ½‖Σ−S‖²_F + λ·Σ_{j≠k}|σ_jk| subject to Σ ⪰ εI."""

    def solver(sample: Data) -> Solve:
        return lambda value, final: thresholds.pd_l1(
            sample.S, value, eps, None if final else _SEARCH_TOL
        )

    no_floor = of_covariance(lambda S, value: soft_threshold(S, checks.penalties(value, len(S))))
    by = usual_criterion(tune, data)
    return search(by, solver, universal_levels(data, lam), stand_in=no_floor)
