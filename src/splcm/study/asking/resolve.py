"""From the keys of a study file to a `Study` in which every name and parameter exists."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from splcm import registry
from splcm.registry import Catalogue
from splcm.study.asking import entries, exhibits
from splcm.study.asking.comparison import with_comparison
from splcm.study.asking.design import (
    STANDARD_METRICS,
    AnyEntry,
    MethodEntry,
    MetricEntry,
    ModelEntry,
    Setting,
    Study,
    StudyError,
    blaming,
    numbered,
)
from splcm.study.asking.parameters import Keys, unknown
from splcm.study.asking.studyfile import (
    all_keys,
    check_form,
    describes_a_simulation,
    entry_name,
    parent_name,
)

_MOST_ENTRIES, _MOST_CELLS, _MOST_FITS = 5000, 100_000, 10_000_000


def resolve(given: Mapping[str, Any]) -> Study:
    """The study that `given` describes."""
    keys = all_keys(given)
    check_form(keys)
    _check_applications_name(keys, given)
    plugins = tuple(dict.fromkeys(map(_portable, keys["plugins"])))
    catalogue = Catalogue(plugins)
    with blaming("plugins"):
        for kind in registry.KINDS:
            catalogue.added(kind)
    methods = _entries("methods", keys["methods"], catalogue, entries.method_entries)
    models = _entries("models", keys["models"], catalogue, entries.model_entries)
    settings, models = _sizes(entries.sizes(keys["settings"]), models)
    cells = len(methods) * sum(len(model.settings or settings) for model in models)
    _check_limit(cells, _MOST_CELLS, "combinations of a method, a model and a size")
    _check_main_metric(keys, catalogue)
    metrics = _entries("metrics", _all_metrics(keys, models), catalogue, entries.metric_entries)
    tables, figures = keys.pop("tables"), keys.pop("figures")
    keys |= {
        "seed": "paper" if keys["seed"] == "paper" else int(keys["seed"]),
        "replicates": int(keys["replicates"]),
        "roc_replicates": int(keys["roc_replicates"]),
        "settings": settings,
        "models": models,
        "methods": methods,
        "metrics": _standard_first(metrics, keys.get("target") == "precision"),
        "reference": _reference(keys["reference"], methods, "reference" in given),
        "plugins": plugins,
        "extras": tuple(keys["extras"]),
        "parent": parent_name(given),
        "validation": int(keys.get("validation", 0)),
    }
    study = Study(**keys)
    _check_every_method_runs(study)
    _check_limit(study.fit_count(), _MOST_FITS, "fits")
    study = replace(
        study,
        truths=int(keys["truths"] or study.most_replicates()),
        tables=exhibits.tables(tables, study),
        chosen_figures=exhibits.figures(figures, study, catalogue),
    )
    (main,) = (metric for metric in study.metrics if metric.name == study.main_metric)
    if not any(map(main.applies_to, models)):
        raise StudyError(f"main_metric: {main.name} applies to none of the study's models")
    if isinstance(study.published, str):
        with blaming("published"):
            study = with_comparison(study, _portable(study.published))
    return study


def _check_limit(count: int, limit: int, things: str) -> None:
    if count > limit:
        raise StudyError(f"the study has {count:,} {things}; the limit is {limit:,}")


def _check_applications_name(keys: Keys, given: Mapping[str, Any]) -> None:
    """Applications with the study's own name take over its folder, so it can have no simulation."""
    name = keys["applications"].get("name", "applications")
    if name.casefold() == keys["name"].casefold() and describes_a_simulation(given):
        raise StudyError(
            f"applications.name: the simulation also writes to results/{name}/; choose another name"
        )


def _portable(path: str) -> str:
    return os.path.normpath(path.replace("\\", "/"))


def _entries(
    key: str, items: list[Any], catalogue: Catalogue, make: Callable[..., Iterable[AnyEntry]]
) -> tuple[AnyEntry, ...]:
    found: list[AnyEntry] = []
    names, labels = set(), set()
    for index, item in enumerate(items):
        with blaming(f"{key}[{index}]"):
            fields = {"name": item} if isinstance(item, str) else dict(item)
            if not fields.keys() & {"name", "use"}:
                raise ValueError("needs a `name`, as in {name: mine, use: splcm, penalty: mcp}")
            name = fields.pop("name", fields.get("use"))
            points = list(make(catalogue, name, fields))
            # Names become file names, and some file systems ignore case.
            if name.casefold() in names:
                raise ValueError(f"the name {name!r} is used twice; give each its own `name`")
            if points[0].label in labels:
                raise ValueError(f"the label {points[0].label!r} is used twice; set a `label`")
            names.add(name.casefold())
            labels.add(points[0].label)
            found += points
            _check_limit(len(found), _MOST_ENTRIES, f"{key} so far, counting each swept point")
    return tuple(found)


def _sizes(
    common: tuple[Setting, ...], models: tuple[ModelEntry, ...]
) -> tuple[tuple[Setting, ...], tuple[ModelEntry, ...]]:
    """The sizes of all models together, and the models.

    If one model has sizes of its own, the others get the `common` ones as their `settings`, because
    a model without `settings` runs at every size of the study.
    """
    if not any(model.settings for model in models):
        return common, models
    models = tuple(replace(model, settings=model.settings or common) for model in models)
    return tuple(dict.fromkeys(size for model in models for size in model.settings)), models


def _all_metrics(keys: Keys, models: Sequence[ModelEntry]) -> list[Any]:
    """The file's metrics, followed by those that the study has without listing them.

    The file's come first so that a message about `metrics[2]` points at the file's third.
    """
    listed = keys["metrics"]
    for index, item in enumerate(listed):
        if isinstance(item, dict) and entry_name(item) in STANDARD_METRICS:
            raise StudyError(f"metrics[{index}]: {entry_name(item)} is standard; use another name")
    implied = list(STANDARD_METRICS)
    if any(model.data for model in models):
        implied.append("held_out")
    if main := keys.get("main_metric"):
        implied.append(main)
    return listed + [name for name in dict.fromkeys(implied) if name not in map(entry_name, listed)]


def _check_main_metric(keys: Keys, catalogue: Catalogue) -> None:
    name = keys.get("main_metric")
    if name and name not in map(entry_name, keys["metrics"]):
        with blaming("main_metric"):
            entries.find(catalogue, registry.Metric, name)


def _standard_first(metrics: Sequence[MetricEntry], of_inverses: bool) -> tuple[MetricEntry, ...]:
    """With `of_inverses`, the built-in norms compare precision matrices."""
    by_name = {metric.name: metric for metric in metrics}
    for metric in metrics:
        if of_inverses and metric.origin == "splcm.metrics.norms":
            by_name[metric.name] = replace(metric, of="precision")
    standard = [by_name.pop(name) for name in STANDARD_METRICS]
    return (*standard, *by_name.values())


def _reference(name: str, methods: Sequence[MethodEntry], explicit: bool) -> str:
    """The study's choice, or its first point if it is swept.

    An inherited choice that the study lacks gives way to the first method that is no oracle.
    """
    ordered = sorted(methods, key=lambda method: method.oracle)
    chosen = [method for method in ordered if name in (method.name, method.id)]
    if not chosen and explicit:
        raise StudyError(f"reference: {unknown('method', name, [m.name for m in ordered])}")
    return (chosen or ordered)[0].id


def _check_every_method_runs(study: Study) -> None:
    for index, method in numbered(study.methods):
        with blaming(f"methods[{index}]"):
            for size in method.settings:
                if size not in study.settings:
                    raise ValueError(
                        f"settings: n = {size.n}, p = {size.p} is not a size of the study"
                    )
            is_idle = not any(study.models_at(size, method) for size in study.settings)
            # The default list of methods has a built-in oracle, which a study of real data skips.
            if is_idle and (method.is_users or method.settings or not study.fit_count()):
                raise ValueError("an oracle needs a truth, which real data does not have")
