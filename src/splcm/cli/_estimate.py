"""The work of `splcm fit`: from a table to an estimate."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from importlib.util import find_spec

import numpy as np
from tqdm import tqdm

from splcm import registry
from splcm.cli._result import Result
from splcm.cli._settings import parse_setting
from splcm.data import Data
from splcm.datafile import Table
from splcm.estimators.collinearity import warn_if_collinear
from splcm.estimators.row_warnings import Wording, warn_about_rows
from splcm.estimators.standardised import fit_standardised
from splcm.solvers import checks
from splcm.solvers.rounding import repair_rounded
from splcm.study.reading.signatures import checked_parameters
from splcm.tuning import progress

PATIENCE = 1  # Seconds before a fit shows its progress.


class _CommandWording(Wording):
    """Rows by their place in the file, and remedies as options."""

    without_repeats = "--drop-repeated keeps one of each"
    changes = "give --transform returns or --transform differences"

    def __init__(self, table: Table) -> None:
        self.rows = table.rows

    def place(self, row: int) -> str:
        return self.rows[row].place

    def without(self, rows: list[int]) -> str:
        return "give " + " ".join(self.rows[row].drop_option for row in rows)

    def as_fewer_rows(self, n: int) -> str:
        return f"save the matrix of --method sample, and fit that with --from-covariance {n}"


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
    parameters = dict(parse_setting(setting, table.columns) for setting in settings)
    try:
        checked_parameters(name, method.function, parameters, positional=1)
    except ValueError as error:
        raise ValueError(f"--set: {error}") from error
    rng = np.random.default_rng(seed)
    if n is None:
        data = Data.from_rows(table.values - table.values.mean(axis=0), rng, n_jobs)
    else:
        S, note = repair_rounded(checks.symmetric(table.values, "the matrix"))
        if note:
            table = replace(table, notes=[*table.notes, note])
        data = Data(checks.semidefinite(S, "the matrix"), n, rng, n_jobs=n_jobs)

    counter = tqdm(desc=method.label, unit=" candidates", delay=PATIENCE, leave=False, disable=None)
    with (
        counter,
        progress(lambda _: counter.update()),
        warnings.catch_warnings(record=True) as seen,
    ):
        warnings.simplefilter("default")
        if n is None:
            warn_about_rows(table.values, _CommandWording(table))
        if method.sparse:
            warn_if_collinear(data, table.columns)
        fit = fit_standardised(method.function, data, **parameters)
    messages = list(dict.fromkeys(str(warning.message) for warning in seen))
    return Result(table, data.n, method.label, fit, messages)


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
