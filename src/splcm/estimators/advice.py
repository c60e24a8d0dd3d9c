"""Warnings about a table, and about a fit that describes it poorly, each with its remedy.

Rows that are not independent draws, and columns that others determine, make chance correlations
look real. The estimate then keeps far too many pairs.
"""

import inspect
import traceback
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from splcm.data import Data, Fit, second_moment
from splcm.estimators.rows import series
from splcm.estimators.rows.outliers import ENOUGH_ROWS, dominant_rows, repeated_rows
from splcm.estimators.rows.review import comparable
from splcm.matrices import Matrix, correlation
from splcm.methods._row_weights import RowFit
from splcm.registry import Method
from splcm.solvers.latent import principal_axes
from splcm.solvers.linalg import cholesky, count_pairs

_STRONG = 0.35  # This autocorrelation raises the variance of a correlation by a quarter.
_UNEXPLAINED = 1e-6  # the share of a column's variance that is no more than rounding
_NEARLY_FULL = 0.75
_FEWEST_VARIABLES = 10  # among fewer, a full matrix is no surprise and has few parameters


def warn(message: str) -> None:
    """Issue a warning that points at the user's own line, however deep in splcm it arises."""
    frames = [frame for frame, _ in traceback.walk_stack(inspect.currentframe())]
    is_ours = [frame.f_globals.get("__name__", "").startswith("splcm.") for frame in frames]
    warnings.warn(message, stacklevel=[*is_ours, False].index(False) + 1)


@dataclass
class Adviser:
    """Checks a table and its fit, and names remedies as they are written in Python.

    The command line has a subclass that names them as options. `given` holds the user's choices,
    so that no remedy is advised that is already in use. `checks_rows` is turned off for rows that
    a review has seen to.
    """

    method: Method
    given: Mapping[str, Any]
    rows: Sequence[Any]
    columns: Sequence[object]
    checks_rows: bool = field(default=True, init=False)
    _blamed_rows: bool = field(default=False, init=False)

    without_repeats = "keep one of each, as pandas' drop_duplicates() does"
    changes = "use their returns or differences"
    general_estimator = "StackedCovariance"
    with_weights = "give robust=True"

    def place(self, row: int) -> str:
        return f"row {self.rows[row]!r}"

    def without(self, rows: list[int]) -> str:
        return "remove such rows from X"

    def for_dependence(self, n: int) -> str:
        """What to do with dependent rows that are worth n independent ones."""
        if "cv" in self.given:
            return "give cv=KFold(), TimeSeriesSplit() or GroupKFold()"
        if "effective_n" in self.given:
            return f"give effective_n={n}"
        return f"use SparseLCM(effective_n={n})"

    def note(self, text: str) -> None:
        """Tell the user of a change that was made to their data."""
        warn(text)

    def check_data(self, data: Data, rows: Matrix | None) -> None:
        """`rows` are those of the data before they were centred."""
        for name, variance in zip(self.columns, np.diag(data.S), strict=True):
            if not 1e-290 < variance < 1e290:
                raise ValueError(
                    f"column {name!r} has a variance beyond floating point; rescale it"
                )
        if rows is not None and self.checks_rows:
            self.check_rows(rows)
        if self.method.sparse and (message := self.collinearity(data)):
            warn(message)

    def check_rows(self, rows: Matrix) -> None:
        """Warn of dominant, repeated and autocorrelated rows."""
        rows = comparable(rows)
        if len(rows) >= ENOUGH_ROWS and rows.size:
            for message in filter(None, [self._dominance(rows), self._dependence(rows)]):
                self._blamed_rows = True
                warn(message)

    def check_fit(self, fit: Fit, data: Data) -> None:
        """Only a sparse covariance that BIC chose is judged: a fixed penalty is the user's own."""
        is_by_bic = self.method.criterion(self.given) == "bic" and len(fit.search) > 1
        if self._blamed_rows or not is_by_bic or fit.precision is not None:
            return
        if isinstance(fit, RowFit) and fit.row_weights is not None:
            weighted = (data.Y - fit.mean) * np.sqrt(fit.row_weights)[:, None]
            data = replace(data, S=second_moment(weighted))
        if fault := poor_fit(fit.covariance, data):
            needs = ", but needs the rows" if data.rows is None else ""
            warn(
                f"{fault}. The covariance is probably not sparse; {self.general_estimator} suits "
                f"such data too{needs}"
            )

    def _dominance(self, rows: Matrix) -> str | None:
        can_weigh = "heavy_tails" in self.method.handles
        if (can_weigh and self.given.get("robust")) or not (dominant := dominant_rows(rows)):
            return None
        places = " and ".join(map(self.place, dominant))
        verb = "lies" if len(dominant) == 1 else "lie"
        weighting = f", or {self.with_weights}" if can_weigh else ""
        return (
            f"{places} {verb} far outside the other rows, and will dominate the estimate; "
            f"correct the values, or {self.without(dominant)}{weighting}"
        )

    def _dependence(self, rows: Matrix) -> str | None:
        has_splitter = not isinstance(self.given.get("folds"), int | np.integer | None)
        if self.given.get("effective_n") or has_splitter or self.given.get("shuffle") is False:
            return None
        # Repeats come first, because copies that lie side by side look like autocorrelation too.
        if repeats := repeated_rows(rows):
            copy, original = map(self.place, repeats[0])
            return (
                f"{len(repeats)} of {len(rows)} rows repeat an earlier one ({copy} repeats "
                f"{original}), so the estimate may keep far too many pairs; {self.without_repeats}"
            )
        if abs(lag_one := series.lag_one(rows)) < _STRONG or series.order(rows) != "series":
            return None
        n = series.worth(rows)
        levels = f"If they are prices or other levels, {self.changes}. " * (lag_one > 0)
        return (
            f"the rows are autocorrelated ({lag_one:.2f} from one to the next), so the "
            f"estimate may keep far too many pairs. {levels}If they are a steady series, or "
            f"repeated measurements of each person, they are worth about {n} independent rows, "
            f"so {self.for_dependence(n)}"
        )

    def collinearity(self, data: Data) -> str | None:
        """The likelihood is unbounded along a total or a copy, so BIC rewards pairs that fit it."""
        R = correlation(data.S)
        # Copies of rows add nothing to the rank, and the columns are not to blame for that.
        n = data.n if data.rows is None else len({row.tobytes() for row in data.rows})
        if n > data.p + 2:
            found = [(j, "those before it") for j in _determined(R)]
        else:  # Some columns then determine others by chance, so only copies stand out.
            found = [(j, f"column {self.columns[k]!r} alone") for j, k in _copies(R, n)]
        if not found:
            return None
        j, source = found[0]
        more = f" (and {len(found) - 1} more are like it)" if len(found) > 1 else ""
        return (
            f"column {self.columns[j]!r} is a linear combination of {source}{more}; "
            "leave it out, or the estimate may keep far too many pairs"
        )


def _determined(R: Matrix) -> list[int]:
    """The columns that are linear combinations of those before them."""
    factor = cholesky(R, shift=_UNEXPLAINED / 1000)
    return [] if factor is None else np.flatnonzero(factor.diagonal() ** 2 < _UNEXPLAINED).tolist()


def _copies(R: Matrix, n: int) -> list[tuple[int, int]]:
    """Each column that is an earlier one in other units, with that one."""
    if n < 3:
        return []
    # By chance, 1 − r² is below u with a probability of about u^((n − 2)/2).
    beyond_chance = (0.001 / len(R) ** 2) ** (2 / (n - 2))
    least = np.sqrt(1 - np.clip(beyond_chance, 1e-14, _UNEXPLAINED))
    perfect = np.tril((least < R) | (-least > R), -1)
    return [(int(j), int(perfect[j].argmax())) for j in np.flatnonzero(perfect.any(axis=1))]


def poor_fit(sigma: Matrix, data: Data) -> str | None:
    """A sign that the covariance is not sparse, in words, or None if there is none."""
    pairs, possible = count_pairs(sigma), data.p * (data.p - 1) // 2
    if data.p >= _FEWEST_VARIABLES and pairs >= _NEARLY_FULL * possible:
        return f"BIC kept {pairs} of the {possible} pairs, so the estimate is hardly regularised"

    axis = principal_axes(correlation(data.S), 1)[:, 0]
    direction = axis / np.sqrt(np.diag(data.S))
    observed = axis @ axis
    fitted = direction @ sigma @ direction / observed
    by_chance = (1 + np.sqrt(data.p / data.n)) ** 2  # the edge of the Marchenko–Pastur law
    if observed > 2 * by_chance and fitted < observed / 2:
        return (
            "the estimate leaves out strong common correlation: the first principal component has "
            f"{observed / data.p:.0%} of the variance in the data, but {fitted / data.p:.0%} in it"
        )
    return None
