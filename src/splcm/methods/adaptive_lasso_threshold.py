import numpy as np
from numpy.typing import ArrayLike

from splcm.data import Data, Fit
from splcm.matrices import Matrix, Vector
from splcm.registry import Tune, method
from splcm.solvers import checks
from splcm.tuning import thresholding
from splcm.tuning.candidates import Candidates, Estimator, search_candidates, usual_criterion
from splcm.tuning.grids import descending

_MOST_ETA = 20  # the rule is hard thresholding by then, and higher powers could overflow


@method(
    label="Adaptive lasso",
    citation="Rothman, Levina and Zhu (2009). Generalized thresholding of large covariance "
    "matrices. Journal of the American Statistical Association 104, 177–186.",
    tuned_by="cv",
    memory=28,
)
def adaptive_lasso_threshold(
    data: Data,
    lam: ArrayLike | None = None,
    eta: ArrayLike = 4,
    diagonal: bool = False,
    tune: Tune = "cv",
    folds: int | None = None,
) -> Fit:
    """Replaces each pair s of S by s·(1 − |λ/s|^η)₊, with one λ for all pairs.

    `eta` may be a grid too. With `diagonal`, the rule also shrinks the variances, as it does in the
    R package cvCovEst. The result can be indefinite.
    """
    by = usual_criterion(tune, data, folds)
    return search_candidates(by, candidates(data, lam, eta, diagonal))


def candidates(
    data: Data, lam: ArrayLike | None = None, eta: ArrayLike = 4, diagonal: bool = False
) -> Candidates:
    levels, etas = thresholding.universal_levels(data, lam), descending(eta, "eta")
    if etas[-1] == 0 or etas[0] > _MOST_ETA:
        raise ValueError(f"eta must be above 0 and at most {_MOST_ETA}, not {eta!r}")
    rules = {each: thresholding.adaptive_lasso(each) for each in etas}
    checks.flag(diagonal, "diagonal")

    def estimator(sample: Data) -> Estimator:
        unit = np.ones_like(sample.S) if diagonal else 1 - np.eye(sample.p)
        return lambda lam, eta: rules[eta].apply(sample.S, lam * unit) + 0.0  # −0 becomes 0

    def line(rule: thresholding.Rule, S: Matrix, target: Matrix) -> Vector:
        if diagonal:
            return thresholding.entry_distances(rule, levels, S.ravel(), target.ravel())
        return thresholding.distances(rule, levels, S, target)

    def distances(sample: Data, target: Matrix) -> Matrix:
        return np.array([line(rule, sample.S, target) for rule in rules.values()])

    return Candidates({"lam": levels, "eta": etas}, estimator, distances)
