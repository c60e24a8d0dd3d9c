from numpy.typing import ArrayLike

from splcm.data import Data, Fit
from splcm.registry import Tune, method
from splcm.solvers import thresholds
from splcm.tuning.search import entrywise, search_thresholds


@method(
    label="SCAD",
    citation="Rothman, Levina and Zhu (2009). Generalized thresholding of large covariance "
    "matrices. Journal of the American Statistical Association 104, 177–186.",
    tuned_by="cv",
    memory=25,
)
def scad_threshold(data: Data, lam: ArrayLike | None = None, tune: Tune = "cv") -> Fit:
    """Applies the SCAD rule to each pair of S. The result can be indefinite."""
    return search_thresholds(data, entrywise(thresholds.scad_threshold), lam, tune)
