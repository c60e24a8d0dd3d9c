"""The `method` and `model` decorators, and the look-up of what they register."""

import importlib
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

F = TypeVar("F", bound=Callable[..., Any])


@dataclass(frozen=True)
class Method:
    name: str
    function: Callable[..., Any]
    label: str
    citation: str = ""
    oracle: bool = False
    sparse: bool = True


@dataclass(frozen=True)
class Model:
    name: str
    function: Callable[..., Any]
    label: str


_methods: dict[str, Method] = {}
_models: dict[str, Model] = {}


def method(
    *, label: str | None = None, citation: str = "", oracle: bool = False, sparse: bool = True
) -> Callable[[F], F]:
    """Register `function(data, **parameters)`, which returns a matrix or a `Fit`, by its name.

    An `oracle` also receives `data.truth`. A method that is not `sparse` has no row in the table
    of true and false positive rates.
    """

    def register(function: F) -> F:
        name = function.__name__
        _methods[name] = Method(name, function, label or name, citation, oracle, sparse)
        return function

    return register


def model(*, label: str | None = None) -> Callable[[F], F]:
    """Register `function(p, rng, **parameters)`, which returns a true covariance, by its name."""

    def register(function: F) -> F:
        name = function.__name__
        _models[name] = Model(name, function, label or name)
        return function

    return register


def methods() -> dict[str, Method]:
    _import_package("splcm.methods")
    return dict(_methods)


def models() -> dict[str, Model]:
    _import_package("splcm.models")
    return dict(_models)


def _import_package(name: str) -> None:
    for module in pkgutil.iter_modules(importlib.import_module(name).__path__):
        importlib.import_module(f"{name}.{module.name}")
