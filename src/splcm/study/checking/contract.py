"""What every plug-in must do. The tests hold the built-in ones to it, as does `splcm check`."""

import copy
import inspect
import itertools
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from splcm import registry
from splcm.data import Data, DataSet
from splcm.distributions.normal import normal
from splcm.models.ma1 import ma1
from splcm.study.asking.design import MetricEntry, ModelEntry, Setting
from splcm.study.asking.parameters import check_call
from splcm.study.reusing.store import StoredFit
from splcm.study.running import calling
from splcm.study.running.scoring import Scorer, rounding_warning
from splcm.study.running.seeds import stream
from splcm.study.running.simulation import Simulator
from splcm.study.running.worker import Failure, Worker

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


class Verdict(NamedTuple):
    """A plug-in's warnings, and a line that names the promise that it breaks, if there is one."""

    name: str
    warnings: list[str]
    problem: str


def verdicts(file: str, timeout: float) -> Iterator[Verdict]:
    """Check each plug-in in a file. Its code runs in a worker, for `timeout` seconds at a time."""
    with Worker() as worker:
        worker.call(_start)
        try:
            declared = worker.call(_declared_in, file, timeout=timeout)
        except Failure as failure:
            cause = str(failure).removeprefix("ValueError: ")
            raise ValueError(cause if file in cause else f"importing {file}: {cause}") from None
        for kind, name in declared:
            try:
                worker.call(_start)
                if kind is registry.Method:  # compiling our solvers must not count as a loop
                    worker.call(calling.prepare, file, name, timeout, None)
                yield Verdict(name, *worker.call(_verdict_here, kind, file, name, timeout=timeout))
            except Failure as failure:
                hint = "; if it is slow and does not loop, raise --timeout"
                yield Verdict(name, [], f"{failure}{hint * (failure.status == 'timeout')}")


def _start() -> None:
    """Calling this has a new worker import splcm before any time limit applies."""


def _declared_in(file: str) -> list[tuple[type[registry.Definition], str]]:
    return [(kind, name) for kind in registry.KINDS for name in registry.definitions(kind, file)]


def _verdict_here(kind: type[registry.Definition], origin: str, name: str) -> tuple[list[str], str]:
    notes = []
    other = registry.Catalogue().get(kind, name)
    if other and not Path(origin).samefile(inspect.getfile(other.function)):
        registry.Catalogue([origin]).added(kind)  # raises if an installed plug-in has the name
        notes.append(f"Note: {registry.replacement_note(kind, name, origin)}")
    try:
        return notes + check(registry.definitions(kind, origin)[name], {}), ""
    except Exception as error:
        frames = traceback.extract_tb((error.__cause__ or error).__traceback__)
        file = Path(origin).resolve()
        lines = [f"line {frame.lineno}" for frame in frames if Path(frame.filename) == file]
        remarks = lines[-1:] + getattr(error, "__notes__", [])
        if isinstance(error, AttributeError) and error.name == "truth":
            remarks.append("only a method with oracle=True has it")
        return [], f"{type(error).__name__}: {error} ({'; '.join(remarks)})"


def example(size: Setting) -> DataSet:
    rng = stream(0, "contract", size.n, size.p)
    truth = ma1(size.p, rng)
    rows, held_out, validation = (normal(truth, n, rng) for n in (size.n, 10, size.n))
    return DataSet(rows, truth, held_out=held_out, validation=validation)


def example_for(
    method: registry.Method, arguments: dict[str, Any], size: Setting, scale: float = 1
) -> Data:
    """The example as the method would receive it, with its rows multiplied by `scale`."""
    given: Any = example(size)
    truth = given.truth * scale**2 if method.sees_truth(arguments) else None
    data = DataSet(given.Y * scale, truth, validation=given.validation * scale)
    return data.for_method(stream(0, "fit"))


def _check_method(method: registry.Method, arguments: dict[str, Any], size: Setting) -> list[str]:
    """Estimate and path are finite, symmetric p×p and repeatable, and the data stay intact."""
    results = []
    for _ in range(2):
        data = example_for(method, arguments, size)
        arrays = {name: item for name, item in vars(data).items() if hasattr(item, "shape")}
        before = copy.deepcopy(arrays)
        estimate, path = calling.call(method, data, arguments)
        with_zeros = StoredFit({}, estimate.covariance, estimate.precision).with_zeros
        assert with_zeros is not None
        results.append([with_zeros, *itertools.islice(path, 3)])
        if not all(np.array_equal(arrays[name], before[name]) for name in arrays):
            raise BrokenContract("it changes its input; work on a copy")
    if not np.array_equal(results[0], results[1]):
        raise BrokenContract("the same seed gave two results; draw from data.rng")
    rounding = rounding_warning(with_zeros) if method.sparse and with_zeros is not None else ""
    return [*estimate.warnings, rounding] if rounding else estimate.warnings


def _check_model(model: registry.Model, arguments: dict[str, Any], size: Setting) -> list[str]:
    """The matrix is finite, symmetric p×p, positive definite and repeatable."""
    return _check_data(size, use=model.name, origin=model.origin, parameters=arguments)


def _check_distribution(
    family: registry.Distribution, arguments: dict[str, Any], size: Setting
) -> list[str]:
    """The rows are finite, n×p and repeatable, and differ between replicates."""
    options = {"use": family.name, **arguments}
    return _check_data(size, distribution=options, distribution_origin=family.origin)


def _check_data(size: Setting, **keys: Any) -> list[str]:
    usual = {"use": "ma1", "origin": ma1.__module__, "distribution_origin": normal.__module__}
    model = ModelEntry.from_keys({"name": "checked", "label": ""} | usual | keys)
    first, again, second = (Simulator(model, seed=0, truths=1).data_set(size, r) for r in (0, 0, 1))
    if not np.array_equal(first.Y, again.Y):
        raise BrokenContract("the same seed gave two results; draw from rng")
    require_different(first, second)
    return []


def require_different(first: DataSet, second: DataSet) -> None:
    """Raise if two replicates with one truth have the same rows."""
    if np.array_equal(first.Y, second.Y):
        raise BrokenContract(
            "the replicates are copies of each other; draw from the argument `rng`, and set no "
            "seed of your own"
        )


def _check_metric(metric: registry.Metric, arguments: dict[str, Any], size: Setting) -> list[str]:
    """The metric gives one repeatable number or None, even for a singular or diagonal estimate."""
    entry = MetricEntry.declared_as(metric)
    entry.parameters.update(arguments)
    scorer, data = Scorer([entry]), example(size)
    S = data.Y.T @ data.Y / size.n
    for estimate in S, np.diag(np.diag(S)):
        stored_fit = StoredFit({"roc": [[0, 0.5], [0.1, 1]]}, estimate)
        if scorer.scores(stored_fit, data) != scorer.scores(stored_fit, data):
            raise BrokenContract("the same estimate gave two scores")
    return []


def _check_figure(figure: registry.Figure, arguments: dict[str, Any], size: Setting) -> list[str]:
    """The function can be called with the results alone. What it draws depends on the study."""
    check_call(figure, arguments)
    return []


_CHECKS: dict[type, Callable[..., list[str]]] = {
    registry.Method: _check_method,
    registry.Model: _check_model,
    registry.Distribution: _check_distribution,
    registry.Metric: _check_metric,
    registry.Figure: _check_figure,
}
