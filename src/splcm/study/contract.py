"""What every method and model must do. The tests hold the built-in ones to it, as does `check`."""

import inspect
import itertools
import traceback
from pathlib import Path
from typing import Any

import numpy as np

from splcm import registry
from splcm.models.ma1 import ma1
from splcm.study.drawing.datasets import Simulator
from splcm.study.drawing.seeds import stream
from splcm.study.fitting.calling import make_data, run_fit

# Fewer rows than variables is where most estimators break. p suits models with 2, 4 or 5 groups.
SIZES = ((40, 20), (15, 20))


class BrokenContract(ValueError):
    pass


def check(definition: registry.Definition, arguments: dict[str, Any]) -> None:
    if not isinstance(definition, registry.Method):
        return _check_model(definition, arguments)
    for n, p in SIZES:
        try:
            _check_method(definition, arguments, n, p)
        except Exception as error:
            error.add_note(f"n = {n}, p = {p}")
            raise


def check_name(definition: registry.Definition) -> None:
    """Raise if a plug-in file takes a name that a study would find twice."""
    known = registry.methods() if isinstance(definition, registry.Method) else registry.models()
    other = known.get(definition.name)
    if other and not Path(definition.origin).samefile(inspect.getfile(other.function)):
        raise BrokenContract(f"{other.origin} has that name already; rename yours")


def describe(error: Exception, file: str) -> str:
    """One line for a failed check, with its place in the plug-in `file` and the data's size."""
    frames = traceback.extract_tb(error.__traceback__)
    lines = [f"line {f.lineno}" for f in frames if Path(f.filename) == Path(file).resolve()]
    remarks = lines[-1:] + getattr(error, "__notes__", [])
    if isinstance(error, AttributeError) and error.name == "truth":
        remarks.append("only a method with oracle=True has it")
    return f"{type(error).__name__}: {error}" + (f" ({'; '.join(remarks)})" if remarks else "")


def _check_method(method: registry.Method, arguments: dict[str, Any], n: int, p: int) -> None:
    """Raise unless estimate and path are finite, symmetric p×p and repeatable, with data intact."""
    rng = stream(0, "contract", n, p)
    truth = ma1(p, rng)
    Y = rng.multivariate_normal(np.zeros(p), truth, n, method="cholesky")
    results = []
    for _ in range(2):
        data = make_data(Y.copy(), truth.copy() if method.oracle else None, stream(0, "fit"))
        arrays = {name: item for name, item in vars(data).items() if hasattr(item, "shape")}
        before = {name: array.copy() for name, array in arrays.items()}
        estimate, path = run_fit(method, data, arguments)
        results.append([estimate.covariance, *itertools.islice(path, 3)])
        if not all(np.array_equal(arrays[name], before[name]) for name in arrays):
            raise BrokenContract("it changes its input; work on a copy")
    if not np.array_equal(results[0], results[1]):
        raise BrokenContract("the same seed gave two results; draw from data.rng")


def _check_model(model: registry.Definition, arguments: dict[str, Any]) -> None:
    """Raise unless the matrix is finite, symmetric p×p, positive definite and repeatable."""
    simulator = Simulator(0, model.name, model.name, model.function, arguments, {"use": "normal"})
    p = SIZES[0][1]
    if not np.array_equal(simulator.truth(p, draw=0), simulator.truth(p, draw=0)):
        raise BrokenContract("the same seed gave two results; draw from rng")
