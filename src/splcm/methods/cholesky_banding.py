import numpy as np
from numpy.typing import ArrayLike

from splcm.data import Data, Fit
from splcm.matrices import Matrix, standardize
from splcm.registry import Tune, method
from splcm.solvers.banded_cholesky import banded_factor, product, squared_distance
from splcm.solvers.linalg import shrink_to_floor
from splcm.tuning.candidates import Candidates, Estimator, search_candidates, usual_criterion
from splcm.tuning.criteria import thin_root
from splcm.tuning.grids import counts, widths

_FLOOR = 1e-8  # for the eigenvalues of the correlations


@method(
    label="Cholesky banding",
    citation="Rothman, Levina and Zhu (2010). A new approach to Cholesky-based covariance "
    "regularization in high dimensions. Biometrika 97, 539–550.",
    tuned_by="cv",
    memory=29,
)
def cholesky_banding(
    data: Data, k: ArrayLike | None = None, tune: Tune = "cv", folds: int | None = None
) -> Fit:
    """LLᵀ for a Cholesky factor L with k bands, so it uses the order of the variables.

    Row j of L regresses variable j on the residuals of the k variables before it. The result has
    k bands too, and is positive definite. The default grid of k ends at p − 1, or at n − 2 if that
    is less.
    """
    return search_candidates(usual_criterion(tune, data, folds), candidates(data, k))


def candidates(data: Data, k: ArrayLike | None = None) -> Candidates:
    grid = widths(max(min(data.p - 1, data.n - 2), 0)) if k is None else counts(k, "k")

    def estimator(sample: Data) -> Estimator:
        root = thin_root(sample.S)
        return lambda k: _clear_of_rounding(product(banded_factor(root, k)))

    def distances(sample: Data, target: Matrix) -> Matrix:
        root, size = thin_root(sample.S), float(np.vdot(target, target))
        return np.array([[squared_distance(banded_factor(root, k), target, size) for k in grid]])

    return Candidates({"k": grid}, estimator, distances)


def _clear_of_rounding(sigma: Matrix) -> Matrix:
    """As k nears n, the least eigenvalue of LLᵀ falls below rounding error."""
    R, products = standardize(sigma)
    return shrink_to_floor(R, _FLOOR) * products
