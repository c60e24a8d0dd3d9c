"""The work of `splcm fit`: from a table to an estimate, and the summary of it."""

import inspect
import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from importlib.util import find_spec
from typing import Any

import numpy as np
from tqdm import tqdm

from splcm import registry
from splcm.data import Data, Fit
from splcm.datafile import Table, read_matrix
from splcm.estimators.standardised import fit_standardised, real_data_defaults
from splcm.solvers import Matrix, checks, linalg
from splcm.study.metrics import is_positive_definite
from splcm.study.shapes import symmetric_matrix
from splcm.tuning import progress

PATIENCE = 1  # Seconds before a fit shows its progress.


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
        return linalg.correlation(self.covariance)[0]

    @cached_property
    def _inverse(self) -> Matrix | None:
        """Through the correlations, which stay well scaled whatever the columns' units."""
        if self.fit.precision is not None:  # A method that estimates it directly has zeros in it.
            return self.fit.precision
        if not is_positive_definite(self.covariance):
            return None
        R, products = linalg.correlation(self.covariance)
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


def estimate(
    table: Table,
    n: int | None,
    name: str,
    settings: Sequence[str],
    plugins: Sequence[str],
    seed: int,
    n_jobs: int,
) -> Result:
    """`table` holds the rows of data or, if `n` is given, the covariance of n rows."""
    method = _find_method(name, plugins)
    parameters = dict(_parameter(method, setting, table.columns) for setting in settings)
    rng = np.random.default_rng(seed)
    if n is None:
        data = Data.from_rows(table.values - table.values.mean(axis=0), rng, n_jobs)
    else:
        data = Data(checks.semidefinite(table.values, "the matrix"), n, rng, n_jobs=n_jobs)

    counter = tqdm(desc=method.label, unit=" candidates", delay=PATIENCE, leave=False, disable=None)
    with (
        counter,
        progress(lambda _: counter.update()),
        warnings.catch_warnings(record=True) as seen,
    ):
        warnings.simplefilter("default")
        parameters = real_data_defaults(name, data) | parameters
        fit = fit_standardised(lambda data, **given: _call(method, data, given), data, **parameters)
    messages = list(dict.fromkeys(str(warning.message) for warning in seen))
    return Result(table, data.n, method.label, fit, messages)


def _call(method: registry.Method, data: Data, parameters: dict[str, Any]) -> Fit:
    """A plug-in may need more parameters, and may return anything."""
    try:
        inspect.signature(method.function).bind(data, **parameters)
    except TypeError as error:
        raise ValueError(f"{method.name}: {error}; give it with --set") from error
    result = method.function(data, **parameters)
    fit = result if isinstance(result, Fit) else Fit(result)
    covariance = symmetric_matrix(fit.covariance, data.p)
    if np.diag(covariance).min() <= 0:
        raise ValueError(f"{method.name} gave a variance that is not positive")
    return replace(fit, covariance=covariance)


def _find_method(name: str, plugins: Sequence[str]) -> registry.Method:
    # Importing every method would cost a second, for scikit-learn.
    is_built_in = name.isidentifier() and find_spec(module := f"splcm.methods.{name}")
    known = registry.definitions(registry.Method, module) if is_built_in else {}
    if plugins or name not in known:
        known = registry.methods(plugins)
    if name not in known:
        usable = ", ".join(key for key, method in known.items() if not method.oracle)
        raise ValueError(f"there is no method {name!r}; choose from {usable}")
    if known[name].oracle:
        raise ValueError(
            f"{name} is an oracle: it needs the true covariance, so only a study runs it"
        )
    return known[name]


def _parameter(method: registry.Method, setting: str, columns: Sequence[str]) -> tuple[str, Any]:
    """NAME=VALUE. A value is a number, a grid such as 1,2,4, a word, or @FILE for a matrix."""
    name, equals, text = (part.strip() for part in setting.partition("="))
    if not equals:
        raise ValueError(f"--set {setting}: write it as NAME=VALUE")
    _, *accepted = inspect.signature(method.function).parameters.values()
    if not any(p.name == name or p.kind is p.VAR_KEYWORD for p in accepted):
        names = ", ".join(parameter.name for parameter in accepted) or "none"
        raise ValueError(f"{method.name} has no parameter {name!r}; it has {names}")
    if re.fullmatch(r"0,\d+", text):
        raise ValueError(f"--set {setting}: use a decimal point; commas separate a grid's values")
    if text.startswith("@"):
        matrix = read_matrix(text[1:])
        return name, checks.by_name(matrix.values, matrix.columns, columns, text[1:])
    for number in int, float:
        with suppress(ValueError):
            values = [number(part) for part in text.split(",")]
            return name, values if len(values) > 1 else values[0]
    return name, {"true": True, "false": False, "none": None}.get(text.lower(), text)


def summary(result: Result) -> str:
    p, fit = len(result.covariance), result.fit
    tuning = [
        f"{name} = {value:{'.4g' if isinstance(value, float) else ''}}"
        for name, value in fit.tuning.items()
    ]
    where = "" if fit.precision is None else " in the precision matrix"
    lines = [
        ("Used", f"{result.n:,} rows, {p:,} columns"),
        *(("Note", note) for note in result.table.notes),
        ("Method", ", ".join([result.label, *tuning])),
        ("Non-zero pairs", f"{linalg.count_pairs(result.graph):,} of {p * (p - 1) // 2:,}{where}"),
        ("Smallest eigenvalue", result.smallest_eigenvalue()),
        *(("Note", f"{name} was chosen at the end of its grid") for name in fit.at_edge),
        *(("Warning", message) for message in result.warnings),
    ]
    return "\n".join(f"{heading}: {text}" for heading, text in lines)
