"""The `method` and `model` decorators, and the look-up of what they declare."""

import hashlib
import importlib
import pkgutil
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

ENTRY_POINT_GROUP = "splcm.plugins"
_MARK = "_splcm_definition"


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
D = TypeVar("D", bound=Definition)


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
        setattr(function, _MARK, definition)
        return function

    return mark if function is None else mark(function)


def methods(plugins: Iterable[str] = ()) -> dict[str, Method]:
    """The methods that are built in, installed under the entry point, or in the given files."""
    return _by_name(Method, [*_modules("splcm.methods"), *plugins])


def models(plugins: Iterable[str] = ()) -> dict[str, Model]:
    """The models that are built in, installed under the entry point, or in the given files."""
    return _by_name(Model, [*_modules("splcm.models"), *plugins])


def definitions(kind: type[D], origin: str) -> dict[str, D]:
    """What one module or plug-in file declares. A job imports no more than this."""
    found = [item for item in _declared(origin) if isinstance(item, kind)]
    return {item.name: item for item in found}


def is_file(origin: str) -> bool:
    return origin.endswith((".py", ".R", ".r"))


def _by_name(kind: type[D], origins: list[str]) -> dict[str, D]:
    found: dict[str, D] = {}
    for origin in origins:
        for name, item in definitions(kind, origin).items():
            if (first := found.setdefault(name, item)).origin != item.origin:
                raise ValueError(
                    f"the {kind.__name__.lower()} {name!r} is defined in both {first.origin} "
                    f"and {item.origin}; rename one"
                )
    return found


def _modules(package: str) -> list[str]:
    from importlib.metadata import entry_points

    built_in = pkgutil.iter_modules(importlib.import_module(package).__path__, f"{package}.")
    installed = entry_points(group=ENTRY_POINT_GROUP)
    return [module.name for module in built_in] + [entry.module for entry in installed]


def _declared(origin: str) -> Iterator[Definition]:
    if is_file(origin) and not Path(origin).is_file():
        raise ValueError(f"there is no file {origin!r} in {Path.cwd()}")
    if origin.endswith((".R", ".r")):
        from splcm.rbridge import RFunction

        function = RFunction(Path(origin))
        yield Method(function.name, function, origin, function.name)
        return
    module = _import(origin)
    for value in vars(module).values():
        item = getattr(value, _MARK, None)
        # A function imported from elsewhere is declared there, unless a package re-exports it.
        if isinstance(item, Definition) and f"{item.origin}.".startswith(f"{module.__name__}."):
            yield replace(item, origin=origin) if is_file(origin) else item


def _import(origin: str) -> ModuleType:
    try:
        return _import_file(Path(origin)) if is_file(origin) else importlib.import_module(origin)
    except Exception as error:
        raise ValueError(f"importing {origin} raised {type(error).__name__}: {error}") from error


def _import_file(path: Path) -> ModuleType:
    path = path.resolve()
    source = path.read_bytes()
    # Plug-ins in two folders may share a file name, and one may be called random.py.
    name = f"splcm_plugin_{hashlib.sha256(bytes(path) + source).hexdigest()[:12]}"
    if name not in sys.modules:
        if str(path.parent) not in sys.path:
            sys.path.append(str(path.parent))  # it may import the files beside it
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        try:
            # Not through cached bytecode, which misses an edit made within the same second.
            exec(compile(source, path, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
