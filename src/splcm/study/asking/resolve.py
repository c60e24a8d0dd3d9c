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
from splcm.study.asking.studyfile import all_keys, check_form, entry_name, parent_name


def resolve(given: Mapping[str, Any]) -> Study:
    """The study that `given` describes."""
    keys = all_keys(given)
    check_form(keys)
    plugins = tuple(dict.fromkeys(map(_portable, keys["plugins"])))
    catalogue = Catalogue(plugins)
    with blaming("plugins"):
        for kind in registry.KINDS:
            catalogue.added(kind)
    methods = _entries("methods", keys["methods"], catalogue, entries.method_entries)
    models = _entries("models", keys["models"], catalogue, entries.model_entries)
    settings, models = _sizes(entries.sizes(keys["settings"]), models)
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


def _portable(path: str) -> str:
    return os.path.normpath(path.replace("\\", "/"))


def _entries(
    key: str, items: list[Any], catalogue: Catalogue, make: Callable[..., Iterable[AnyEntry]]
) -> tuple[AnyEntry, ...]:
    found: list[AnyEntry] = []
    for index, item in enumerate(items):
        with blaming(f"{key}[{index}]"):
            fields = {"name": item} if isinstance(item, str) else dict(item)
            if not fields.keys() & {"name", "use"}:
                raise ValueError("needs a `name`, as in {name: mine, use: splcm, penalty: mcp}")
            name = fields.pop("name", fields.get("use"))
            points = list(make(catalogue, name, fields))
            for other in found:
                # Names become file names, and some file systems ignore case.
                if other.name.casefold() == name.casefold():
                    raise ValueError(f"the name {name!r} is used twice; give each its own `name`")
                if other.label == points[0].label:
                    raise ValueError(f"the label {other.label!r} is used twice; set a `label`")
            found += points
    return tuple(found)


def _sizes(
    common: tuple[Setting, ...], models: tuple[ModelEntry, ...]
) -> tuple[tuple[Setting, ...], tuple[ModelEntry, ...]]:
    """All the sizes. If any model has its own, every model is told which are its."""
    if not any(model.settings for model in models):
        return common, models
    models = tuple(replace(model, settings=model.settings or common) for model in models)
    return tuple(dict.fromkeys(size for model in models for size in model.settings)), models


def _all_metrics(keys: Keys, models: Sequence[ModelEntry]) -> list[Any]:
    """The listed metrics come first, so that a message can name one by its place in the file."""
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
