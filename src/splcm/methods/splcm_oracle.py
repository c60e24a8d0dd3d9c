from typing import Literal

from splcm.data import Fit, OracleData
from splcm.methods.splcm import CITATION, Penalty, splcm
from splcm.registry import Tune, method
from splcm.solvers.linalg import inverse
from splcm.solvers.sparse_lcm import EPS
from splcm.tuning.grids import Grid


@method(label="SpLCM(O)", citation=CITATION, oracle=True, tuned_by="bic")
def splcm_oracle(
    data: OracleData,
    eps: float = EPS,
    penalty: Penalty = "l1",
    lam: Grid | None = None,
    tune: Tune = "bic",
    follow: Literal["glmnet"] | None = None,
) -> Fit:
    """SpLCM with the true precision matrix as its weights."""
    omega = inverse(data.truth)
    return splcm(data, lam, eps=eps, penalty=penalty, weights=omega, tune=tune, follow=follow)
