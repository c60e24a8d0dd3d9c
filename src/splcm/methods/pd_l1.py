from numpy.typing import ArrayLike

from splcm.data import Data, Fit
from splcm.registry import method
from splcm.solvers import pd_threshold
from splcm.tuning.threshold import tune_threshold


@method(
    label="PD-L1",
    citation="Xue, Ma and Zou (2012). Positive-definite l1-penalized estimation of large "
    "covariance matrices. Journal of the American Statistical Association 107, 1480–1491.",
)
def pd_l1(data: Data, lam: ArrayLike | None = None, eps: float = 1e-4) -> Fit:
    """Minimises ½‖Σ−S‖²_F + λ·Σ_{j≠k}|σ_jk| subject to Σ ⪰ εI, with λ cross-validated."""
    return tune_threshold(data, lambda S, value: pd_threshold.pd_l1(S, value, eps), lam)
