"""The look-up of what is built in, installed under the entry point, or in a study's files."""

import importlib
import pkgutil
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from splcm.registry.declaring import MARK, Definition, Distribution, Method, Metric, Model
from splcm.registry.loading import is_file, is_r_file, load

ENTRY_POINT_GROUP = "splcm.plugins"
KINDS = (Method, Model, Distribution, Metric)

# No plug-in may take these names. Any other built-in gives way to a plug-in of the same name, so
# that a study still runs after a release adds a built-in.
_RESERVED: dict[type, str] = {
    Method: "adaptive_threshold clime hard_threshold ledoit_wolf mle_oracle nonlinear_shrinkage "
    "pd_l1 pendual proxcov sample scad_threshold soft spcov splcm splcm_oracle splcm_refit",
    Model: "ar1 banded block fixed hub ma1 random scale_free unequal_variances",
    Distribution: "normal skewed t",
    Metric: "fpr frobenius held_out kl mcc off_diagonal operator positive_definite tpr",
}

D = TypeVar("D", bound=Definition)


def catalogue(kind: type[D], plugins: Iterable[str] = ()) -> dict[str, D]:
    """All of one kind, by name: the built-in ones, the installed ones and those in `plugins`."""
    return built_in(kind) | added(kind, plugins)


def built_in(kind: type[D], wanted: str = "") -> dict[str, D]:
    """The built-in ones. If a module has the `wanted` name, the others are spared their import."""
    package = f"splcm.{kind.noun()}s"
    modules = [m.name for m in pkgutil.iter_modules(importlib.import_module(package).__path__)]
    found: dict[str, D] = {}
    for module in [wanted] if wanted in modules else modules:
        found |= definitions(kind, f"{package}.{module}")
    return found


def added(kind: type[D], plugins: Iterable[str]) -> dict[str, D]:
    """The installed ones, and those in `plugins`."""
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
    return catalogue(Method, plugins)


def models(plugins: Iterable[str] = ()) -> dict[str, Model]:
    return catalogue(Model, plugins)


def definitions(kind: type[D], origin: str) -> dict[str, D]:
    """What one module or plug-in file declares. A job imports no more than this."""
    if is_r_file(origin) and not issubclass(Method, kind):
        return {}  # an R file holds one method, and asking it would start R
    found = [item for item in _declared(origin) if isinstance(item, kind)]
    return {item.name: item for item in found}


def _declared(origin: str) -> Iterator[Definition]:
    if is_file(origin) and not Path(origin).is_file():
        raise ValueError(f"there is no file {origin!r} in {Path.cwd()}")
    if is_r_file(origin):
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
