"""Rows that follow each other in time: telling them from a sorted table, and filtering them."""

from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import chdtri, ndtri

from splcm.estimators.rows.shapes import (
    LEVEL,
    Mask,
    mostly_tied,
    normal_scores,
    some_columns,
    standardized,
)
from splcm.matrices import Matrix, Vector, correlation

_FEWEST_ROWS, _CHECKED_ROWS = 12, 2000
_NEGLIGIBLE = 0.1  # This autocorrelation raises the variance of a correlation by 2%.
_LONGEST_ORDER = 13  # It reaches back a year in monthly data.
_MOST_STEPS, _ROWS_FOR_A_STEP = 12, 15


def order(rows: Matrix) -> Literal["none", "steps", "series"]:
    """Why each row resembles the one before it, if it does.

    A table that is sorted by a measurement, or in steps by class, has similar neighbours too. But
    its correlations are real, and a filter would remove them.
    """
    rows = rows[:_CHECKED_ROWS]
    if len(rows) < _FEWEST_ROWS:
        return "none"
    Z, is_tied = standardized(normal_scores(rows)), mostly_tied(rows)
    if not _is_autocorrelated(Z, is_tied):
        return "none"
    changes = np.diff(Z, axis=0)
    is_sorted = ((changes >= 0).all(axis=0) | (changes <= 0).all(axis=0)) & Z.any(axis=0)
    if is_sorted.sum() == 1 < Z.shape[1]:
        key, others = Z[:, is_sorted], Z[:, ~is_sorted]
        Z = standardized(others - key @ (key.T @ others) / len(Z))
        if not _is_autocorrelated(Z, is_tied[~is_sorted]):
            return "none"
    return "steps" if _is_in_steps(Z[:, Z.any(axis=0)]) else "series"


def _is_autocorrelated(Z: Matrix, is_tied: Mask) -> bool:
    """Whether the columns' mean lag-one autocorrelation is beyond chance, or two columns' own are.

    One autocorrelated column does no harm, since a false correlation takes two.
    """
    n, p = Z.shape
    each = np.einsum("ij,ij->j", Z[1:], Z[:-1]) / n + 1 / n
    standard_error = 1 / np.sqrt(n * _independent_columns(Z))
    if abs(each.mean()) > max(_NEGLIGIBLE, -ndtri(LEVEL / 2) * standard_error):
        return True
    limit = max(2 * _NEGLIGIBLE, -ndtri(LEVEL / p) / np.sqrt(n))
    return int(np.count_nonzero(np.abs(each[~is_tied]) > limit)) >= min(2, p)


def _independent_columns(Z: Matrix) -> float:
    """The effective number of independent columns: one over the mean squared correlation."""
    some, p = standardized(some_columns(Z)), Z.shape[1]
    count = some.shape[1]
    between = (np.sum((some.T @ some / len(Z)) ** 2) - count) / max(count * (count - 1), 1)
    return float(p / (1 + (p - 1) * max(between, 0)))


def _is_in_steps(Z: Matrix) -> bool:
    """Whether a few runs of rows with means of their own have a lower BIC than an autoregression.

    The runs come from cutting, again and again, where that removes the most variance.
    """
    n, p = Z.shape
    runs, residuals, least = [(0, n)], Z.copy(), np.inf
    for steps in range(1, min(_MOST_STEPS, n // _ROWS_FOR_A_STEP) + 1):
        sums = np.sum(np.cumsum(residuals, axis=0) ** 2, axis=1)
        gains = np.zeros(n)
        for start, end in runs:
            left = np.arange(1, end - start)
            gains[start + left] = sums[start : end - 1] * (end - start) / (left * left[::-1])
        cut = int(gains.argmax())
        start, end = next(run for run in runs if run[0] <= cut < run[1])
        if cut == start:
            break
        runs.remove((start, end))
        for run in (start, cut), (cut, end):
            runs.append(run)
            residuals[slice(*run)] -= residuals[slice(*run)].mean(axis=0)
        least = min(least, _bic(residuals.var(axis=0).clip(0.01), n, steps * (p + 1)))
    coefficients = _autoregression(Z)
    unexplained = _innovations(Z, coefficients).var(axis=0).clip(0.01)
    return least < _bic(unexplained, n, np.unique(coefficients, axis=0).size)


def _bic(variances: Vector, n: int, parameters: float) -> float:
    return float(n * np.log(variances).sum() + parameters * np.log(n))


class Filtered(NamedTuple):
    """The innovations of a series: what is new in each row, given those before it.

    `coefficients` has a row for each column's autoregression, or one row that they all share.
    """

    rows: Matrix
    coefficients: Matrix

    @property
    def order(self) -> int:
        return self.coefficients.shape[1]

    def __str__(self) -> str:
        whose = "one" if len(self.coefficients) == 1 else "each column's own"
        return f"{whose} autoregression of order {self.order}"

    @property
    def _leftover(self) -> Vector:
        """The median autocorrelations, which ignore a column such as a year that stays a ramp."""
        return np.median(_autocorrelations(self.rows), axis=1)

    @property
    def are_white(self) -> bool:
        """No autoregression can whiten a band-passed signal, which lacks some frequencies."""
        return abs(self._leftover[0]) < 2 * _NEGLIGIBLE or order(self.rows) != "series"

    @property
    def worth(self) -> int | None:
        """The independent rows that the innovations are worth, if that is clearly fewer."""
        count = _bartlett(len(self.rows), self._leftover)
        return count if count < 0.85 * len(self.rows) else None

    def attenuation(self) -> Matrix | float:
        """The correlations of the series as multiples of those of the innovations.

        A column is its innovations convolved with an impulse response, so this is the cosine
        between two responses. Being a Gram matrix, it keeps an estimate positive definite.
        """
        if len(self.coefficients) == 1:
            return 1.0
        lags = min(len(self.rows), 200)
        responses = np.zeros((len(self.coefficients), self.order + lags))
        responses[:, self.order - 1] = 1
        for t in range(lags):
            past = responses[:, t : t + self.order]
            responses[:, t + self.order] = np.sum(past[:, ::-1] * self.coefficients, axis=1)
        return correlation(responses @ responses.T)


def filtered(rows: Matrix) -> Filtered:
    coefficients = _autoregression(standardized(rows[:_CHECKED_ROWS]))
    return Filtered(_innovations(rows - rows.mean(axis=0), coefficients), coefficients)


def _innovations(Z: Matrix, coefficients: Matrix) -> Matrix:
    lags = coefficients.shape[1]
    past = (Z[lags - lag : -lag] * coefficients[:, lag - 1] for lag in range(1, lags + 1))
    return Z[lags:] - sum(past)


def _autoregression(Z: Matrix) -> Matrix:
    """Least-squares coefficients with their order by BIC, shared unless a column clearly differs.

    A shared filter is preferred, because it leaves the correlations as they are.
    """
    longest, p = min(_LONGEST_ORDER, len(Z) // 8), Z.shape[1]
    lagged = sliding_window_view(Z.T, longest + 1, axis=1)[:, :, ::-1]  # column, time, lag
    n = lagged.shape[1]
    # The ridge leaves a little of a column that its past determines, such as a year.
    products = lagged.transpose(0, 2, 1) @ lagged / n + 1e-6 * np.eye(longest + 1)
    # Correlated columns repeat each other's evidence for a shared coefficient.
    redundancy = p / _independent_columns(np.diff(Z, axis=0))

    def solve(pooled: Matrix, lags: int) -> tuple[float, Matrix, Vector]:
        past = slice(1, lags + 1)
        coefficients: Any = np.linalg.solve(pooled[:, past, past], pooled[:, past, :1])[:, :, 0]
        taps = np.insert(-coefficients, 0, 1, axis=1)[:, :, None]
        variances = np.sum(taps * (products[:, : lags + 1, : lags + 1] @ taps), axis=(1, 2))
        return _bic(variances, n, lags * max(len(pooled), redundancy)), coefficients, variances

    (shared_bic, shared, shared_variances), (own_bic, own, own_variances) = (
        min((solve(pooled, lags) for lags in range(1, longest + 1)), key=lambda fit: fit[0])
        for pooled in (products.mean(axis=0, keepdims=True), products)
    )
    gain = n * np.log(shared_variances / own_variances).max() / chdtri(own.shape[1], LEVEL / p)
    # Least squares puts a random walk's coefficient about 3/n below one, which leaves a drift, and
    # makes a column's own filter look better than it is. A coefficient of exactly one would turn a
    # column that counts the rows into a constant.
    if shared.size == 1 and abs(shared[0, 0] - 1) < 6 / n and gain < 2:
        return np.array([[0.999]])
    return own if own_bic < shared_bic or gain > 1 else shared


def _autocorrelations(rows: Matrix) -> Matrix:
    """A row for each lag from 1 on, and a column for each of some columns."""
    Z, n = standardized(some_columns(rows[:_CHECKED_ROWS])), min(len(rows), _CHECKED_ROWS)
    lags = range(1, min(n // 4, 200) + 1)
    return np.array([np.einsum("ij,ij->j", Z[lag:], Z[:-lag]) / n for lag in lags])


def lag_one(rows: Matrix) -> float:
    """The columns' mean autocorrelation from one row to the next."""
    return float(_autocorrelations(rows)[0].mean())


def drifts(rows: Matrix) -> bool:
    """Whether the columns wander as random walks do, whose n·(1 − lag one) is about eight."""
    return min(len(rows), _CHECKED_ROWS) * (1 - lag_one(rows)) < 15


def worth(rows: Matrix) -> int:
    """The number of independent rows whose correlations would be as noisy as these rows'."""
    return _bartlett(len(rows), _autocorrelations(rows).mean(axis=1))


def _bartlett(n: int, autocorrelations: Vector) -> int:
    """Bartlett's effective number of rows, n/(1 + 2·Σ_k ρ_k²)."""
    return max(3, round(n / (1 + 2 * np.sum(autocorrelations**2))))


def interpolated(rows: Matrix) -> Matrix:
    """The rows with straight lines across their gaps."""
    rows, times = rows.copy(), np.arange(len(rows))
    for column in rows.T:
        if (gaps := np.isnan(column)).any():
            column[gaps] = np.interp(times[gaps], times[~gaps], column[~gaps])
    return rows


def keeps_correlations(rows: Matrix, innovations: Filtered) -> bool:
    """Whether the innovations imply the rows' own correlations, within the noise of the latter.

    They do not where slow signals are correlated, and the quick noise on top of them is not.
    """
    if (p := some_columns(rows).shape[1]) < 2:
        return True
    coefficients = some_columns(innovations.coefficients.T).T
    some = Filtered(some_columns(innovations.rows), coefficients)
    pairs, lagged = np.triu_indices(p, 1), _autocorrelations(rows)
    own, implied = (
        np.arctanh((0.99 * factor * (Z.T @ Z) / len(Z))[pairs])
        for Z, factor in [
            (standardized(some_columns(rows)), 1.0),
            (standardized(some.rows), some.attenuation()),
        ]
    )
    worths = len(rows) / np.maximum(1 + 2 * lagged.T @ lagged, 1)[pairs]
    # A drifting column's sample autocorrelations can be far too small, and their mean is steadier.
    worths = np.minimum(worths, worth(rows))
    squares = (own - implied) ** 2 * np.maximum(worths - 3, 1)
    count = len(squares)
    is_typical = squares.mean() < max(1.5, chdtri(count, LEVEL) / count)
    return bool(is_typical and squares.max() < 1.5 * chdtri(1, LEVEL / count))
