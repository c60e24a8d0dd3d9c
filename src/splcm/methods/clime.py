from dataclasses import replace
from typing import Literal

from splcm.data import Data, Fit
from splcm.registry import Tune, method
from splcm.solvers import checks
from splcm.tuning.criteria import criterion
from splcm.tuning.grids import Grid, is_at_edge
from splcm.tuning.precision import clime_precisions
from splcm.tuning.search import search


@method(
    label="CLIME",
    citation="Cai, Liu and Luo (2011). A constrained l1 minimization approach to sparse precision "
    "matrix estimation. Journal of the American Statistical Association 106, 594–607.",
    zeros="precision",
    tuned_by="bic",
    memory=9,
)
def clime(
    data: Data, rho: Grid | None = None, tune: Tune = "bic", follow: Literal["flare"] | None = None
) -> Fit:
    """CLIME's sparse precision matrix and its inverse. BIC counts the pairs of the former.

    `follow='flare'` stops short of the exact solution, as that R package does.
    """
    rhos, solver, _ = clime_precisions(data, rho, as_flare=bool(checks.follows(follow, "flare")))
    fit = search(criterion(tune, data, estimates="precision", exhaustive=True), solver, rhos, "rho")
    assert fit.precision is not None
    tried = rhos[: max(len(fit.search), 1)]  # the default grid ends early where it gets costly
    return replace(fit, at_edge=("rho",) * is_at_edge(fit.tuning["rho"], tried, fit.precision))
