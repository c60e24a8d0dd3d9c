from numpy.typing import ArrayLike

from splcm.data import Data, Fit
from splcm.registry import Tune, method
from splcm.tuning.bands import weighted_by_lag
from splcm.tuning.candidates import Candidates, search_candidates, usual_criterion
from splcm.tuning.grids import counts, widths


@method(
    label="Banding",
    citation="Bickel and Levina (2008). Regularized estimation of large covariance matrices. "
    "Annals of Statistics 36, 199–227.",
    tuned_by="cv",
    memory=26,
)
def banding(
    data: Data, k: ArrayLike | None = None, tune: Tune = "cv", folds: int | None = None
) -> Fit:
    """Keeps the entries of S within k of the diagonal, so it uses the order of the variables.

    The result can be indefinite, unlike that of `cholesky_banding`.
    """
    return search_candidates(usual_criterion(tune, data, folds), candidates(data, k))


def candidates(data: Data, k: ArrayLike | None = None) -> Candidates:
    grid = widths(data.p - 1) if k is None else counts(k, "k")
    return weighted_by_lag(lambda lags, k: (lags <= k).astype(float), grid)
