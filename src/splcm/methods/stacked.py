"""Four estimators, whose precision matrices are mixed in the shares that predict best."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from splcm.data import Data, Fit
from splcm.matrices import Matrix, Vector, standardize
from splcm.methods import REAL_FLOOR
from splcm.methods._row_weights import FEWEST_ROWS
from splcm.methods.graphical_lasso import graphical_lasso
from splcm.methods.nonlinear_shrinkage import nonlinear_shrinkage
from splcm.methods.splcm_cv import Candidate, average, splcm_cv
from splcm.methods.splcm_refit import splcm_refit
from splcm.registry import method
from splcm.solvers import convergence
from splcm.solvers.linalg import inverse
from splcm.tuning.search import report
from splcm.tuning.splits import Folds, Indices, fold_rows, split_rows

# A member gives its estimate from all rows, and a function that fits it again as it was tuned.
Member = tuple[Matrix, Callable[[Data], Matrix]]
MEMBERS = ("refit", "splcm_cv", "nonlinear_shrinkage", "graphical_lasso")

_FOLD_SWEEPS, _FOLD_TOL = 40, 1e-4  # the fits to the folds are averaged, so they can be rough
_RIDGE = 1e-9
_FEWEST_TRAINING_ROWS = 12  # as nonlinear shrinkage needs


@method(
    label="Stacked",
    citation="This project's own estimator; see docs/which-method.md.",
    tuned_by="cv",
    handles=["ordered_rows"],
    memory=90,
)
def stacked(data: Data, folds: Folds = 5, shuffle: bool = True) -> Fit:
    """SpLCM's refit, SpLCM-CV, nonlinear shrinkage and the graphical lasso, mixed by likelihood.

    Each member is tuned on all rows, and fitted again on each fold. Non-negative weights for their
    precision matrices maximise the likelihood of the held-out rows, and the estimate averages that
    mixture's inverse over all the fits. The tuning values are the members' shares. The refit is
    returned alone, with its exact zeros, if it has nine tenths of the weight, or if the mixture
    lowers the deviance of all held-out rows by less than p.

    `folds` is their number, or pairs of training and held-out rows; without `shuffle` a fold's rows
    are consecutive.
    """
    R, products = standardize(data.S)
    data = replace(data, S=R, rows=data.Y / np.sqrt(np.diag(products)))
    parts = fold_rows(data, folds, shuffle)
    if (fewest := min(len(train) for train, _ in parts)) < _FEWEST_TRAINING_ROWS:
        raise ValueError(
            f"stacking needs {_FEWEST_TRAINING_ROWS} training rows in every fold, but one has "
            f"{fewest}; splcm_cv (the class SparseLCMCV) works with fewer"
        )
    members = [_refit(data), _factors(data, parts), _nonlinear(data), _lasso(data)]
    fits, moments = [], []
    for place, (train, test) in enumerate(parts):
        # A rare indicator can be constant on a fold's training rows, and would swamp other losses.
        fold, S = split_rows(data, train, test, least_variance=1 / 4)
        with convergence.limits(_FOLD_TOL, convergence.max_iter()):
            fits.append([_precision(again(fold)) for _, again in members])
        moments.append(S)
        report({"fold": place})
    counts = np.array([len(test) for _, test in parts])
    weights, gain = best_weights(np.array(fits), np.array(moments), counts)

    if gain < data.p or weights[0] >= 0.9 * weights.sum():
        sigma, weights = members[0][0], np.eye(len(members))[0]
    else:
        fits.append([_precision(whole) for whole, _ in members])
        # Each fold finds slightly other factors, so a mean of their precisions would shrink them.
        sigma = np.mean([inverse(np.tensordot(weights, each, 1)) for each in fits], axis=0)
    shares = (weights / weights.sum()).tolist()
    return Fit(sigma * products, dict(zip(MEMBERS, shares, strict=True)))


def best_weights(precisions: Matrix, moments: Matrix, counts: Vector) -> tuple[Vector, float]:
    """The w ≥ 0 with the least held-out deviance, and how far that is below the first member's.

    Fold f has `counts[f]` held-out rows with the second moment S_f, and the mixture
    K_f = Σ_m w_m·`precisions[f, m]`. Its deviance, counts[f]·(tr S_f·K_f − log det K_f), is convex
    in w. The weights need not sum to one, so they also correct members that are overconfident.
    """
    size, members = counts.sum() * moments.shape[1], precisions.shape[1]

    def deviance(weights: Vector) -> tuple[float, Vector]:
        K = np.einsum("m,fmjk->fjk", weights, precisions)
        each = np.sum(K * moments, axis=(1, 2)) - np.linalg.slogdet(K)[1]
        slopes = np.einsum("fmjk,fjk->fm", precisions, moments - np.linalg.inv(K))
        return counts @ each / size, counts @ slopes / size

    even, bounds = np.full(members, 1 / members), [(1e-9, None)] * members
    best = minimize(deviance, even, jac=True, bounds=bounds, method="SLSQP", tol=1e-10)
    return best.x, size * (deviance(np.eye(members)[0])[0] - best.fun)


def _precision(sigma: Matrix) -> Matrix:
    """Collinear columns make nonlinear shrinkage singular, so it needs a tiny ridge."""
    return inverse(sigma + _RIDGE * np.eye(len(sigma)))


def _refit(data: Data) -> Member:
    """Each fold samples from its own SpLCM, so that no pair leaks from the held-out rows."""
    robust = data.n >= 2 * FEWEST_ROWS
    fit = splcm_refit(data, eps=REAL_FLOOR, robust=robust)
    lam, rho = fit.tuning["lam"], fit.tuning["rho"]

    def again(fold: Data) -> Matrix:
        fold = replace(data, S=fold.S, n=fold.n, rows=fold.Y)
        return splcm_refit(
            fold, lam, rho, REAL_FLOOR, sweeps=_FOLD_SWEEPS, robust=robust
        ).covariance

    return fit.covariance, again


def _factors(data: Data, folds: list[tuple[Indices, Indices]]) -> Member:
    fit = splcm_cv(data, folds=folds)
    winners = [record for record in fit.search if record["share"]]
    shares = {Candidate(int(r["factors"]), r["lam"], r["shrinkage"]): r["share"] for r in winners}

    def again(fold: Data) -> Matrix:
        loadings, sparse = average(fold, shares, int(fit.tuning["factors"]))
        return standardize(loadings @ loadings.T + sparse)[0] * standardize(fold.S)[1]

    return fit.covariance, again


def _nonlinear(data: Data) -> Member:
    """It shrinks a fold's own correlations. Equal variances would leak the held-out rows' scale."""

    def again(fold: Data) -> Matrix:
        R, products = standardize(fold.S)
        return nonlinear_shrinkage(replace(fold, S=R)) * products

    return again(data), again


def _lasso(data: Data) -> Member:
    fit = graphical_lasso(data)
    return fit.covariance, lambda fold: graphical_lasso(fold, fit.tuning["lam"]).covariance
