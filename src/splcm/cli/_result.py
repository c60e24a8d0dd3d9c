"""An estimate from a table, in each form that `splcm fit` writes or reports."""

from dataclasses import dataclass
from functools import cached_property

from splcm.data import Fit
from splcm.datafile import Table
from splcm.matrices import Matrix, correlation, is_positive_definite, standardise
from splcm.solvers import linalg


@dataclass(frozen=True)
class Result:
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
        return self.covariance if self.fit.precision is None else self.fit.precision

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
        R, products = standardise(self.covariance)
        return linalg.invert(R) / products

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

    def summary(self) -> str:
        p, fit = len(self.covariance), self.fit
        tuning = [
            f"{name} = {value:{'.4g' if isinstance(value, float) else ''}}"
            for name, value in fit.tuning.items()
        ]
        where = "" if fit.precision is None else " in the precision matrix"
        lines = [
            ("Used", f"{self.n:,} rows, {p:,} columns"),
            *(("Note", note) for note in self.table.notes),
            ("Method", ", ".join([self.label, *tuning])),
            (
                "Non-zero pairs",
                f"{linalg.count_pairs(self.graph):,} of {p * (p - 1) // 2:,}{where}",
            ),
            ("Smallest eigenvalue", self.smallest_eigenvalue()),
            *(("Note", f"{name} was chosen at the end of its grid") for name in fit.at_edge),
            *(("Warning", message) for message in self.warnings),
        ]
        return "\n".join(f"{heading}: {text}" for heading, text in lines)
