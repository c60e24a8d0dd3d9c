from typing import Literal

from numpy.typing import ArrayLike

from splcm.data import Data, Fit
from splcm.methods import FULL_SEARCH_BELOW
from splcm.registry import Tune, method
from splcm.solvers import checks
from splcm.solvers.graphical_lasso import GraphicalLasso
from splcm.tuning.criteria import criterion
from splcm.tuning.grids import Grid, PairPenalties
from splcm.tuning.precision import clime_precisions
from splcm.tuning.weighted import WeightedModel, search_weighted


@method(
    label="PenDual",
    citation="Remark 2 of Kim and Gaynanova (2025), after Kauermann (1996). On a dualization of "
    "graphical Gaussian models. Scandinavian Journal of Statistics 23, 105–116.",
    tuned_by="bic",
    matrices={"penalty_factor": "unitless"},
    memory=14,
)
def pendual(
    data: Data,
    lam: Grid | None = None,
    rho: Grid | None = None,
    penalty_factor: ArrayLike | None = None,
    tune: Tune = "bic",
    follow: Literal["flare"] | None = None,
) -> Fit:
    """Minimises −log det Σ + tr(Ω̂Σ) + λ·Σ_{j≠k}|σ_jk| for CLIME's Ω̂, tuned over λ and ρ.

    `follow='flare'` takes Ω̂ from the iteration of that R package, and not from exact CLIME.
    """
    penalties = PairPenalties(penalty_factor, data.p)
    model = WeightedModel(lambda sample, omega, floor: GraphicalLasso(omega), lambda _: penalties)
    as_flare = bool(checks.follows(follow, "flare"))
    by = criterion(tune, data, exhaustive=as_flare and data.p < FULL_SEARCH_BELOW)
    return search_weighted(by, model, clime_precisions(data, rho, as_flare), lam)
