from numpy.typing import ArrayLike

from splcm.data import Data, Fit
from splcm.registry import Tune, method
from splcm.tuning.candidates import search_candidates, usual_criterion
from splcm.tuning.thresholding import HARD, thresholded, universal_levels


@method(
    label="Hard",
    citation="Bickel and Levina (2008). Covariance regularization by thresholding. Annals of "
    "Statistics 36, 2577–2604.",
    tuned_by="cv",
    memory=27,
)
def hard_threshold(
    data: Data, lam: ArrayLike | None = None, tune: Tune = "cv", folds: int | None = None
) -> Fit:
    """Sets the pairs with |s_jk| ≤ λ to zero. The result can be indefinite."""
    candidates = thresholded(HARD, universal_levels(data, lam))
    return search_candidates(usual_criterion(tune, data, folds), candidates)
