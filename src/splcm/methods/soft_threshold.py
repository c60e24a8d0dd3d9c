from numpy.typing import ArrayLike

from splcm.data import Data, Fit
from splcm.registry import Tune, method
from splcm.tuning.candidates import search_candidates, usual_criterion
from splcm.tuning.thresholding import SOFT, thresholded, universal_levels


@method(
    label="Soft threshold",
    citation="Rothman, Levina and Zhu (2009). Generalized thresholding of large covariance "
    "matrices. Journal of the American Statistical Association 104, 177–186.",
    tuned_by="cv",
    memory=27,
)
def soft_threshold(
    data: Data, lam: ArrayLike | None = None, tune: Tune = "cv", folds: int | None = None
) -> Fit:
    """Moves each pair of S towards zero by λ. The result can be indefinite, unlike `soft`."""
    candidates = thresholded(SOFT, universal_levels(data, lam))
    return search_candidates(usual_criterion(tune, data, folds), candidates)
