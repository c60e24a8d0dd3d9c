"""Calling a method, in the process that runs it.

A change to any module that this one imports makes every stored fit stale, so it imports few.
"""

import copy
import functools
import inspect
import math
import pickle
import random
import re
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import splcm
from splcm import registry
from splcm.data import Data, DataSet, Step, as_fit
from splcm.matrices import Matrix, returned_matrix
from splcm.registry.loading import is_r_file
from splcm.registry.sklearn_method import estimator_method, is_import_path
from splcm.solvers import clock

UNREPEATABLE = "UnrepeatableWarning"
_GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)
_AMPLE_TIMEOUT = 1800  # seconds

_latest_path: Iterator[Step] = iter(())


@dataclass(frozen=True)
class Estimate:
    """What one call of a method gave. `covariance` is None if `precision` is singular."""

    covariance: Matrix | None
    precision: Matrix | None  # only if the method has its zeros there
    seconds: float
    tuning: dict[str, Any]
    at_edge: list[str]
    unconverged: str  # the first convergence warning, if there was one
    warnings: list[str]
    search: list[dict[str, Any]]


def load_method(origin: str, use: str) -> registry.Method:
    if is_import_path(use):
        registry.load(origin)
        return estimator_method(use)
    return registry.definitions(registry.Method, origin)[use]


# A worker keeps the method as it first read it, whatever happens to its file afterwards.
loaded_method = functools.cache(load_method)


def load(origin: str, use: str) -> None:
    loaded_method(origin, use)


def prepare(
    origin: str, use: str, timeout: float | None, on_compile: Callable[[], object] | None
) -> None:
    """Do the start-up work that no fit should be timed for.

    A fit compiles just the solvers that it calls. If that could use up much of its `timeout`, all
    that it might call are compiled here instead.
    """
    method = loaded_method(origin, use)
    if not is_import_path(use):
        _import_public_names(method.origin)
    if kernels := sys.modules.get(clock.KERNELS):
        kernels.before_compiling(on_compile)
        if timeout and timeout < _AMPLE_TIMEOUT:
            kernels.load_kernels()
    if start := getattr(method.function, "start", None):  # R, which the last fit may have ended
        start()


@functools.cache
def _import_public_names(origin: str) -> None:
    """Import the parts of splcm that a user's plug-in names, ahead of its first fit."""
    if not (registry.is_built_in(origin) or is_r_file(origin)):
        words = re.findall(r"\w+", inspect.getsource(registry.load(origin)))
        for name in set(words) & set(dir(splcm)):
            getattr(splcm, name)


def fit(
    origin: str,
    use: str,
    arguments: dict[str, Any],
    data: DataSet,
    rng: np.random.Generator,
    scratch: Path | None,
) -> Estimate:
    """A worker's request for one fit. `next_step` then reads that fit's path."""
    global _latest_path
    method = loaded_method(origin, use)
    estimate, _latest_path = call(method, data.for_method(rng, scratch), arguments)
    return estimate


def next_step() -> tuple[Matrix | None, dict[str, Any], list[str]]:
    """The next estimate on the latest fit's path, or None at its end, its tuning, and warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        step = next(_latest_path, None)
    if step is None:
        return None, {}, _warning_texts(caught)
    return np.asarray(step), _named_values(step.tuning), _warning_texts(caught)


def call(
    method: registry.Method, data: Data, arguments: dict[str, Any]
) -> tuple[Estimate, Iterator[Step]]:
    """The method's estimate after it has been checked, and its path, which is not yet computed."""
    arguments = copy.deepcopy(arguments)  # or one fit could change those of the next
    seed_globals(data.rng)
    before = _generator_states(method)
    with warnings.catch_warnings(record=True, action="always") as caught:
        start = clock.now()
        result = method.function(data, **arguments)
        seconds = clock.now() - start
    # The class is known by its name, since importing scikit-learn's would cost every job a second.
    unconverged = [
        str(warning.message) or "did not converge"
        for warning in caught
        if any(kind.__name__ == "ConvergenceWarning" for kind in warning.category.__mro__)
    ]
    shared = [
        f"{UNREPEATABLE}: the method draws from {name}, a generator at module level, so its "
        "results depend on the order of the fits and the number of cores; draw from data.rng"
        for name, state in _generator_states(method).items()
        if before.get(name, state) != state
    ]
    checked = as_fit(result, data.p)
    has_zeros_in_precision = checked.covariance is None or method.zeros_of(checked) == "precision"
    estimate = Estimate(
        checked.covariance,
        checked.precision if has_zeros_in_precision else None,
        seconds,
        _named_values(checked.tuning),
        [str(name) for name in checked.at_edge],
        unconverged[0] if unconverged else "",
        _warning_texts(caught) + shared,
        [_named_values(record) for record in checked.search if isinstance(record, Mapping)],
    )
    path = () if checked.path is None else checked.path
    return estimate, (Step.of(returned_matrix(x, data.p), getattr(x, "tuning", {})) for x in path)


def seed_globals(rng: np.random.Generator) -> None:
    """Seed the global generators, which a plug-in's libraries may use, without advancing `rng`."""
    seed = int(rng.spawn(1)[0].integers(2**32))
    np.random.seed(seed)  # noqa: NPY002
    random.seed(seed)


def _generator_states(method: registry.Method) -> dict[str, bytes]:
    """The state of each random generator that the method's module holds, by its name."""
    names = getattr(method.function, "__globals__", {})
    return {name: pickle.dumps(x) for name, x in names.items() if type(x) in _GENERATORS}


def _warning_texts(caught: list[warnings.WarningMessage]) -> list[str]:
    """Each different warning, which is also printed for the job's log."""
    texts = list(dict.fromkeys(f"{w.category.__name__}: {w.message}" for w in caught))
    for text in texts:
        print(text, file=sys.stderr)
    return texts


def _named_values(values: Mapping[Any, Any]) -> dict[str, Any]:
    return {str(name): _for_json(value) for name, value in values.items()}


def _for_json(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    return value if isinstance(value, int | float) and math.isfinite(value) else str(value)
