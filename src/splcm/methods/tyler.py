from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solve_triangular

from splcm.data import Data, Fit
from splcm.matrices import Matrix, Vector, is_positive_definite
from splcm.methods._robust_scale import robust_variances
from splcm.registry import Tune, method
from splcm.solvers import convergence
from splcm.solvers.linalg import cholesky
from splcm.tuning.candidates import Candidates, Estimator, search_candidates
from splcm.tuning.criteria import criterion, refuse_bic
from splcm.tuning.grids import descending

_TOL = 1e-8
_MOST_STEPS = 500
_GRID = [1, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1, 0.05, 0.01]


class NoSolution(ValueError):
    def __str__(self) -> str:
        return (
            f"Tyler's estimator does not exist at shrinkage={self.args[0]:g}, because too many "
            "rows lie in one subspace; give a larger shrinkage, such as 0.5"
        )


@method(
    label="Tyler",
    citation="Tyler (1987). A distribution-free M-estimator of multivariate scatter. Annals of "
    "Statistics 15, 234–251. Chen, Wiesel and Hero (2011). Robust shrinkage estimation of "
    "high-dimensional covariance matrices. IEEE Transactions on Signal Processing 59, 4097–4107.",
    sparse=False,
    memory=16,
)
def tyler(data: Data, shrinkage: ArrayLike | None = None, tune: Tune | None = None) -> Fit:
    """Tyler's M-estimator, which sees only the directions of the rows, with shrinkage if p ≥ n.

    Its shape V has trace p, and is proportional to (1 − ρ)·(p/n)·Σ_i y_i·y_iᵀ/(y_iᵀV⁻¹y_i) + ρI.
    The estimate is V, scaled so that its trace is the sum of the columns' robust variances.

    By default the shrinkage ρ is 0 if that has a solution, which needs p < n and no subspace that
    holds too many rows. Otherwise ρ comes from Chen, Wiesel and Hero's formula. With `tune`, or
    with a list of values, a criterion chooses it.
    """
    refuse_bic(tune, "tyler")
    if shrinkage is None and tune is None:
        with suppress(NoSolution):
            return tyler(data, 0)
        return tyler(data, _closed_form_shrinkage(data.Y))
    grid = descending(_GRID if shrinkage is None else shrinkage, "shrinkage")
    if grid[0] > 1:
        raise ValueError(f"shrinkage must be from 0 to 1, not {grid[0]:g}")

    def estimator(sample: Data) -> Estimator:
        rows = sample.Y
        scale = robust_variances(rows).mean()
        return lambda shrinkage: scale * shape(rows, shrinkage)

    by = criterion(tune or "cv", data, exhaustive=True)
    return replace(search_candidates(by, Candidates({"shrinkage": grid}, estimator)), path=None)


def shape(Y: Matrix, shrinkage: float) -> Matrix:
    """V, as a multiple of M = Σ_i a_i·y_i·y_iᵀ + ρI for rows of length 1.

    At the solution a_i = κ/q_i, where q_i is y_iᵀM⁻¹y_i with row i left out of M, and the trace
    fixes κ. Iterating on that takes about ten steps. The defining equation would take thousands
    where p ≫ n, because there each row's weight depends mostly on itself.
    """
    directions = _directions(Y)
    n, p = directions.shape
    if shrinkage == 1:
        return np.eye(p)
    # Outside the span of the rows M is ρI, so the iteration keeps within that span.
    coordinates = directions @ np.linalg.qr(directions.T).Q if p > n else directions
    c = (1 - shrinkage) * p / n

    def scatter(rows: Matrix, log_weights: Vector) -> Matrix:
        weighted = rows * np.exp(log_weights / 2)[:, None]
        return weighted.T @ weighted + shrinkage * np.eye(rows.shape[1])

    def step(log_weights: Vector) -> Vector:
        if (factor := cholesky(scatter(coordinates, log_weights))) is None:
            raise NoSolution(shrinkage)
        whitened = solve_triangular(factor, coordinates.T, lower=True, check_finite=False)
        inverse_q = 1 / np.sum(whitened**2, axis=0) - np.exp(log_weights)  # by Sherman–Morrison
        if not inverse_q.min() > 0:
            raise NoSolution(shrinkage)
        total, linear = inverse_q.sum(), (shrinkage - c) * p  # κ·(κ·total + linear) = c·p
        return np.log(inverse_q * (np.sqrt(linear**2 + 4 * total * c * p) - linear) / (2 * total))

    if shrinkage == 0 and (n <= p or not is_positive_definite(Y.T @ Y)):
        raise NoSolution(shrinkage)
    tol, most = convergence.tolerance(None, _TOL), convergence.max_iter(_MOST_STEPS)
    log_weights, steps, converged = convergence.fixed_point(step, np.zeros(n), tol, most)
    convergence.finish("Tyler's estimator", steps, converged)
    M = scatter(directions, log_weights)
    return M * p / np.trace(M)


def _directions(Y: Matrix) -> Matrix:
    """The rows scaled to length 1. A row of zeros has no direction, and is left out."""
    lengths = np.linalg.norm(Y, axis=1)
    return Y[lengths > 0] / lengths[lengths > 0, None]


def _closed_form_shrinkage(Y: Matrix) -> float:
    directions = _directions(Y)
    n, p = directions.shape
    gram = directions @ directions.T if n < p else directions.T @ directions
    size = (p / n) ** 2 * np.sum(gram**2)  # tr(R²), where R is the directions' scatter, of trace p
    rho = (p**2 + (1 - 2 / p) * size) / (p**2 - n * p - 2 * n + (n + 1 + 2 * (n - 1) / p) * size)
    return float(min(rho, 1))
