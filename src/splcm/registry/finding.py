"""The look-up of what is built in, installed under the entry point, or in a study's files."""

import importlib
import pkgutil
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from splcm.registry.declaring import MARK, Definition, Method, Model
from splcm.registry.loading import is_file, load

ENTRY_POINT_GROUP = "splcm.plugins"

D = TypeVar("D", bound=Definition)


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
    module = load(origin)
    for value in vars(module).values():
        item = getattr(value, MARK, None)
        # A function imported from elsewhere is declared there, unless a package re-exports it.
        if isinstance(item, Definition) and f"{item.origin}.".startswith(f"{module.__name__}."):
            yield replace(item, origin=origin) if is_file(origin) else item
