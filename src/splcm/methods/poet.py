from collections.abc import Callable
from dataclasses import replace
from itertools import takewhile

import numpy as np
from numpy.typing import ArrayLike

from splcm.data import Data, Fit, second_moment
from splcm.matrices import Matrix
from splcm.registry import Tune, method
from splcm.solvers.linalg import is_definite, off_diagonal, soft_threshold
from splcm.solvers.thresholds import product_deviations
from splcm.tuning.criteria import criterion
from splcm.tuning.grids import descending
from splcm.tuning.search import Solve, search
from splcm.tuning.splits import Split, random_splits

_MOST_FACTORS = 10
_LEAST_VARIANCE = 1e-6  # of a residual, as a share of its variable's


@method(
    label="POET",
    citation="Fan, Liao and Mincheva (2013). Large covariance estimation by thresholding principal "
    "orthogonal complements. Journal of the Royal Statistical Society B 75, 603–680.",
    sparse=False,
    tuned_by="cv",
    memory=65,
)
def poet(
    data: Data, factors: int | None = None, c: ArrayLike | None = None, tune: Tune = "cv"
) -> Fit:
    """The first principal components, plus adaptive soft thresholding of what they leave.

    The thresholds are c·√θ_jk·(√(log p / n) + 1/√p), without the last term if there are no factors.
    Bai and Ng's criterion IC1 chooses their number. The values of c run from 4 down to the last
    that leaves the thresholded residuals positive definite. Cross-validation splits the residuals.
    """
    left, values, right = np.linalg.svd(data.Y, full_matrices=False)
    if factors is None:
        factors = _bai_ng(values**2, data.n, data.p)
    elif not isinstance(factors, int | np.integer) or not 0 <= factors < len(values):
        raise ValueError(f"factors must be a whole number below {len(values)}, not {factors!r}")
    explained = left[:, :factors] * values[:factors] @ right[:factors]
    residuals, common = data.Y - explained, second_moment(explained)

    def of_residuals(rows: Matrix) -> Data:
        S = second_moment(rows)
        np.fill_diagonal(S, np.maximum(np.diag(S), _LEAST_VARIANCE * np.diag(data.S)))
        return Data(S, len(rows), data.rng, rows)

    def thresholded(sample: Data) -> Callable[[float], Matrix]:
        rate = np.sqrt(np.log(data.p) / sample.n) + (factors > 0) / np.sqrt(data.p)
        unit = rate * off_diagonal(product_deviations(sample.Y, sample.S))
        return lambda value: soft_threshold(sample.S, value * unit)

    def solver(sample: Data) -> Solve:
        solve = whole if sample is data else thresholded(sample)
        return lambda value, final: solve(value)

    def is_sound(value: float) -> bool:
        sparse = whole(value)
        return is_definite(sparse, -1e-9 * np.diag(sparse))

    whole = thresholded(of_residuals(residuals))
    grid = descending(np.arange(81) / 20 if c is None else c, "c")
    splits = (
        Split(of_residuals(np.delete(residuals, rows, axis=0)), second_moment(residuals[rows]))
        for rows in random_splits(data)
    )
    # Cross-validation compares residuals with residuals, and the others judge the whole estimate.
    by = criterion(
        tune, data, splits=splits, common=None if tune == "cv" else common, exhaustive=True
    )
    fit = search(by, solver, [grid[0], *takewhile(is_sound, grid[1:])], "c")
    tuning = {"factors": factors} | fit.tuning
    edge = fit.at_edge if fit.tuning["c"] in (grid[0], grid[-1]) else ()
    return replace(fit, covariance=common + fit.covariance, tuning=tuning, path=None, at_edge=edge)


def _bai_ng(squares: Matrix, n: int, p: int) -> int:
    """The K that minimises log(residual sum of squares) + K·(n + p)/(np)·log(np/(n + p))."""
    counts = np.arange(min(_MOST_FACTORS, len(squares) // 3) + 1)
    left_over = np.maximum(np.cumsum(squares[::-1])[::-1][counts], 1e-12 * squares[0])
    return int(np.argmin(np.log(left_over) + counts * (n + p) / (n * p) * np.log(n * p / (n + p))))
