"""SpLCM refitted by a Gibbs sampler over supports. docs/mathematics.md defines it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtri

from splcm.data import Data, Fit, Step
from splcm.matrices import Matrix, correlation, deviation_products
from splcm.methods import REAL_FLOOR
from splcm.methods._row_weights import RowFit, weigh_rows
from splcm.methods.splcm import MATRICES, PENALTY, SHRINKAGE, WEIGHTS, Penalty, Weights, splcm
from splcm.registry import Tune, method
from splcm.solvers.linalg import raise_diagonal, shrink_to_floor
from splcm.solvers.posterior import Chances, posterior
from splcm.solvers.projection import project
from splcm.solvers.sparse_lcm import EPS
from splcm.tuning.grids import PairPenalties
from splcm.tuning.search import report

Support = NDArray[np.bool_]

SWEEPS = 400
MANY_VARIABLES = 200  # beyond which other methods start the sampler from `standing_out`
_KEPT = 0.25  # the least posterior probability of a pair in the estimate


@method(
    label="SpLCM-refit",
    citation="This project's own estimator; see docs/variants.md.",
    tuned_by="bic",
    real_data={"eps": REAL_FLOOR},
    matrices=MATRICES,
    handles=["heavy_tails"],
    memory=18,
)
def splcm_refit(
    data: Data,
    lam: ArrayLike | None = None,
    rho: ArrayLike | None = None,
    eps: float = EPS,
    penalty: Penalty = PENALTY,
    penalty_factor: ArrayLike | None = None,
    weights: Weights | Matrix = WEIGHTS,
    shrinkage: float = SHRINKAGE,
    sweeps: int = SWEEPS,
    robust: bool = False,
    tune: Tune = "bic",
) -> Fit:
    """SpLCM, refitted by averaging over supports under a spike-and-slab prior that is learnt.

    The estimate is the matrix closest to the posterior mean in Kullback–Leibler divergence among
    those that are zero wherever a pair is improbable. The sampler runs for `sweeps` from the pairs
    of the SpLCM fit that the other parameters describe. `penalty_factor` also divides a pair's
    prior odds.
    """
    if not isinstance(sweeps, int | np.integer) or sweeps < 10:
        raise ValueError(f"sweeps must be a whole number of at least 10, not {sweeps!r}")
    if tune == "truth":
        raise ValueError(
            "tune='truth' would choose only the fit from which the sampler starts, "
            "and so would not give the refit that is nearest to the truth"
        )
    options = (lam, rho, eps, penalty, penalty_factor, weights, shrinkage)
    if robust:
        weighted = weigh_rows(data)
        return RowFit(**weighted.describe(splcm_refit(weighted.data, *options, sweeps, tune=tune)))
    start = splcm(data, *options, tune=tune)
    log_favour: Matrix | float = 0.0
    if penalty_factor is not None:
        log_favour = -np.log(np.maximum(PairPenalties(penalty_factor, data.p).factor, 1e-200))
    sigma, inclusion = sample_from(start.covariance != 0, data, sweeps, log_favour)

    def path() -> Iterator[Matrix]:
        for level in np.quantile(inclusion, 1 - np.geomspace(1e-4, 1, 100)):
            is_kept = (inclusion >= level) | np.eye(data.p, dtype=bool)
            yield Step.of(np.where(is_kept, data.S, 0), {"probability": float(level)})

    return replace(start, covariance=shrink_to_floor(sigma, eps), path=path())


def sample_from(
    support: Support, data: Data, sweeps: int = SWEEPS, log_favour: Matrix | float = 0.0
) -> tuple[Matrix, Chances]:
    """The refit that starts from these pairs, and each pair's probability of being non-zero."""
    R = correlation(data.S)
    ridge = 1 / (2 * data.n)  # keeps the chain away from the null space of S
    # The pairs start at full size. Shrunken ones would hold on to wrong pairs that offset them.
    start = np.where(support, R, 0)
    np.fill_diagonal(start, 1 + ridge)
    raise_diagonal(start)

    def on_pass(done: int, passes: int) -> None:
        report({"pass": done, "passes": passes})

    n = effective_n(data)
    mean, inclusion = posterior(R, ridge, n, start, log_favour, sweeps, data.rng, on_pass)
    del R, start  # the projection needs their room
    sigma = project(mean, inclusion >= _KEPT, data.rng)
    return sigma * deviation_products(np.diag(data.S)), inclusion


def standing_out(data: Data) -> Support:
    """The pairs whose correlations stand out, of which chance would give p/10.

    With many variables they are as good a start for the sampler as SpLCM's, and cost far less.
    """
    level = np.tanh(-ndtri(0.1 / data.p) / np.sqrt(max(effective_n(data) - 3, 1)))
    return np.abs(correlation(data.S)) >= level


def effective_n(data: Data) -> float:
    """n, divided by how much more the entries of S vary than they would for Gaussian rows.

    The product of two standardized columns has the variance 1 + r² if they are Gaussian. The ratio
    compares the sums of the observed and of those variances over all pairs.
    """
    if data.rows is None or data.p == 1:
        return float(data.n)
    squares, R = data.rows**2 / np.diag(data.S), correlation(data.S)
    strength = np.vdot(R, R) - data.p
    observed = np.mean(squares.sum(axis=1) ** 2 - np.sum(squares**2, axis=1)) - strength
    return data.n / max(float(observed / (data.p * (data.p - 1) + strength)), 1.0)
