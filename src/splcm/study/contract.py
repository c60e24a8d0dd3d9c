"""What every plug-in must do. The tests hold the built-in ones to it, as does `splcm check`."""

import copy
import inspect
import itertools
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from splcm import registry
from splcm.distributions.normal import normal
from splcm.models.ma1 import ma1
from splcm.study.design import MetricEntry, ModelEntry, Setting
from splcm.study.drawing.datasets import Simulator
from splcm.study.drawing.seeds import stream
from splcm.study.fitting.calling import make_data, run_fit
from splcm.study.scoring.scores import Scorer
from splcm.study.scoring.support import rounding_warning
from splcm.study.storing.blocks import StoredFit
from splcm.study.storing.datasets import DataSet

# Fewer rows than variables is where most estimators break. p suits models with 2, 4 or 5 groups.
SIZES = (Setting(40, 20), Setting(15, 20))


class BrokenContract(ValueError):
    pass


def check(definition: registry.Definition, arguments: dict[str, Any]) -> list[str]:
    """Raise unless the plug-in keeps its promises at each size. Returns its warnings."""
    warnings = []
    for size in SIZES:
        try:
            warnings += _CHECKS[type(definition)](definition, arguments, size)
        except Exception as error:
            error.add_note(f"n = {size.n}, p = {size.p}")
            raise
    return list(dict.fromkeys(warnings))


def verdict(definition: registry.Definition, arguments: dict[str, Any]) -> tuple[list[str], str]:
    """The plug-in's warnings, and one line for a broken promise, with its place in the file."""
    try:
        return check(definition, arguments), ""
    except Exception as error:
        file = Path(definition.origin).resolve()
        frames = traceback.extract_tb((error.__cause__ or error).__traceback__)
        lines = [f"line {frame.lineno}" for frame in frames if Path(frame.filename) == file]
        remarks = lines[-1:] + error.__notes__
        if isinstance(error, AttributeError) and error.name == "truth":
            remarks.append("only a method with oracle=True has it")
        return [], f"{type(error).__name__}: {error} ({'; '.join(remarks)})"


def check_name(definition: registry.Definition) -> None:
    """Raise if a plug-in file takes a name that a study would find twice."""
    other = registry.catalogue(type(definition)).get(definition.name)
    if other and not Path(definition.origin).samefile(inspect.getfile(other.function)):
        registry.catalogue(type(definition), [definition.origin])


def example(size: Setting) -> DataSet:
    rng = stream(0, "contract", size.n, size.p)
    truth = ma1(size.p, rng)
    return DataSet(normal(truth, size.n, rng), truth, held_out=normal(truth, 10, rng))


def _check_method(method: registry.Method, arguments: dict[str, Any], size: Setting) -> list[str]:
    """Estimate and path are finite, symmetric p×p and repeatable, and the data stay intact."""
    results = []
    for _ in range(2):
        given = example(size)
        data = make_data(given.Y, given.truth if method.oracle else None, stream(0, "fit"))
        arrays = {name: item for name, item in vars(data).items() if hasattr(item, "shape")}
        before = copy.deepcopy(arrays)
        estimate, path = run_fit(method, data, arguments)
        results.append([estimate.covariance, *itertools.islice(path, 3)])
        if not all(np.array_equal(arrays[name], before[name]) for name in arrays):
            raise BrokenContract("it changes its input; work on a copy")
    if not np.array_equal(results[0], results[1]):
        raise BrokenContract("the same seed gave two results; draw from data.rng")
    with_zeros = estimate.covariance if estimate.precision is None else estimate.precision
    rounding = rounding_warning(with_zeros) if method.sparse else ""
    return [*estimate.warnings, rounding] if rounding else estimate.warnings


def _check_model(model: registry.Model, arguments: dict[str, Any], size: Setting) -> list[str]:
    """The matrix is finite, symmetric p×p, positive definite and repeatable."""
    return _check_data(size, use=model.name, origin=model.origin, parameters=arguments)


def _check_distribution(
    family: registry.Distribution, arguments: dict[str, Any], size: Setting
) -> list[str]:
    """The rows are finite, n×p and repeatable."""
    options = {"use": family.name, **arguments}
    return _check_data(size, distribution=options, distribution_origin=family.origin)


def _check_data(size: Setting, **keys: Any) -> list[str]:
    usual = {"use": "ma1", "origin": ma1.__module__, "distribution_origin": normal.__module__}
    model = ModelEntry.from_keys({"name": "checked", "label": ""} | usual | keys)
    first, second = (Simulator(model, seed=0, truths=1).data_set(size, 0) for _ in range(2))
    if not np.array_equal(first.Y, second.Y):
        raise BrokenContract("the same seed gave two results; draw from rng")
    return []


def _check_metric(metric: registry.Metric, arguments: dict[str, Any], size: Setting) -> list[str]:
    """It gives one repeatable number or None, also for a singular and for a diagonal estimate."""
    entry = MetricEntry.declared_as(metric)
    entry.parameters.update(arguments)
    scorer, data = Scorer([entry]), example(size)
    S = data.Y.T @ data.Y / size.n
    for estimate in S, np.diag(np.diag(S)):
        stored_fit = StoredFit({"roc": [[0, 0.5], [0.1, 1]]}, estimate)
        if scorer.scores(stored_fit, data) != scorer.scores(stored_fit, data):
            raise BrokenContract("the same estimate gave two scores")
    return []


_CHECKS: dict[type, Callable[..., list[str]]] = {
    registry.Method: _check_method,
    registry.Model: _check_model,
    registry.Distribution: _check_distribution,
    registry.Metric: _check_metric,
}
