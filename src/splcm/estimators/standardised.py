"""Fitting any method on the correlation scale, so that the units of the data do not matter."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from splcm.data import Data, Fit
from splcm.solvers import Matrix, checks
from splcm.solvers.linalg import correlation

# Duplicated columns make the likelihood unbounded, so on real data the floor has work to do.
FLOOR = 1e-3
# With the study's ridge, a likelihood fit to strongly correlated data collapses if p ≥ n.
RIDGE = 0.02


def real_data_defaults(name: str, data: Data) -> dict[str, Any]:
    """Where a method's defaults for standardised real data differ from those of the study."""
    if name in ("splcm", "splcm_refit"):
        return {"eps": FLOOR}
    if name == "spcov":
        return {"ridge": RIDGE}
    if name == "proxcov":  # real correlation can be dense, so k may reach every pair
        from splcm.methods.proxcov import pair_counts

        return {"k": pair_counts(data.p, 1.0), "ridge": RIDGE, "refit": True}
    return {}


def fit_standardised(function: Callable[..., Fit | Matrix], data: Data, **parameters: Any) -> Fit:
    """Fit a method to the variables scaled to unit variance, and scale its estimate back.

    Tuning values and the floor are on the correlation scale; a matrix of `weights` is in the
    data's own units. The result has no path.
    """
    R, products = correlation(data.S)
    rows = None if data.rows is None else data.rows / np.sqrt(np.diag(data.S))
    if not isinstance(weights := parameters.get("weights", ""), str):
        parameters["weights"] = checks.symmetric(weights, "weights", data.p) * products
    fit = fit_as_given(function, replace(data, S=R, rows=rows), **parameters)
    precision = None if fit.precision is None else fit.precision / products
    return replace(fit, covariance=fit.covariance * products, precision=precision, path=None)


def fit_as_given(function: Callable[..., Fit | Matrix], data: Data, **parameters: Any) -> Fit:
    """Fit a method with no more threads than `data.n_jobs`."""
    with _thread_pools().limit(limits=data.n_jobs):
        result = function(data, **parameters)
    return result if isinstance(result, Fit) else Fit(np.asarray(result, dtype=np.float64))


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()  # finding the libraries takes longer than a small fit
