"""The members of the stack. Each is tuned and fitted on given folds, and on all rows if asked.

The data are standardized. A `rough` member searches a coarse grid, which is enough to tell whether
it is of any use.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from splcm.data import Data
from splcm.matrices import Matrix, entry_scale, standardize
from splcm.methods import REAL_FLOOR
from splcm.methods._row_weights import FEWEST_ROWS, weigh_rows
from splcm.methods.nonlinear_shrinkage import nonlinear_shrinkage
from splcm.methods.splcm import splcm
from splcm.methods.splcm_cv import Fold, average, cross_validate, make_grids
from splcm.methods.splcm_refit import MANY_VARIABLES, SWEEPS, sample_from, standing_out
from splcm.solvers.graphical_lasso import GraphicalLasso
from splcm.solvers.latent import Rows
from splcm.solvers.linalg import cholesky, inverse, log_det, off_diagonal, shrink_to_floor
from splcm.tuning.search import report

# The sweeps of a fold's sampler, which only has to show what the refit is worth.
_SWEEPS_FROM_SPLCM, _SWEEPS_FROM_STANDING_OUT = 60, 144
_ROUGH_GRIDS = (0, 3, 8, 20), (0.6, 0.27, 0.12, 0.05, 0), (0.003, 0.03, 0.15, 0.6, 2.4)
_LAMS = np.geomspace(1, 1e-3, 31)  # of the graphical lasso, as shares of the largest correlation
_RIDGE = 1e-9


class Part(NamedTuple):
    """A fold's training rows, and its held-out rows less the training rows' mean."""

    train: Data
    held_out: Matrix


class Member(NamedTuple):
    """Each fold's precision matrix, and a function that gives the covariance from all rows."""

    precisions: list[Matrix]
    fit_all: Callable[[], Matrix]


def precision(sigma: Matrix) -> Matrix:
    """Collinear columns make nonlinear shrinkage singular, so it needs a tiny ridge."""
    return inverse(sigma + _RIDGE * np.eye(len(sigma)))


def refit(data: Data, parts: list[Part], rough: bool) -> Member:
    """Each fold's sampler starts from its own pairs, so that none leaks from the held-out rows."""

    def weighted(sample: Data) -> Data:
        return weigh_rows(sample).data if data.n >= 2 * FEWEST_ROWS else sample

    def from_standing_out(sample: Data, sweeps: int) -> Matrix:
        return sample_from(standing_out(sample), sample, sweeps)[0]

    def from_splcm(sample: Data, sweeps: int) -> Matrix:
        start = splcm(sample, tuning["lam"], tuning["rho"], REAL_FLOOR).covariance
        return sample_from(start != 0, sample, sweeps)[0]

    whole, fit, sweeps = weighted(data), from_standing_out, _SWEEPS_FROM_STANDING_OUT
    if data.p <= MANY_VARIABLES:
        tuning, fit, sweeps = splcm(whole, eps=REAL_FLOOR).tuning, from_splcm, _SWEEPS_FROM_SPLCM
    estimates = (shrink_to_floor(fit(weighted(train), sweeps), REAL_FLOOR) for train, _ in parts)
    return Member(
        list(map(precision, estimates)), lambda: shrink_to_floor(fit(whole, SWEEPS), REAL_FLOOR)
    )


def factors(data: Data, parts: list[Part], rough: bool) -> Member:
    folds = [Fold(train, Rows(held_out)) for train, held_out in parts]
    grids = make_grids(data.p, *_ROUGH_GRIDS) if rough else make_grids(data.p)
    _, shares, count = cross_validate(folds, grids, data.rng)

    def fit(sample: Data) -> Matrix:
        loadings, sparse = average(sample, shares, count)
        return standardize(loadings @ loadings.T + sparse)[0] * standardize(sample.S)[1]

    return Member([precision(fit(train)) for train, _ in parts], partial(fit, data))


def nonlinear(data: Data, parts: list[Part], rough: bool) -> Member:
    """It shrinks a fold's own correlations. Equal variances would leak the held-out rows' scale."""

    def fit(sample: Data) -> Matrix:
        R, products = standardize(sample.S)
        return nonlinear_shrinkage(replace(sample, S=R)) * products

    return Member([precision(fit(train)) for train, _ in parts], partial(fit, data))


def lasso(data: Data, parts: list[Part], rough: bool) -> Member:
    """λ falls until the held-out deviance has missed its least twice, or once if `rough`."""
    step, patience, tol = (3, 1, 1e-2) if rough else (1, 2, 1e-3)
    top = np.abs(off_diagonal(data.S)).max()
    solvers = [(GraphicalLasso(train.S), off_diagonal(entry_scale(train.S))) for train, _ in parts]
    least, chosen, best, misses = np.inf, top, [], 0
    for lam in top * _LAMS[::step]:
        fits = [solver.solve(lam * unit, tol) for solver, unit in solvers]
        loss = sum(_deviance(K, held_out) for K, (_, held_out) in zip(fits, parts, strict=True))
        report({"lam": lam, "cv_loss": loss})
        if loss < least:
            least, chosen, best, misses = loss, lam, fits, 0
        elif (misses := misses + 1) == patience:
            break
    return Member(
        best, lambda: inverse(GraphicalLasso(data.S).solve(chosen * (1 - np.eye(data.p)), 1e-6))
    )


def _deviance(K: Matrix, rows: Matrix) -> float:
    """The sum over the rows, under the precision matrix K."""
    if (factor := cholesky(K)) is None:
        return np.inf
    return float(np.vdot(rows @ K, rows)) - len(rows) * log_det(factor)
