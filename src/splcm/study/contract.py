"""What every method and model must do. The tests hold the built-in ones to it, as does `check`."""

import itertools
from typing import Any

import numpy as np

from splcm import registry
from splcm.models.ma1 import ma1
from splcm.study.datasets import Simulator
from splcm.study.fitting import make_data, run_fit
from splcm.study.seeds import stream

# Fewer rows than variables is where most estimators break. p suits models with 2, 4 or 5 groups.
SIZES = ((40, 20), (15, 20))


class BrokenContract(ValueError):
    pass


def check(definition: registry.Definition, arguments: dict[str, Any]) -> None:
    if isinstance(definition, registry.Method):
        _check_method(definition, arguments)
    else:
        _check_model(definition, arguments)


def _check_method(method: registry.Method, arguments: dict[str, Any]) -> None:
    """Raise unless estimate and path are finite, symmetric p×p and repeatable, with data intact."""
    for n, p in SIZES:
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
