"""Rows that are not Gaussian and complete: weights for heavy tails, and EM for missing cells.

The weights are those of a multivariate t, and cells are taken to be missing at random.
docs/mathematics.md defines both.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import scipy  # it imports its slow modules `optimize` and `special` when they are first used
from scipy.linalg import qr, solve_triangular

from splcm.data import Data, Fit, second_moment
from splcm.matrices import Matrix, Vector, standardize
from splcm.solvers.latent import Rows
from splcm.tuning.splits import is_centred

_CENSORED = 0.1  # the share of the rows, the farthest, whose distances do not shape the tail
_FALSE_ALARM = 0.1  # the chance that a sample from the fitted t has a row beyond the limit
_DF_RANGE = (1.0, 1000.0)
_MOST_ROUNDS, _WEIGHT_TOL = 12, 0.02
_NEGLIGIBLE = 0.15  # weights that are all this near one would only add noise
_REFILLS = 4
FEWEST_ROWS = 10

_EM_TOL = 2e-3  # the largest change of a correlation in a round
_MOST_EM_ROUNDS = 50


@dataclass(frozen=True)
class RowFit(Fit):
    """A fit that may have weighted the rows, or moved their mean.

    Attributes
    ----------
    row_weights : each row's weight, with a median of one; None unless the fit is robust.
    df : the degrees of freedom behind the weights.
    shift : the estimated mean of the rows, in the estimate's standard deviations, so that it
        follows any rescaling.
    """

    row_weights: Vector | None = field(default=None, kw_only=True)
    df: float | None = field(default=None, kw_only=True)
    shift: Vector | float = field(default=0.0, kw_only=True)

    @property
    def mean(self) -> Vector:
        return self.shift * np.sqrt(np.diag(self.covariance))


class Weighted(NamedTuple):
    """The rows less their weighted `mean`, in two forms.

    In `data` they are scaled by the roots of the `weights`, which makes them nearly Gaussian. In
    `trimmed` only the gross outliers are scaled down.
    """

    data: Data
    trimmed: Matrix
    weights: Vector
    mean: Vector
    df: float

    def describe(self, fit: Fit) -> dict[str, Any]:
        """The fields of a `RowFit` for a fit to these rows."""
        shift = self.mean / np.sqrt(np.diag(fit.covariance)) + getattr(fit, "shift", 0.0)
        own = {"row_weights": self.weights, "shift": shift, "df": self.df}
        return vars(fit) | own


def weigh_rows(data: Data) -> Weighted:
    """The data with each row weighted by (ν + q)/(ν + d²), for its squared distance d²."""
    if data.rows is None:
        raise ValueError("robust=True weights the rows, but only a covariance matrix was given")
    if len(data.rows) < FEWEST_ROWS:
        raise ValueError(f"robust=True needs at least {FEWEST_ROWS} rows, not {len(data.rows)}")
    missing, least = np.isnan(data.rows), np.zeros(data.p)
    weighted = _weigh(data, np.where(missing, np.nanmedian(data.rows, axis=0), data.rows))
    if not missing.any():
        return weighted
    for _ in range(_REFILLS):  # with better guesses than the medians
        shift, _, predicted = observed_moments(weighted.data.Y, is_centred(data.rows), least)
        unweighted = weighted.mean + shift + predicted / np.sqrt(weighted.weights)[:, None]
        weighted = _weigh(data, np.where(missing, unweighted, data.rows))
    return weighted


def _weigh(data: Data, Y: Matrix) -> Weighted:
    """Alternate between the distances under the weights and the t that fits them.

    `Y` is the data's rows with any gaps filled.
    """
    centre = is_centred(data.Y)
    # Where most rows share a value, any other is far away, and its weight would spiral to zero.
    varied = np.mean(np.median(Y, axis=0) == Y, axis=0) < 0.5
    weights, sizes, df = np.ones(len(Y)), np.ones(len(Y)), _DF_RANGE[1]
    mean = np.median(Y, axis=0) * centre * varied
    rounds = _MOST_ROUNDS if varied.any() else 0
    for _ in range(rounds):
        distances, dimension = _distances((Y - mean)[:, varied], weights)
        df, scale = _fit_t(distances, dimension)
        distances /= scale
        limit = dimension * scipy.special.fdtri(dimension, df, 1 - _FALSE_ALARM / len(Y))
        sizes = np.minimum(limit / distances, 1)  # pulls a gross outlier in to the limit
        before = weights
        # The second factor of `sizes` makes an outlier count for less, the farther out it is.
        weights = sizes**2 * (df + dimension) / (df + sizes * distances)
        weights /= np.median(weights)
        mean = np.average(Y, axis=0, weights=weights) * centre
        if np.abs(weights - before).max() < _WEIGHT_TOL:
            break
    if np.abs(weights - 1).max() < _NEGLIGIBLE:
        return Weighted(data, data.Y, np.ones(len(Y)), np.zeros(data.p), df)

    # The weights give the shape. The size is that of the rows, less what lies beyond the limit.
    squares = (Y - mean) ** 2
    lengths = squares @ (1 / np.average(squares, axis=0, weights=weights))
    factors = np.sqrt(weights * (sizes @ lengths) / (weights @ lengths))
    rows = (data.Y - mean) * factors[:, None]
    if centre:
        offset = np.nanmean(rows, axis=0)
        rows, mean = rows - offset, mean + offset
    trimmed = (data.Y - mean) * np.sqrt(sizes)[:, None]
    S = second_moment(np.nan_to_num(rows))
    return Weighted(replace(data, S=S, rows=rows), trimmed, weights, mean, df)


def _distances(Y: Matrix, weights: Vector) -> tuple[Vector, float]:
    """Squared distances under a Ledoit–Wolf estimate that leaves the row out, and their dimension.

    An imperfect estimate spreads Gaussian rows' distances like a χ² with fewer than p degrees of
    freedom. That number q is one over the mean squared cosine between two whitened rows.
    """
    n, p = Y.shape
    X = Y / np.sqrt(weights @ Y**2 / n)
    share = pilot_shrinkage(X * np.sqrt(weights)[:, None])
    if p > n:  # only the rows' inner products matter, and n coordinates give the same
        X = qr(X.T, mode="r")[0][:n].T
    pilot = (1 - share) * second_moment(X * np.sqrt(weights)[:, None]) + share * np.eye(X.shape[1])
    Z = solve_triangular(np.linalg.cholesky(pilot), X.T, lower=True).T
    inside = np.maximum(np.sum(Z**2, axis=1), 1e-12)
    room = 1 - (1 - share) * weights * inside / n  # one less the leverage
    directions = Z / np.sqrt(inside * room)[:, None]
    cosines = np.sum((directions.T @ directions) ** 2) - np.sum(1 / room**2)
    return inside / room, float(np.clip(n * (n - 1) / max(cosines, 1e-12), 1, p))


def _fit_t(distances: Vector, q: float) -> tuple[float, float]:
    """ν and s by maximum likelihood, where a distance is s·q·F(q, ν)."""
    unit = np.median(distances) / q
    ordered = np.sort(distances) / unit
    censored = int(_CENSORED * len(ordered))
    seen = ordered[: len(ordered) - censored]

    def misfit(logs: Vector) -> float:
        df, scale = np.exp(logs)
        each = scipy.special.betaln(q / 2, df / 2) + q / 2 * np.log(df * scale)
        each += (df + q) / 2 * np.log1p(seen / (df * scale))
        beyond = scipy.special.fdtrc(q, df, seen[-1] / (q * scale))
        return float(each.sum() - censored * np.log(max(beyond, 1e-300))) / len(ordered)

    found = scipy.optimize.minimize(misfit, [2.0, 0.0], bounds=[np.log(_DF_RANGE), (-10, 10)])
    return float(np.exp(found.x[0])), float(np.exp(found.x[1]) * unit)


class Moments(NamedTuple):
    """The mean, the expected S about it, and the centred rows with their gaps predicted."""

    mean: Vector
    S: Matrix
    rows: Matrix


def observed_moments(Y: Matrix, centre: bool, least: Vector) -> Moments:
    """The moments of the rows, with any gaps filled by EM under Ledoit and Wolf's shrinkage.

    The mean is zero unless `centre`, and no variance falls below `least`.
    """
    missing = np.isnan(Y)
    counts = np.maximum(np.sum(~missing, axis=0), 1)
    mean = np.nansum(Y, axis=0) / counts if centre else np.zeros(Y.shape[1])
    rows = np.where(missing, 0, Y - mean)
    S = second_moment(rows)
    np.fill_diagonal(S, np.maximum(np.diag(S) * (len(Y) / counts), least))
    return expected_moments(Y, Moments(mean, S, rows), _shrunk, centre, least)


def expected_moments(
    Y: Matrix,
    moments: Moments,
    estimate: Callable[[Moments], Matrix],
    centre: bool,
    least: Vector,
    rounds: int = _MOST_EM_ROUNDS,
) -> Moments:
    """Alternate between `estimate`, the M step, and the expected moments under its result."""
    if not np.isnan(Y).any():
        return moments
    for _ in range(rounds):
        rows, uncertainty = Rows(Y - moments.mean).complete(estimate(moments))
        step = rows.mean(axis=0) if centre else np.zeros(Y.shape[1])
        S = second_moment(rows - step) + uncertainty
        np.fill_diagonal(S, np.maximum(np.diag(S), least))
        change = np.abs((S - moments.S) / standardize(S)[1]).max()
        moments = Moments(moments.mean + step, S, rows - step)
        if change < _EM_TOL:
            break
    return moments


def pilot_shrinkage(Y: Matrix) -> float:
    """Ledoit and Wolf's share of the identity, kept from zero so that the pilot is definite.

    It is the variance of S over the squared distance of S from a multiple of the identity. Both
    need only ‖S‖², which the smaller of YᵀY and YYᵀ gives.
    """
    (n, p), lengths = Y.shape, np.sum(Y**2, axis=1)
    size = np.sum((Y.T @ Y if p <= n else Y @ Y.T) ** 2) / n**2
    variance, distance = (np.mean(lengths**2) - size) / n, size - np.mean(lengths) ** 2 / p
    return float(np.clip(variance / max(distance, 1e-12), 1e-3, 1))


def _shrunk(moments: Moments) -> Matrix:
    variances = np.diag(moments.S)
    share = pilot_shrinkage(moments.rows / np.sqrt(variances))
    return (1 - share) * moments.S + share * np.diag(variances)
