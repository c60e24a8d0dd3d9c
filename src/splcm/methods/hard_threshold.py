from numpy.typing import ArrayLike

from splcm.data import Data, Fit
from splcm.registry import Tune, method
from splcm.solvers import thresholds
from splcm.tuning.search import entrywise, search_thresholds


@method(
    label="Hard",
    citation="Bickel and Levina (2008). Covariance regularization by thresholding. Annals of "
    "Statistics 36, 2577–2604.",
    tuned_by="cv",
    memory=23,
)
def hard_threshold(data: Data, lam: ArrayLike | None = None, tune: Tune = "cv") -> Fit:
    """Sets the pairs with |s_jk| ≤ λ to zero. The result can be indefinite."""
    return search_thresholds(data, entrywise(thresholds.hard_threshold), lam, tune)
