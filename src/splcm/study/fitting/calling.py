"""One fit, in the process that calls it."""

import copy
import importlib
import sys
import time
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from splcm import registry
from splcm.data import Data, OracleData, as_fit
from splcm.matrices import Matrix, returned_matrix
from splcm.registry.sklearn_method import estimator_method, is_import_path
from splcm.study.drawing.seeds import seed_globals


@dataclass(frozen=True)
class Estimate:
    covariance: Matrix
    seconds: float
    tuning: dict[str, Any]
    at_edge: list[str]
    unconverged: str  # the first convergence warning, if there was one


def load_method(origin: str, use: str) -> registry.Method:
    if is_import_path(use):
        return estimator_method(use)
    return registry.definitions(registry.Method, origin)[use]


def warm_up(method: registry.Method, modules: Iterable[str]) -> None:
    """Do the start-up work that no fit should be timed for."""
    for module in modules:
        importlib.import_module(module)
    if kernels := sys.modules.get("splcm.solvers.kernels"):
        kernels.load_kernels()
    if start := getattr(method.function, "start", None):  # a function in R
        start()


def make_data(Y: Matrix, truth: Matrix | None, rng: np.random.Generator) -> Data:
    data = Data.from_rows(Y, rng)
    return data if truth is None else OracleData(**vars(data), truth=truth)


def run_fit(
    method: registry.Method, data: Data, arguments: dict[str, Any]
) -> tuple[Estimate, Iterator[Matrix]]:
    """The checked estimate, and the method's path, still unread."""
    arguments = copy.deepcopy(arguments)  # one fit must not reach the next through them
    p = data.p
    seed_globals(data.rng)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        start = time.perf_counter()
        result = method.function(data, **arguments)
        seconds = time.perf_counter() - start
    # By name, since importing scikit-learn's class would cost every job a second.
    unconverged = [
        str(warning.message) or "did not converge"
        for warning in caught
        if any(kind.__name__ == "ConvergenceWarning" for kind in warning.category.__mro__)
    ]
    for text in dict.fromkeys(f"{w.category.__name__}: {w.message}" for w in caught):
        print(text, file=sys.stderr)
    fit = as_fit(result, p)
    estimate = Estimate(
        fit.covariance,
        seconds,
        {str(name): _plain(value) for name, value in fit.tuning.items()},
        [str(name) for name in fit.at_edge],
        unconverged[0] if unconverged else "",
    )
    path = () if fit.path is None else fit.path
    return estimate, (returned_matrix(step, p) for step in path)


def _plain(value: Any) -> Any:
    """A tuning value as JSON can hold it."""
    value = value.item() if isinstance(value, np.generic) else value
    return value if isinstance(value, int | float) and np.isfinite(value) else str(value)
