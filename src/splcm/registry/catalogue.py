"""Finding a plug-in by its name, among the built-in, the installed and the listed ones.

A user's plug-in wins over a built-in of the same name, so that a study keeps its meaning when a
release adds a built-in.
"""

import importlib
import pkgutil
from collections.abc import Iterable
from typing import Any

from splcm.registry.kinds import D, Definition, Figure, Method, Metric, Model
from splcm.registry.loading import definitions, is_file

ENTRY_POINT_GROUP = "splcm.plugins"


class Catalogue:
    """The plug-ins that a study or a command can use.

    They are built in, installed, or defined in the files and modules that `plugins` lists.
    """

    def __init__(self, plugins: Iterable[str] = ()) -> None:
        self._plugins = tuple(plugins)
        self._found: dict[type, dict[str, Any]] = {}

    def added(self, kind: type[D]) -> dict[str, D]:
        """The plug-ins that are not built in. Raises ValueError if two of them share a name."""
        if kind not in self._found:
            self._found[kind] = _added(kind, self._plugins)
        return self._found[kind]

    def all(self, kind: type[D]) -> dict[str, D]:
        return built_in(kind) | self.added(kind)

    def get(self, kind: type[D], name: str) -> D | None:
        """The plug-in of this name, or None."""
        return self.added(kind).get(name) or built_in(kind, name).get(name)


def built_in(kind: type[D], wanted: str = "") -> dict[str, D]:
    """The built-in plug-ins. If a module has the `wanted` name, only that module is imported."""
    modules = _modules(kind)
    found: dict[str, D] = {}
    for module in [modules[wanted]] if wanted in modules else modules.values():
        found |= definitions(kind, module)
    return found


def is_built_in(origin: str) -> bool:
    """Whether a plug-in with this origin is one of splcm's own."""
    return origin.startswith("splcm.") and not is_file(origin)


def replacement_note(kind: type[Definition], name: str, origin: str) -> str:
    """A sentence for the user if this plug-in takes the place of a built-in one, or else ""."""
    # All but the metrics have a module of their own name, which spares importing every method.
    taken = built_in(kind) if kind is Metric else _modules(kind)
    if is_built_in(origin) or name not in taken:
        return ""
    return f"the {kind.noun()} {name!r} is the one in {origin}, not the built-in one of that name."


def _modules(kind: type[Definition]) -> dict[str, str]:
    """The import path of each module of built-in plug-ins, by its short name."""
    if kind is Figure:  # the report's own figures are not plug-ins
        return {}
    package = importlib.import_module(f"splcm.{kind.noun()}s")
    names = [module.name for module in pkgutil.iter_modules(package.__path__)]
    return {name: f"{package.__name__}.{name}" for name in names if not name.startswith("_")}


def _added(kind: type[D], plugins: Iterable[str]) -> dict[str, D]:
    from importlib.metadata import entry_points

    installed = [entry.module for entry in entry_points(group=ENTRY_POINT_GROUP)]
    found: dict[str, D] = {}
    for origin in [*installed, *plugins]:
        for name, item in definitions(kind, origin).items():
            if name in found and found[name].origin != item.origin:
                raise ValueError(
                    f"the {kind.noun()} {name!r} is defined in both {found[name].origin} "
                    f"and {item.origin}; rename one"
                )
            found[name] = item
    return found


def methods(plugins: Iterable[str] = ()) -> dict[str, Method]:
    return Catalogue(plugins).all(Method)


def models(plugins: Iterable[str] = ()) -> dict[str, Model]:
    return Catalogue(plugins).all(Model)
