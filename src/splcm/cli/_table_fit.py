"""An estimate from a table, in each form that `splcm fit` writes or reports."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from splcm.data import Fit
from splcm.datafile import Table
from splcm.matrices import Matrix, correlation, is_positive_definite, standardize
from splcm.methods._row_weights import RowFit
from splcm.methods.splcm_cv import FactorFit
from splcm.solvers import linalg

_LOW_WEIGHT, _ROWS_NAMED = 0.5, 5


@dataclass(frozen=True)
class TableFit:
    table: Table
    n: int
    label: str
    fit: Fit
    warnings: list[str]

    @property
    def covariance(self) -> Matrix:
        return self.fit.covariance

    @property
    def graph(self) -> Matrix:
        """The matrix that has the method's zeros."""
        if isinstance(self.fit, FactorFit):
            return self.fit.sparse_part
        return self.covariance if self.fit.precision is None else self.fit.precision

    @property
    def loadings(self) -> Matrix:
        """It has no columns unless the method found common factors."""
        if isinstance(self.fit, FactorFit):
            return self.fit.loadings
        return np.empty((len(self.covariance), 0))

    @cached_property
    def correlation(self) -> Matrix:
        return correlation(self.covariance)

    @cached_property
    def _inverse(self) -> Matrix | None:
        """Through the correlations, which stay well scaled whatever the columns' units."""
        if self.fit.precision is not None:  # A method that estimates it directly has zeros in it.
            return self.fit.precision
        if not is_positive_definite(self.covariance):
            return None
        R, products = standardize(self.covariance)
        return linalg.inverse(R) / products

    @property
    def precision(self) -> Matrix:
        if self._inverse is None:
            raise ValueError(
                f"the {self.label} estimate is not positive definite, so it has no precision "
                "matrix; --method splcm always gives one"
            )
        return self._inverse

    def smallest_eigenvalue(self) -> str:
        scaled = f"{linalg.eigenvalue(self.correlation, 0):.3g}"
        if self._inverse is None:
            return f"{scaled} as correlations: NOT positive definite"
        # Computed directly, it would drown in the rounding of the largest variance.
        return f"{1 / linalg.eigenvalue(self._inverse, -1):.3g} ({scaled} as correlations)"

    def _weighting(self) -> list[tuple[str, str]]:
        if not isinstance(self.fit, RowFit) or (weights := self.fit.row_weights) is None:
            return []
        low = np.argsort(weights)[: np.count_nonzero(weights < _LOW_WEIGHT)]
        named = [f"{self.table.rows[row].place} ({weights[row]:.2g})" for row in low[:_ROWS_NAMED]]
        text = f"{self.fit.df:.4g} degrees of freedom; {len(low)} under half the usual weight"
        return [("Row weights", f"{text}, the least at {', '.join(named)}" if named else text)]

    def summary(self) -> str:
        p, fit = len(self.covariance), self.fit
        tuning = [
            f"{name} = {value:{'.4g' if isinstance(value, float) else ''}}"
            for name, value in fit.tuning.items()
        ]
        where = "" if fit.precision is None else " in the precision matrix"
        if isinstance(fit, FactorFit) and fit.tuning["factors"]:
            where = " in what the factors leave"
        lines = [
            ("Used", f"{self.n:,} rows, {p:,} columns"),
            *(("Note", note) for note in self.table.notes),
            ("Method", ", ".join([self.label, *tuning])),
            (
                "Non-zero pairs",
                f"{linalg.count_pairs(self.graph):,} of {p * (p - 1) // 2:,}{where}",
            ),
            *self._weighting(),
            ("Smallest eigenvalue", self.smallest_eigenvalue()),
            *(("Note", f"{name} was chosen at the end of its grid") for name in fit.at_edge),
            *(("Warning", message) for message in self.warnings),
        ]
        return "\n".join(f"{heading}: {text}" for heading, text in lines)
