"""The work of `splcm fit`: from a table to an estimate."""

import inspect
import warnings
from collections.abc import Sequence
from dataclasses import replace
from importlib.util import find_spec

import numpy as np
from tqdm import tqdm

from splcm import registry
from splcm.cli._result import Result
from splcm.cli._settings import parse_setting
from splcm.data import Data, second_moment
from splcm.datafile import Table
from splcm.estimators import inputs
from splcm.estimators.collinearity import warn_if_collinear
from splcm.estimators.fit_warnings import warn_if_poor
from splcm.estimators.row_warnings import Wording, warn_about_rows
from splcm.estimators.standardised import fit_standardised
from splcm.solvers import checks
from splcm.solvers.rounding import repair_rounded
from splcm.study.reading.signatures import checked_parameters, checked_values
from splcm.tuning import progress

PATIENCE = 1  # Seconds before a fit shows its progress.
_TUNED_BY_BIC = ("splcm", "splcm_refit", "spcov", "pendual", "clime")


class _CommandWording(Wording):
    """Rows by their place in the file, and remedies as options."""

    without_repeats = "--drop-repeated keeps one of each"
    changes = "give --transform returns or --transform differences"
    with_factors = "--method splcm_cv"
    with_weights = "give --set robust=true"
    in_blocks = "give --set shuffle=false"

    def place(self, row: int) -> str:
        return self.labels[row].place

    def without(self, rows: list[int]) -> str:
        return "give " + " ".join(self.labels[row].drop_option for row in rows)

    def as_fewer_rows(self, n: int) -> str:
        method = "" if "effective_n" in self.parameters else "--method splcm "
        return f"give {method}--effective-n {n}"


def estimate(
    table: Table,
    n: int | None,
    effective_n: int | None,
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
        if method.origin.startswith("splcm."):  # A plug-in's annotations may be loose.
            checked_values(method.function, parameters)
    except ValueError as error:
        raise ValueError(f"--set: {error}") from error
    in_effect = dict.fromkeys(inspect.signature(method.function).parameters) | parameters
    if name in _TUNED_BY_BIC:
        in_effect["effective_n"] = effective_n
    elif effective_n:
        raise ValueError(
            f"--effective-n is for the methods that BIC tunes: {', '.join(_TUNED_BY_BIC)}"
        )
    wording = _CommandWording(table.rows, in_effect)

    rng = np.random.default_rng(seed)
    if n is None:
        Y = table.values - np.nanmean(table.values, axis=0)
        worth = inputs.effective_n(effective_n, len(Y), "--effective-n")
        data = Data(second_moment(np.nan_to_num(Y)), worth, rng, Y, n_jobs)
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
        blames_rows = n is None and warn_about_rows(inputs.filled(table.values), wording)
        if method.sparse:
            warn_if_collinear(data, table.columns)
        fit = fit_standardised(method.function, data, **parameters)
        if not blames_rows:
            warn_if_poor(fit, data, wording)
    messages = list(dict.fromkeys(str(warning.message) for warning in seen))
    return Result(table, n or len(table.values), method.label, fit, messages)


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
