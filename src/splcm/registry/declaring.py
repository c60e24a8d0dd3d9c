"""The decorators that declare a plug-in."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

MARK = "_splcm_definition"


@dataclass(frozen=True)
class Definition:
    """A declared function. Its `origin` is the module, or the plug-in file, that defines it."""

    name: str
    function: Callable[..., Any]
    origin: str
    label: str


@dataclass(frozen=True)
class Method(Definition):
    citation: str = ""
    oracle: bool = False
    sparse: bool = True


@dataclass(frozen=True)
class Model(Definition):
    pass


F = TypeVar("F", bound=Callable[..., Any])


def method(
    function: Any = None,
    /,
    *,
    label: str | None = None,
    citation: str = "",
    oracle: bool = False,
    sparse: bool = True,
) -> Callable[[F], F]:
    """Register `function(data, **parameters)`, which returns a matrix or a `Fit`, by its name.

    An `oracle` also receives `data.truth`. A method that is not `sparse` has no row in the table
    of true and false positive rates. Without options, the parentheses may be left out.
    """
    return _declare(Method, function, label, citation=citation, oracle=oracle, sparse=sparse)


def model(function: Any = None, /, *, label: str | None = None) -> Callable[[F], F]:
    """Register `function(p, rng, **parameters)`, which returns a true covariance, by its name."""
    return _declare(Model, function, label)


def _declare(kind: type[Definition], function: Any, label: str | None, **details: Any) -> Any:
    def mark(function: F) -> F:
        if not callable(function):
            raise TypeError(f"give the label by name, as label={function!r}")
        name = function.__name__
        definition = kind(name, function, function.__module__, label or name, **details)
        setattr(function, MARK, definition)
        return function

    return mark if function is None else mark(function)
