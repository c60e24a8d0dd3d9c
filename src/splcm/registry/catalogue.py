"""Finding a plug-in by its name, among the built-in, the installed and the listed ones."""

import importlib
import pkgutil
from collections.abc import Iterable
from typing import Any

from splcm.registry.kinds import D, Distribution, Figure, Method, Metric, Model
from splcm.registry.loading import definitions

ENTRY_POINT_GROUP = "splcm.plugins"


# No plug-in may take these names. Any other built-in gives way to a plug-in of the same name, so
# that a study still runs after a release adds a built-in.
_RESERVED: dict[type, str] = {
    Method: "adaptive_threshold clime hard_threshold ledoit_wolf mle_oracle nonlinear_shrinkage "
    "pd_l1 pendual proxcov sample scad_threshold soft spcov splcm splcm_oracle splcm_refit",
    Model: "ar1 banded block fixed hub ma1 random scale_free unequal_variances",
    Distribution: "normal skewed t",
    Metric: "fpr frobenius held_out kl mcc off_diagonal operator positive_definite tpr",
    Figure: "",
}


class Catalogue:
    """The plug-ins that a study or a command can use.

    They are built in, installed, or defined in the files and modules that `plugins` lists.
    """

    def __init__(self, plugins: Iterable[str] = ()) -> None:
        self._plugins = tuple(plugins)
        self._found: dict[type, dict[str, Any]] = {}

    def added(self, kind: type[D]) -> dict[str, D]:
        """The plug-ins that are not built in. Raises ValueError if a name is taken twice."""
        if kind not in self._found:
            self._found[kind] = _added(kind, self._plugins)
        return self._found[kind]

    def all(self, kind: type[D]) -> dict[str, D]:
        return built_in(kind) | self.added(kind)

    def get(self, kind: type[D], name: str) -> D | None:
        """The plug-in of this name, or None. An added one replaces a built-in one."""
        # Installed plug-ins may be slow to import, and none can have a reserved name.
        is_surely_built_in = name in _RESERVED[kind].split() and not self._plugins
        added = None if is_surely_built_in else self.added(kind).get(name)
        return added or built_in(kind, name).get(name)


def built_in(kind: type[D], wanted: str = "") -> dict[str, D]:
    """The built-in plug-ins. If a module has the `wanted` name, only that module is imported."""
    if kind is Figure:  # the report's own figures are not plug-ins
        return {}
    package = f"splcm.{kind.noun()}s"
    modules = [m.name for m in pkgutil.iter_modules(importlib.import_module(package).__path__)]
    found: dict[str, D] = {}
    for module in [wanted] if wanted in modules else modules:
        found |= definitions(kind, f"{package}.{module}")
    return found


def _added(kind: type[D], plugins: Iterable[str]) -> dict[str, D]:
    from importlib.metadata import entry_points

    installed = [entry.module for entry in entry_points(group=ENTRY_POINT_GROUP)]
    found: dict[str, D] = {}
    for origin in [*installed, *plugins]:
        for name, item in definitions(kind, origin).items():
            is_reserved = name in _RESERVED[kind].split()
            other = built_in(kind, name)[name] if is_reserved else found.get(name)
            if other and other.origin != item.origin:
                raise ValueError(
                    f"the {kind.noun()} {name!r} is defined in both {other.origin} "
                    f"and {item.origin}; rename one"
                )
            found[name] = item
    return found


def methods(plugins: Iterable[str] = ()) -> dict[str, Method]:
    return Catalogue(plugins).all(Method)


def models(plugins: Iterable[str] = ()) -> dict[str, Model]:
    return Catalogue(plugins).all(Model)
