from numpy.typing import ArrayLike

from splcm.data import Data, Fit
from splcm.registry import Tune, method
from splcm.solvers import linalg
from splcm.tuning.search import entrywise, search_thresholds


@method(
    label="Soft threshold",
    citation="Rothman, Levina and Zhu (2009). Generalized thresholding of large covariance "
    "matrices. Journal of the American Statistical Association 104, 177–186.",
    tuned_by="cv",
    memory=23,
)
def soft_threshold(data: Data, lam: ArrayLike | None = None, tune: Tune = "cv") -> Fit:
    """Moves each pair of S towards zero by λ. The result can be indefinite, unlike `soft`."""
    return search_thresholds(data, entrywise(linalg.soft_threshold), lam, tune)
