from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from splcm.data import Data, Fit
from splcm.matrices import Matrix
from splcm.methods import FULL_SEARCH_BELOW, REAL_FLOOR
from splcm.methods._row_weights import RowFit, weigh_rows
from splcm.registry import Tune, Units, method
from splcm.solvers import checks
from splcm.solvers.glmnet import GlmnetPath
from splcm.solvers.linalg import inverse
from splcm.solvers.sparse import Symmetric, dense
from splcm.solvers.sparse_lcm import EPS, BootstrapModel, ConcaveModel, LinearCovarianceModel
from splcm.solvers.thresholds import mcp_slope, product_deviations, scad_slope
from splcm.tuning.criteria import BIC, criterion
from splcm.tuning.grids import Grid, PairPenalties
from splcm.tuning.precision import Precisions, clime_precisions, fixed_precision, glasso_precisions
from splcm.tuning.weighted import Problem, WeightedModel, search_weighted

CITATION = (
    "Kim and Gaynanova (2025). A sparse linear model for positive definite estimation of "
    "covariance matrices. arXiv:2503.09026."
)
Penalty = Literal["l1", "scad", "mcp"]
Weights = Literal[
    "clime", "thresholded_clime", "glasso", "identity", "diagonal", "bootstrap", "iterated"
]
PENALTY: Penalty = "l1"
WEIGHTS: Weights = "clime"
SHRINKAGE = 0.5
MATRICES: dict[str, Units] = {"penalty_factor": "unitless", "weights": "precision"}
_SLOPES = {"scad": scad_slope, "mcp": mcp_slope}
_FROM_CLIME = ("clime", "thresholded_clime", "bootstrap", "iterated")
_MOST_ROUNDS = 20


def _memory(parameters: Mapping[str, Any]) -> int:
    """Concave penalties, and factors for the pairs, need dense penalties and weights."""
    is_concave = parameters.get("penalty") in _SLOPES
    return 14 if is_concave or parameters.get("penalty_factor") is not None else 8


@method(
    label="SpLCM",
    citation=CITATION,
    tuned_by="bic",
    real_data={"eps": REAL_FLOOR},
    matrices=MATRICES,
    handles=["heavy_tails"],
    memory=_memory,
)
def splcm(
    data: Data,
    lam: Grid | None = None,
    rho: Grid | None = None,
    eps: float = EPS,
    penalty: Penalty = PENALTY,
    penalty_factor: ArrayLike | None = None,
    weights: Weights | Matrix = WEIGHTS,
    shrinkage: float = SHRINKAGE,
    robust: bool = False,
    tune: Tune = "bic",
    follow: str | Sequence[str] | None = None,
) -> Fit:
    """The sparse linear covariance model, tuned over λ and the ρ of its weights.

    `weights` names the estimate of V, or is the matrix Ω itself. `diagonal` ignores the
    correlation between the entries of S, which gives Cai and Liu's thresholds. `bootstrap` mixes
    the bootstrap V with the Gaussian one from CLIME, whose share is `shrinkage`. `iterated` starts
    from CLIME, and then takes the inverse of the estimate while that lowers BIC. `robust` weights
    the rows as under a multivariate t.

    `follow` names the R packages to imitate: `flare` for CLIME, and `glmnet` for the lasso. Both
    stop before they converge. glmnet has no eigenvalue floor, so it ignores `eps`.
    """
    if robust:
        weighted = weigh_rows(data)
        options = lam, rho, eps, penalty, penalty_factor, weights, shrinkage
        fit = splcm(weighted.data, *options, tune=tune, follow=follow)
        return RowFit(**weighted.describe(fit))
    if penalty not in get_args(Penalty):
        raise ValueError(f"penalty must be one of {', '.join(get_args(Penalty))}, not {penalty!r}")
    eps, packages = checks.floor(eps, data.S), checks.follows(follow, "flare", "glmnet")
    kind, as_glmnet = weights if isinstance(weights, str) else None, "glmnet" in packages
    if as_glmnet and (penalty != "l1" or kind == "bootstrap"):
        raise ValueError(
            "follow='glmnet' solves a plain lasso, with no concave penalty or bootstrap"
        )
    if kind == "iterated" and tune != "bic":
        raise ValueError(f"weights='iterated' judges its rounds by BIC, so tune cannot be {tune!r}")
    given = PairPenalties(penalty_factor, data.p)

    def penalties(sample: Data) -> PairPenalties:
        if kind != "diagonal":
            return given
        variances = np.diag(sample.S)
        spread = product_deviations(sample.Y, sample.S) / np.outer(variances, variances)
        return PairPenalties(given.factor * spread, data.p)

    def pose(sample: Data, omega: Symmetric, has_floor: bool) -> Problem:
        if as_glmnet:
            return GlmnetPath(sample.S, dense(omega))
        floor = eps if has_floor else None
        convex: LinearCovarianceModel
        if kind == "bootstrap":
            convex = BootstrapModel(sample.Y, sample.S, dense(omega), floor, shrinkage)
        else:
            convex = LinearCovarianceModel(
                sample.S, omega if penalty == "l1" else dense(omega), floor
            )
        return convex if penalty == "l1" else ConcaveModel(convex, _SLOPES[penalty])

    def search(precisions: Precisions) -> Fit:
        in_full = as_glmnet and data.p < FULL_SEARCH_BELOW
        by = criterion(tune, data, floor=0.0 if as_glmnet else eps, exhaustive=in_full)
        return search_weighted(by, WeightedModel(pose, penalties, as_glmnet), precisions, lam)

    fit = search(_precisions(data, weights, rho, packages))
    return _iterate_weights(data, fit, search) if kind == "iterated" else fit


def _precisions(
    data: Data, weights: Weights | Matrix, rho: Grid | None, packages: set[str]
) -> Precisions:
    if isinstance(weights, str) and weights in _FROM_CLIME:
        is_thresholded, repair = weights == "thresholded_clime", "glmnet" not in packages
        return clime_precisions(data, rho, "flare" in packages, is_thresholded, repair)
    if isinstance(weights, str) and weights not in get_args(Weights):
        names = ", ".join(get_args(Weights))
        raise ValueError(f"weights must be a matrix or one of {names}, not {weights!r}")
    if "flare" in packages:
        raise ValueError("follow='flare' computes CLIME, which these weights do not use")
    if isinstance(weights, str) and weights == "glasso":
        return glasso_precisions(data, rho)
    if rho is not None:
        raise ValueError("rho tunes CLIME or the graphical lasso, which these weights do not use")
    if not isinstance(weights, str):
        omega = checks.semidefinite(weights, "weights", data.p, definite=True)
        return fixed_precision(lambda _: omega)
    if weights == "identity":
        return fixed_precision(lambda _: np.eye(data.p))
    return fixed_precision(lambda sample: np.diag(1 / np.diag(sample.S)))


def _iterate_weights(data: Data, first: Fit, search: Callable[[Precisions], Fit]) -> Fit:
    """Tune again with the inverse of the latest estimate as Ω, while that lowers BIC.

    A round counts if it gains more than BIC charges for one pair. The result keeps the ρ of the
    first fit, and its tuning values say how many `rounds` followed that.
    """
    bic = BIC(data)

    def next_round(latest: Fit) -> Fit:
        omega = fixed_precision(lambda _: inverse(latest.covariance))
        return search(omega._replace(rhos=[first.tuning["rho"]]))

    fit, rounds = first, 0
    while rounds < _MOST_ROUNDS:
        rival = next_round(fit)
        if bic.of(rival.covariance) > bic.of(fit.covariance) - bic.cost_of_pair:
            break
        fit, rounds = rival, rounds + 1
    return replace(fit, tuning=fit.tuning | {"rounds": rounds})
