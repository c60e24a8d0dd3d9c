"""From a table to an estimate, for `splcm fit`."""

import inspect
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from splcm import registry
from splcm.cli.outputs import Lines, edge_rows
from splcm.cli.rows import CommandAdviser, reviewer
from splcm.cli.summary import summary, watched, weighting
from splcm.data import Fit
from splcm.datafile import DataTable, read_matrix
from splcm.estimators.fitting import Fitter
from splcm.estimators.inputs import by_name, validate
from splcm.estimators.reviewed import Sample, sample_of
from splcm.matrices import Matrix, correlation, is_positive_definite, standardize
from splcm.methods.splcm_cv import FactorFit
from splcm.solvers import linalg
from splcm.study.asking.parameters import check_call

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FEWEST_TO_STACK = 15  # rows, which leave the 12 that the stack needs to train on in each fold
_LIMITS = ("tol", "max_iter")
_FRACTIONS = ("lam", "rho", "shrinkage", "eps", "tau", "ridge", "tol", "delta", "c", "fdr")


@dataclass(frozen=True)
class Request:
    """The options that decide the estimate. Without a `method`, the others choose it."""

    method: str | None
    plugins: Sequence[str]
    settings: Sequence[str]
    seed: int
    n_jobs: int
    effective_n: int | None
    from_covariance: int | None
    draws_tuning: bool
    as_is: bool


def estimate(table: DataTable, request: Request) -> "TableEstimate":
    """`table` holds the rows of data or, with `from_covariance`, their covariance."""
    parameters = dict(_parse_setting(setting, table.columns) for setting in request.settings)
    # The sample covariance is by definition that of the rows as they are.
    is_reviewed = not (request.from_covariance or request.as_is or request.method == "sample")
    sample = _sample(table, request, parameters, is_reviewed)
    name, reason = (request.method, "") if request.method else _default(request, parameters, sample)
    method = find_method(name, request.plugins)
    limits = _take_limits(method, parameters)
    _check_request(request, method, parameters, table)
    given = parameters | {"effective_n": request.effective_n}
    adviser = CommandAdviser(method, given, table.rows, table.columns, table)
    adviser.checks_rows = not is_reviewed and not table.groups
    rng = np.random.default_rng(request.seed)
    fitter = Fitter(method, parameters, rng, adviser, request.n_jobs, request.effective_n, **limits)
    with watched(method.label, table):
        if request.from_covariance:
            fit = fitter.fit_covariance(table.values, request.from_covariance, "the matrix")
        else:
            fit = sample.fit(fitter)
    replaced = registry.replacement_note(registry.Method, method.name, method.origin)
    table.notes.extend(filter(None, [*sample.notes, reason, replaced]))
    return TableEstimate(table, request.from_covariance, sample, method.label, fit)


def _sample(
    table: DataTable, request: Request, parameters: dict[str, Any], is_reviewed: bool
) -> Sample:
    """A fault of the rows is not looked for if the user has said what to do about it."""
    if request.from_covariance:
        return Sample(table.values, None)
    is_allowed_for = bool(request.effective_n) or "shuffle" in parameters
    outliers = is_reviewed and parameters.get("robust") is not True
    review = reviewer(table, outliers, is_reviewed and not is_allowed_for).review(table.values)
    review.check_columns(table.values, table.columns)
    return sample_of(table.values, review)


def _default(request: Request, parameters: dict[str, Any], sample: Sample) -> tuple[str, str]:
    """The stack, unless the request or the rows rule it out, and a note that says why."""
    known = inspect.signature(find_method("stacked", ()).function).parameters
    others = [name for name in parameters if name not in known]
    if "factors" in parameters:
        return "splcm_cv", "used SpLCM-CV and not the stack, since --set factors is for it"
    held_out = max(sample.groups.sizes) if sample.groups else 0
    obstacles = {
        "--from-covariance gives no rows to stack": request.from_covariance,
        "--effective-n is for its BIC": request.effective_n,
        "--tuning-plot draws its search": request.draws_tuning,
        f"the stack has no parameter {', '.join(others)}": others,
        "there are too few rows to stack": len(sample.rows) - held_out < _FEWEST_TO_STACK,
    }
    for obstacle, applies in obstacles.items():
        if applies:
            return "splcm", f"used SpLCM and not the stack, since {obstacle}"
    return "stacked", ""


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
    if re.fullmatch(r"0,\d+" if name in _FRACTIONS else r"0,0\d+", text):
        raise ValueError(
            f"--set {setting}: use a decimal point; a grid of two values is written 0.{text}"
        )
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
    limits = dict.fromkeys(_LIMITS)
    if registry.is_built_in(method.origin):
        limits = {name: parameters.pop(name, None) for name in limits}
    validate(limits)
    return limits


def _check_request(
    request: Request, method: registry.Method, parameters: dict[str, Any], table: DataTable
) -> None:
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


@dataclass(frozen=True)
class TableEstimate:
    """An estimate from a table, in each form that the command writes or reports."""

    table: DataTable
    from_covariance: int | None
    sample: Sample
    label: str
    fit: Fit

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

    def smallest_eigenvalue(self) -> str:
        scaled = f"{linalg.eigenvalue(self.correlation, 0):.3g}"
        if self._inverse is None:
            return f"{scaled} as correlations: NOT positive definite"
        # Computed directly, it would drown in the rounding of the largest variance.
        return f"{1 / linalg.eigenvalue(self._inverse, -1):.3g} ({scaled} as correlations)"

    def summary(self) -> str:
        fit = self.fit
        tuning = [
            f"{name} = {value:{'.4g' if isinstance(value, float) else ''}}"
            for name, value in fit.tuning.items()
        ]
        where = "" if fit.precision is None else " in the precision matrix"
        if isinstance(fit, FactorFit) and fit.tuning["factors"]:
            where = " in what the factors leave"
        p = len(self.covariance)
        return summary(
            self.table,
            self.from_covariance,
            ("Method", ", ".join([self.label, *tuning])),
            (
                "Non-zero pairs",
                f"{linalg.count_pairs(self.graph):,} of {p * (p - 1) // 2:,}{where}",
            ),
            *weighting(fit, self.table, self.sample.sources),
            ("Smallest eigenvalue", self.smallest_eigenvalue()),
            *(("Note", f"{name} was chosen at the end of its grid") for name in fit.at_edge),
        )
