"""From a table to an estimate, for `splcm fit` and `splcm pairs`."""

import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from tqdm import tqdm

from splcm import registry
from splcm.cli.outputs import Lines, edge_rows
from splcm.data import Data, Fit
from splcm.datafile import DataTable, read_matrix
from splcm.estimators.advice import Adviser
from splcm.estimators.fitting import Fitter
from splcm.estimators.inputs import by_name, validate
from splcm.matrices import Matrix, correlation, is_positive_definite, standardize
from splcm.methods._row_weights import RowFit
from splcm.methods.splcm_cv import FactorFit
from splcm.solvers import linalg
from splcm.study.asking.parameters import check_call
from splcm.tuning import progress

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PATIENCE = 1  # the seconds before a fit shows its progress
_LOW_WEIGHT, _ROWS_NAMED = 0.5, 5


@dataclass(frozen=True)
class Request:
    """The options that decide the estimate."""

    method: registry.Method
    settings: Sequence[str]
    seed: int
    n_jobs: int
    effective_n: int | None
    from_covariance: int | None = None


def estimate(table: DataTable, request: Request) -> "TableEstimate":
    """`table` holds the rows of data or, with `from_covariance`, their covariance."""
    method = request.method
    parameters = dict(_parse_setting(setting, table.columns) for setting in request.settings)
    limits = _take_limits(method, parameters)
    _check_request(request, parameters, table)
    given = parameters | {"effective_n": request.effective_n}
    adviser = _CommandAdviser(method, given, table.rows, table.columns, table)
    rng = np.random.default_rng(request.seed)
    fitter = Fitter(method, parameters, rng, adviser, request.n_jobs, request.effective_n, **limits)

    counter = tqdm(desc=method.label, unit=" candidates", delay=PATIENCE, leave=False, disable=None)
    with (
        counter,
        progress(lambda _: counter.update()),
        warnings.catch_warnings(record=True, action="default") as seen,
    ):
        if request.from_covariance:
            fit = fitter.fit_covariance(table.values, request.from_covariance, "the matrix")
        else:
            fit = fitter.fit_rows(table.values)
    messages = [*table.warnings, *dict.fromkeys(str(warning.message) for warning in seen)]
    return TableEstimate(
        table, request.from_covariance or len(table.values), method.label, fit, messages
    )


def find_method(name: str, plugins: Sequence[str]) -> registry.Method:
    catalogue = registry.Catalogue(plugins)
    if (method := catalogue.get(registry.Method, name)) is None:
        usable = [key for key, each in catalogue.all(registry.Method).items() if not each.oracle]
        raise ValueError(f"there is no method {name!r}; choose from {', '.join(usable)}")
    if method.oracle:
        raise ValueError(
            f"{name} is an oracle: it needs the true covariance, so only a study runs it"
        )
    return method


def _parse_setting(setting: str, columns: Sequence[str]) -> tuple[str, Any]:
    """A value is a number, a grid such as 1,2,4, a word, or @FILE for a matrix over `columns`."""
    name, equals, text = (part.strip() for part in setting.partition("="))
    if not equals:
        raise ValueError(f"--set {setting}: write it as NAME=VALUE")
    if re.fullmatch(r"0,\d+", text):
        raise ValueError(f"--set {setting}: use a decimal point; commas separate a grid's values")
    if text.startswith("@"):
        matrix = read_matrix(text[1:])
        return name, by_name(matrix.values, matrix.columns, columns, text[1:])
    for number in int, float:
        with suppress(ValueError):
            values = [number(part) for part in text.split(",")]
            return name, values if len(values) > 1 else values[0]
    return name, {"true": True, "false": False, "none": None}.get(text.lower(), text)


def _take_limits(method: registry.Method, parameters: dict[str, Any]) -> dict[str, Any]:
    """Remove `tol` and `max_iter`, which are for the solvers. A plug-in's are its own."""
    limits = {"tol": None, "max_iter": None}
    if method.origin.startswith("splcm."):
        limits = {name: parameters.pop(name, None) for name in limits}
    validate(limits)
    return limits


def _check_request(request: Request, parameters: dict[str, Any], table: DataTable) -> None:
    method = request.method
    try:
        check_call(method, parameters)
    except ValueError as error:
        raise ValueError(f"--set: {error}") from error
    if request.effective_n and request.from_covariance:
        raise ValueError("with a matrix, give the effective number of rows to --from-covariance")
    if request.effective_n and method.criterion(parameters) != "bic":
        known = registry.methods().values()
        names = [each.name for each in known if each.tuned_by == "bic" and not each.oracle]
        raise ValueError(f"--effective-n is for the methods that BIC tunes: {', '.join(names)}")
    if "gaps" not in method.handles and np.isnan(table.values).any():
        raise ValueError(f"{method.name} cannot use --keep-incomplete; give --method splcm_cv")


@dataclass
class _CommandAdviser(Adviser):
    """Names rows by their place in the file, and remedies as options."""

    table: DataTable

    without_repeats = "--drop-repeated keeps one of each"
    changes = "give --transform returns or --transform differences"
    general_estimator = "--method stacked"
    with_weights = "give --set robust=true"

    def place(self, row: int) -> str:
        return self.rows[row].place

    def without(self, rows: list[int]) -> str:
        # One wrong value makes two large changes. Leaving out a lasting jump only moves it on.
        if self.table.holds_changes and any({row - 1, row + 1}.isdisjoint(rows) for row in rows):
            return "adjust the series if the jump is a stock split or a change of unit"
        return "give " + " ".join(self.rows[row].drop_option for row in rows)

    def for_dependence(self, n: int) -> str:
        if self.method.criterion(self.given) == "bic":
            return f"give --effective-n {n}"
        if "ordered_rows" in self.method.handles:
            return "give --set shuffle=false"
        return f"give --method splcm --effective-n {n}"

    def note(self, text: str) -> None:
        self.table.notes.append(text)

    def collinearity(self, data: Data) -> str | None:
        """Shares of a whole are collinear by nature, and dropping one of them mends nothing."""
        return None if self.table.has_constant_sum else super().collinearity(data)


@dataclass(frozen=True)
class TableEstimate:
    """An estimate from a table, in each form that the commands write or report."""

    table: DataTable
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

    @property
    def partial_correlation(self) -> Matrix:
        """The correlation of each pair given all other variables."""
        return 2 * np.eye(len(self.covariance)) - correlation(self.precision)

    def edges(self) -> Lines:
        """The non-zero pairs of `graph`. A column's name says which matrix its values are from."""
        if self.fit.precision is not None:
            values = {"precision": self.precision, "partial_correlation": self.partial_correlation}
        else:
            values = {"covariance": self.covariance, "correlation": self.correlation}
        strengths = correlation(self.graph)
        if self.loadings.size:
            values |= {"residual_covariance": self.graph, "residual_correlation": strengths}
        return edge_rows(strengths, values, self.table.columns)

    def heatmap(self) -> "Figure":
        from splcm.report import estimate_plots as plots  # Matplotlib is slow to import

        if self.loadings.size:
            return plots.factor_heatmaps(self.loadings, self.graph, self.table.columns, self.label)
        return plots.clustered_heatmap(self.correlation, self.table.columns, self.label)

    def tuning_plot(self) -> "Figure":
        from splcm.report import estimate_plots as plots

        return plots.tuning_path(self.fit, self.label)

    def pairs(self) -> Lines:
        """The tests of `pair_tests`, from the surest pair to the least sure."""
        from splcm.estimators.pairs import as_frame  # scikit-learn is slow to import

        frame = as_frame(self.fit, self.table.columns).sort_values("p", kind="stable")
        return [list(frame), *frame.itertuples(index=False)]

    def network(self, fdr: float) -> "Figure":
        from splcm.report import estimate_plots as plots

        title = f"Pairs found at a false discovery rate of {fdr:g}"
        return plots.network(self.correlation, self.table.columns, title)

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
        text = f"{self.fit.df:.4g} degrees of freedom; rows under half the usual weight: {len(low)}"
        return [("Row weights", f"{text}, the least at {', '.join(named)}" if named else text)]

    def summary(self) -> str:
        fit = self.fit
        tuning = [
            f"{name} = {value:{'.4g' if isinstance(value, float) else ''}}"
            for name, value in fit.tuning.items()
        ]
        where = "" if fit.precision is None else " in the precision matrix"
        if isinstance(fit, FactorFit) and fit.tuning["factors"]:
            where = " in what the factors leave"
        return self._lines(
            ("Method", ", ".join([self.label, *tuning])),
            ("Non-zero pairs", self._count + where),
            *self._weighting(),
            ("Smallest eigenvalue", self.smallest_eigenvalue()),
            *(("Note", f"{name} was chosen at the end of its grid") for name in fit.at_edge),
        )

    def summary_of_pairs(self, fdr: float, sharpen: bool) -> str:
        from splcm.estimators.pairs import TOO_DENSE

        notes = [("Note", TOO_DENSE)] if sharpen and not self.fit.tuning["sharpened"] else []
        return self._lines((f"Pairs with q ≤ {fdr:g}", self._count), *self._weighting(), *notes)

    @property
    def _count(self) -> str:
        p = len(self.covariance)
        return f"{linalg.count_pairs(self.graph):,} of {p * (p - 1) // 2:,}"

    def _lines(self, *findings: tuple[str, str]) -> str:
        """The findings, between what was read and the warnings."""
        lines = [
            ("Used", f"{self.n:,} rows, {len(self.covariance):,} columns"),
            *(("Note", note) for note in self.table.notes),
            *findings,
            *(("Warning", message) for message in self.warnings),
        ]
        return "\n".join(f"{heading}: {text}" for heading, text in lines)
