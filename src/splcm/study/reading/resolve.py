"""From the keys of a study file to a `Study` whose every name and parameter exists."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from splcm import registry
from splcm.registry.sklearn_method import estimator_method, is_import_path
from splcm.study.design import Entry, MethodEntry, ModelEntry, Setting, Study, StudyError
from splcm.study.drawing.distributions import DISTRIBUTIONS
from splcm.study.reading.inheritance import all_keys
from splcm.study.reading.schema import check_form
from splcm.study.reading.signatures import checked_parameters
from splcm.study.reading.spelling import pick, unknown

_KEYS = ("name", "use", "label")
_YOUR_OWN = "One of your own needs @splcm.{}, and its file under `plugins`."


class Catalogue:
    """The methods and models that a study with these plug-ins can use."""

    def __init__(self, plugins: Sequence[str]) -> None:
        with blaming("plugins"):
            self._methods, self._models = registry.methods(plugins), registry.models(plugins)

    def method(self, use: str) -> registry.Method:
        if is_import_path(use):
            return estimator_method(use)
        return pick("method", use, self._methods, _YOUR_OWN.format("method"))

    def model(self, use: str) -> registry.Model:
        return pick("model", use, self._models, _YOUR_OWN.format("model"))


@contextmanager
def blaming(key: str) -> Iterator[None]:
    """Report a problem as one line that starts with the key at fault."""
    try:
        yield
    except Exception as error:  # users' models run in here, and may raise anything
        kind = "" if isinstance(error, ValueError | OSError) else f"{type(error).__name__}: "
        raise StudyError(" ".join(f"{key}: {kind}{error}".split())) from error


def resolve(given: Mapping[str, Any]) -> Study:
    """The study that `given` describes."""
    keys = all_keys(given)
    check_form(keys)
    plugins = tuple(dict.fromkeys(map(_portable, keys["plugins"])))
    catalogue = Catalogue(plugins)
    methods = _entries("methods", keys, catalogue, _method)
    keys["truths"] = keys["truths"] or keys["replicates"]
    keys |= {key: int(keys[key]) for key in ("replicates", "truths", "roc_replicates")}
    if keys["seed"] != "paper":
        keys["seed"] = int(keys["seed"])
    keys |= {
        "settings": tuple(Setting(int(size["n"]), int(size["p"])) for size in keys["settings"]),
        "models": _entries("models", keys, catalogue, _model),
        "methods": methods,
        "reference": _reference(keys["reference"], methods, "reference" in given),
        "plugins": plugins,
        "extras": tuple(keys["extras"]),
    }
    return Study(**keys)


def _portable(path: str) -> str:
    return os.path.normpath(path.replace("\\", "/"))


def _entries(key: str, keys: dict[str, Any], catalogue: Catalogue, make: Callable[..., Any]) -> Any:
    entries: list[Entry] = []
    for index, item in enumerate(keys[key]):
        with blaming(f"{key}[{index}]"):
            fields = {"name": item} if isinstance(item, str) else dict(item)
            if not fields.keys() & {"name", "use"}:
                raise ValueError("needs a `name`, as in {name: mine, use: splcm, penalty: mcp}")
            name = fields.pop("name", fields.get("use"))
            entry = make(catalogue, name, fields.pop("use", name), fields)
            for other in entries:
                # Names become file names, and some file systems ignore case.
                if other.name.casefold() == entry.name.casefold():
                    raise ValueError(f"the name {name!r} is used twice; give each its own `name`")
                if other.label == entry.label:
                    raise ValueError(f"the label {entry.label!r} is used twice; set a `label`")
            entries.append(entry)
    return tuple(entries)


def _method(catalogue: Catalogue, name: str, use: str, fields: dict[str, Any]) -> MethodEntry:
    method = catalogue.method(use)
    described = {
        "label": fields.pop("label", method.label if name == use else name),
        "citation": fields.pop("citation", method.citation),
        "sparse": fields.pop("sparse", method.sparse),
    }
    parameters = checked_parameters(use, method.function, fields, 1, _KEYS)
    return MethodEntry(name=name, use=use, oracle=method.oracle, parameters=parameters, **described)


def _model(catalogue: Catalogue, name: str, use: str, fields: dict[str, Any]) -> ModelEntry:
    model = catalogue.model(use)
    label = fields.pop("label", model.label if name == use else name)
    options = fields.pop("distribution", "normal")
    options = {"use": options} if isinstance(options, str) else dict(options)
    family = options.pop("use")
    options = checked_parameters(family, pick("distribution", family, DISTRIBUTIONS), options, 2)
    return ModelEntry(
        name=name,
        use=use,
        label=label,
        parameters=checked_parameters(use, model.function, fields, 2, (*_KEYS, "distribution")),
        distribution={"use": family, **options},
    )


def _reference(name: str, methods: Sequence[MethodEntry], explicit: bool) -> str:
    """The study's choice. The inherited one gives way to the first method that is no oracle."""
    names = [method.name for method in sorted(methods, key=lambda method: method.oracle)]
    if name not in names and explicit:
        raise StudyError(f"reference: {unknown('method', name, names)}")
    return name if name in names else names[0]
