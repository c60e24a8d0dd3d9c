import numpy as np
from numpy.typing import ArrayLike

from splcm.data import Data, Fit
from splcm.matrices import Matrix, correlation, entry_scale
from splcm.registry import Tune, method
from splcm.solvers import checks
from splcm.solvers.graphical_lasso import GraphicalLasso
from splcm.solvers.linalg import off_diagonal
from splcm.tuning.criteria import criterion
from splcm.tuning.grids import descending
from splcm.tuning.search import Solve, search

_SEARCH_TOL = 1e-4


@method(
    label="Graphical lasso",
    citation="Friedman, Hastie and Tibshirani (2008). Sparse inverse covariance estimation with "
    "the graphical lasso. Biostatistics 9, 432–441.",
    zeros="precision",
    tuned_by="cv",
    memory=40,
)
def graphical_lasso(
    data: Data,
    lam: ArrayLike | None = None,
    tune: Tune = "cv",
    penalize_diagonal: bool = False,
    scale_penalty: bool = True,
) -> Fit:
    """A sparse precision matrix, with λ chosen by five-fold held-out likelihood.

    Minimises −log det Ω + tr(SΩ) + λ·Σ_{j≠k} √(s_jj·s_kk)·|ω_jk|, so units do not matter. With
    `penalize_diagonal` the sum includes j = k. Without `scale_penalty` it has no factors
    √(s_jj·s_kk). Those two changes give the estimator as its authors first stated it.
    """
    checks.flag(penalize_diagonal, "penalize_diagonal")
    scale = entry_scale if checks.flag(scale_penalty, "scale_penalty") else np.ones_like
    top = np.abs(off_diagonal(correlation(data.S) if scale_penalty else data.S)).max()
    grid = descending(top * np.geomspace(1, 1e-3, 31) if lam is None else lam, "lam")
    if grid[-1] == 0 and data.n <= data.p:
        raise ValueError("lam must be positive where p ≥ n, since S has no inverse")

    def solver(sample: Data) -> Solve:
        S, warm, unit = sample.S, GraphicalLasso(sample.S), scale(sample.S)

        def solve(value: float, final: bool) -> Matrix:
            # A penalty on the diagonal of Ω is the same as a ridge on S.
            ridge = np.diag(value * np.diag(unit))
            lasso = GraphicalLasso(S + ridge) if penalize_diagonal else warm
            return lasso.solve(value * off_diagonal(unit), None if final else _SEARCH_TOL)

        return solve

    return search(criterion(tune, data, estimates="precision", patience=4), solver, grid)
