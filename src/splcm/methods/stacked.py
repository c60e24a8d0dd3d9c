"""Four estimators, whose precision matrices are mixed in the shares that predict best."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import reduce

import numpy as np
from scipy.optimize import minimize

from splcm.data import Data, Fit
from splcm.matrices import Matrix, Vector, standardize
from splcm.methods import _members
from splcm.methods._members import Member, Part, precision
from splcm.methods.nonlinear_shrinkage import LEAST_ROWS, nonlinear_shrinkage
from splcm.methods.splcm_refit import MANY_VARIABLES
from splcm.registry import method
from splcm.solvers import convergence
from splcm.solvers.linalg import cholesky, eigen, inverse, inverse_from_factor, log_det
from splcm.tuning.splits import Folds, Indices, fold_rows, is_centred, split_rows

MEMBERS = {
    "refit": _members.refit,
    "splcm_cv": _members.factors,
    "nonlinear_shrinkage": _members.nonlinear,
    "graphical_lasso": _members.lasso,
}

_FOLD_TOL = 1e-4  # the fits to the folds are averaged, so they can be rough
_RACE_SHARE = 0.2  # of the folds, which is one of five
_LEAST_SHARE = 0.03  # of the weight, with which a member of many variables stays in
_ROUNDING = 1e-4  # a smaller share is the optimiser's way of saying zero
_ENOUGH_ALONE = 0.9  # the share with which the refit is returned alone


@method(
    label="Stacked",
    citation="This project's own estimator; see docs/which-method.md.",
    tuned_by="cv",
    handles=["ordered_rows"],
    memory=40,
)
def stacked(data: Data, folds: Folds = 5, shuffle: bool = True) -> Fit:
    """SpLCM's refit, SpLCM-CV, nonlinear shrinkage and the graphical lasso, mixed by likelihood.

    Each member is fitted on each fold, and on all rows. Non-negative weights for their precision
    matrices maximise the likelihood of the held-out rows, and the estimate averages that mixture's
    inverse over all the fits. The tuning values are the members' shares. The refit is returned
    alone, with its exact zeros, if mixing gains little. Above 200 variables, a race on one fold
    first drops the useless members, and only the last folds are used.

    `folds` is their number, or pairs of training and held-out rows; without `shuffle` a fold's rows
    are consecutive.
    """
    R, products = standardize(data.S)
    data = replace(data, S=R, rows=data.Y / np.sqrt(np.diag(products)))
    splits = fold_rows(data, folds, shuffle)
    if (fewest := min(len(train) for train, _ in splits)) < LEAST_ROWS:
        raise ValueError(
            f"stacking needs {LEAST_ROWS} training rows in every fold, but one has "
            f"{fewest}; splcm_cv (the class SparseLCMCV) works with fewer"
        )
    sigma, weights = _stack(data, splits)
    if list(weights) != ["refit"]:
        sigma = _with_shrunken_factors(sigma, data)
    total = sum(weights.values())
    return Fit(sigma * products, {name: weights.get(name, 0.0) / total for name in MEMBERS})


def _stack(data: Data, splits: list[tuple[Indices, Indices]]) -> tuple[Matrix, dict[str, float]]:
    """The estimate, and the weights of the members that are in it."""
    is_large = data.p > MANY_VARIABLES

    def contest(
        names: Iterable[str], share: float, rough: bool
    ) -> tuple[dict[str, Member], dict[str, float]]:
        """The members that earn a weight on this share of the folds, and those weights."""
        parts = [_part(data, *each) for each in splits[-math.ceil(share * len(splits)) :]]
        with convergence.limits(_FOLD_TOL, convergence.max_iter()):
            members = {name: MEMBERS[name](data, parts, rough) for name in names}
        weights = _weights(members, parts, least_gain=data.p * len(parts) / len(splits))
        weights = _without_small(weights, _LEAST_SHARE if is_large else _ROUNDING)
        return {name: members[name] for name in weights}, weights

    members, weights = contest(MEMBERS, _RACE_SHARE if is_large else 1, rough=is_large)
    if is_large and list(members) != ["refit"]:  # the refit has no tuning to refine
        # A held-out row of many variables says as much as several rows of few.
        share = max(MANY_VARIABLES / data.p, _RACE_SHARE)
        members, weights = contest(weights, share, rough=False)
    if len(members) == 1 and (is_large or "refit" in members):
        return next(iter(members.values())).fit_all(), weights

    def mixed(precisions: Iterable[Matrix]) -> Matrix:
        return inverse(_combination(weights.values(), precisions))

    # Each fold finds slightly other factors, so a mean of their precisions would shrink them.
    by_fold = list(zip(*(member.precisions for member in members.values()), strict=True))
    whole = mixed(precision(member.fit_all()) for member in members.values())
    return whole + sum(mixed(each) - whole for each in by_fold) / (len(splits) + 1), weights


def _with_shrunken_factors(sigma: Matrix, data: Data) -> Matrix:
    """Σ with the variances that nonlinear shrinkage gives to its leading eigenvectors.

    Those few variances hardly move the likelihood, so the weights neglect them, but they decide the
    error in the entries. A direction leads if its variance is beyond the reach of noise.
    """
    values, vectors = eigen(sigma)
    wanted = np.einsum("jk,jk->k", vectors, nonlinear_shrinkage(data) @ vectors)
    leads = np.maximum(values, wanted) > (1 + math.sqrt(data.p / data.n)) ** 2
    vectors *= np.sqrt(np.where(leads, wanted, values))
    return vectors @ vectors.T


def _part(data: Data, train: Indices, test: Indices) -> Part:
    # A rare indicator can be constant on a fold's training rows, and would swamp other losses.
    fold = split_rows(data, train, test, least_variance=1 / 4).training
    mean = data.Y[train].mean(axis=0) * is_centred(data.Y)
    return Part(replace(data, S=fold.S, n=fold.n, rows=fold.Y), data.Y[test] - mean)


def _weights(members: dict[str, Member], parts: list[Part], least_gain: float) -> dict[str, float]:
    """The members' weights, or the refit's alone unless mixing lowers its deviance by enough."""
    if len(members) == 1:
        return dict.fromkeys(members, 1.0)
    by_fold = list(zip(*(member.precisions for member in members.values()), strict=True))
    found, gain = best_weights(by_fold, [part.held_out for part in parts])
    if "refit" in members and (gain < least_gain or found[0] >= _ENOUGH_ALONE * found.sum()):
        return {"refit": 1.0}
    return dict(zip(members, found.tolist(), strict=True))


def _without_small(weights: dict[str, float], least: float) -> dict[str, float]:
    """The weights that have at least this share, with the same sum as before."""
    total = sum(weights.values())
    kept = {name: weight for name, weight in weights.items() if weight >= least * total}
    return {name: weight * total / sum(kept.values()) for name, weight in kept.items()}


def best_weights(
    precisions: list[tuple[Matrix, ...]], held_out: list[Matrix]
) -> tuple[Vector, float]:
    """The w ≥ 0 with the least held-out deviance, and how far that is below the first member's.

    Fold f has the mixture K = Σ_m w_m·`precisions[f][m]`. The deviance of each of its held-out
    rows, yᵀKy − log det K, is convex in w. The weights need not sum to one, so they also correct
    members that are overconfident.
    """
    folds = list(zip(precisions, held_out, strict=True))
    misfits = np.sum([[np.vdot(Y @ K, Y) for K in each] for each, Y in folds], axis=0)
    size, count = sum(Y.size for Y in held_out), len(misfits)

    def deviance(weights: Vector) -> tuple[float, Vector]:
        value, slopes = weights @ misfits, misfits.copy()
        for each, Y in folds:
            factor = cholesky(_combination(weights, each))
            if factor is None:
                return np.inf, slopes / size
            sigma = inverse_from_factor(factor)
            value -= len(Y) * log_det(factor)
            slopes -= [len(Y) * np.vdot(sigma, K) for K in each]
        return value / size, slopes / size

    even, bounds = np.full(count, 1 / count), [(1e-9, None)] * count
    best = minimize(deviance, even, jac=True, bounds=bounds, method="SLSQP", tol=1e-8)
    return best.x, size * (deviance(np.eye(count)[0])[0] - best.fun)


def _combination(weights: Iterable[float], matrices: Iterable[Matrix]) -> Matrix:
    return reduce(np.add, (w * K for w, K in zip(weights, matrices, strict=True)))
