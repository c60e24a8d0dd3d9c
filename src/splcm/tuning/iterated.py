"""Weights from the estimate itself, for when CLIME has too few rows to learn them."""

from collections.abc import Callable
from dataclasses import replace

from splcm.data import Data, Fit
from splcm.solvers.linalg import inverse
from splcm.solvers.sparse import compact
from splcm.tuning.bic import BIC
from splcm.tuning.precision import Precisions

_MOST_ROUNDS = 20


def iterate_weights(data: Data, first: Fit, tune: Callable[[Precisions], Fit]) -> Fit:
    """Tune again with the inverse of the latest estimate as Ω, while that lowers BIC.

    A round counts if it gains more than BIC charges for one pair. The result keeps the ρ of the
    first fit, and its tuning values say how many `rounds` followed that.
    """
    bic = BIC(data)
    fit, rounds = first, 0
    lowest = bic.score(first.covariance)["bic"]
    start = {"rho": first.tuning["rho"]}
    while rounds < _MOST_ROUNDS:
        rival = tune(iter([(start, compact(inverse(fit.covariance)))]))
        score = bic.score(rival.covariance)["bic"]
        if score > lowest - bic.cost_of_pair:
            break
        fit, lowest = rival, score
        rounds += 1
    return replace(fit, tuning=fit.tuning | {"rounds": rounds})
