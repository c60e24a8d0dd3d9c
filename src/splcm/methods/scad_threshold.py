from numpy.typing import ArrayLike

from splcm.data import Data, Fit
from splcm.registry import Tune, method
from splcm.tuning.candidates import search_candidates, usual_criterion
from splcm.tuning.thresholding import SCAD, thresholded, universal_levels


@method(
    label="SCAD",
    citation="Rothman, Levina and Zhu (2009). Generalized thresholding of large covariance "
    "matrices. Journal of the American Statistical Association 104, 177–186.",
    tuned_by="cv",
    memory=29,
)
def scad_threshold(
    data: Data, lam: ArrayLike | None = None, tune: Tune = "cv", folds: int | None = None
) -> Fit:
    """Applies the SCAD rule to each pair of S. The result can be indefinite."""
    candidates = thresholded(SCAD, universal_levels(data, lam))
    return search_candidates(usual_criterion(tune, data, folds), candidates)
