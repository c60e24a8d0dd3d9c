"""From one item of `methods`, `models` or `metrics` to its entries, one for each swept point."""

import itertools
import re
import shlex
import shutil
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

from splcm import registry
from splcm.registry import Catalogue, program_method
from splcm.registry.program_method import INPUTS, OUTPUTS, PLACEHOLDER
from splcm.registry.sklearn_method import estimator_method, is_import_path
from splcm.study.asking import columns
from splcm.study.asking.design import (
    RENAMED_METRICS,
    MethodEntry,
    MetricEntry,
    ModelEntry,
    Setting,
    blaming,
    visible,
)
from splcm.study.asking.parameters import (
    Keys,
    accepted,
    check_call,
    check_points,
    combinations,
    is_sweep,
    pick,
    sweep_hint,
    unknown,
)

_MOST_SIZES = 1000
_KEYS = ("name", "use", "label")
# These keys say how an entry runs, so the plug-in never receives them.
_METHOD_KEYS = ("command", "conda", "settings")
_MODEL_KEYS = ("data", "settings", "replicates")
_SHELL_OPERATORS = {"|", "||", "&&", ";", "<", ">", ">>", "2>", "2>&1"}


def find(catalogue: Catalogue, kind: type[registry.D], use: str) -> registry.D:
    """The plug-in of this name, or the method for a scikit-learn class with this import path."""
    if kind is registry.Method and is_import_path(use):
        return cast(registry.D, estimator_method(use))
    if kind is registry.Metric and use not in catalogue.added(kind):
        use = RENAMED_METRICS.get(use, use)
    hint = f"One of your own needs @splcm.{kind.noun()}, and its file under `plugins`."
    return catalogue.get(kind, use) or pick(kind.noun(), use, catalogue.all(kind), hint)


def method_entries(catalogue: Catalogue, name: str, fields: Keys) -> Iterator[MethodEntry]:
    use = fields.pop("use", None)
    _refuse_clashes(catalogue.get(registry.Method, use or name), fields, _METHOD_KEYS)
    is_program = "command" in fields and not use
    if is_program:
        (method,) = registry.definitions(registry.Method, program_method.__name__).values()
    else:
        method = find(catalogue, registry.Method, use or name)
    described: Keys = _names(name, method, fields) | {
        "citation": fields.pop("citation", method.citation),
        "sparse": fields.pop("sparse", method.sparse),
        "settings": _own_sizes(fields),
    }
    if any(size.replicates for size in described["settings"]):
        raise ValueError("methods share their data sets, so give `replicates` to a size or a model")
    if "conda" in fields:
        described["conda"] = _environment_file(fields.pop("conda"), is_program)
    for parameters, point in combinations(fields):
        if is_program:
            _check_command(parameters, has_environment="conda" in described)
        check_call(method, parameters, (*_KEYS, "citation", "sparse", "settings"))
        oracle, swept = method.sees_truth(parameters), _columns("method", point)
        yield MethodEntry(parameters=parameters, oracle=oracle, point=swept, **described)


def model_entries(catalogue: Catalogue, name: str, fields: Keys) -> Iterator[ModelEntry]:
    model = catalogue.get(registry.Model, fields.get("use", name))
    _refuse_clashes(model, fields, _MODEL_KEYS)
    if model and "replicates" in fields and accepted(model) is None:
        raise ValueError(
            f"`replicates` is a key of the entry, but {model.name} takes any keyword and might "
            "expect it; name the function's parameters"
        )
    extent: Keys = {"settings": _own_sizes(fields), "replicates": _replicates(fields)}
    if "data" in fields:
        yield replace(_real_entry(name, fields), **extent)
        return
    model = find(catalogue, registry.Model, fields.pop("use", name))
    described = _names(name, model, fields) | extent
    rows = list(_distributions(catalogue, fields.pop("distribution", "normal")))
    truths = list(combinations(fields))
    check_points(len(truths) * len(rows))
    for (parameters, point), (family, options, more) in itertools.product(truths, rows):
        check_call(model, parameters, (*_KEYS, "distribution", *_MODEL_KEYS))
        yield ModelEntry(
            parameters=parameters,
            point=_columns("model", point) | _columns("distribution", more),
            distribution={"use": family.name, **options},
            distribution_origin=family.origin,
            description=f"{model.summary.rstrip('.')}. {family.summary}",
            **described,
        )


def metric_entries(catalogue: Catalogue, name: str, fields: Keys) -> Iterator[MetricEntry]:
    metric = find(catalogue, registry.Metric, fields.pop("use", name))
    if name in columns.NOT_METRICS or name.startswith(columns.TUNING_PREFIX):
        raise ValueError(f"the results already have a column {name!r}; rename the metric")
    described = _names(name, metric, fields)
    if any(map(is_sweep, fields.values())):
        raise ValueError("a metric cannot be swept; list it once for each value, with a `name`")
    sample = {"S": None} if metric.asks_for_sample else {}
    check_call(metric, sample | fields, _KEYS)
    yield replace(MetricEntry.declared_as(metric), parameters=fields, **described)


def sizes(settings: Any) -> tuple[Setting, ...]:
    """The sizes of a list of `settings`."""
    if not isinstance(settings, list) or not settings:
        raise ValueError("settings must be a list such as [{n: 50, p: 20}]")
    found: dict[Setting, None] = {}
    for index, keys in enumerate(settings):
        with blaming(f"settings[{index}]"):
            if not isinstance(keys, dict) or keys.keys() - {"replicates"} != {"n", "p"}:
                raise ValueError("must have the keys n and p")
            keys = dict(keys)
            replicates = _replicates(keys)
            for size, point in combinations(keys):
                n, p = _whole(size, "n"), _whole(size, "p")
                setting = Setting(n, p, tuple(sorted(point)), replicates)
                if setting in found:
                    raise ValueError(f"n = {setting.n}, p = {setting.p} is listed twice")
                found[setting] = None
            if len(found) > _MOST_SIZES:
                raise ValueError(
                    f"brings the sizes to {len(found):,}; the limit is {_MOST_SIZES:,}"
                )
    return tuple(found)


def _own_sizes(fields: Keys) -> tuple[Setting, ...]:
    return sizes(fields.pop("settings")) if "settings" in fields else ()


def _replicates(fields: Keys) -> int | None:
    """Take the key `replicates` out of a size or a model."""
    if "replicates" not in fields:
        return None
    value = fields.pop("replicates")
    if not columns.is_number(value) or value < 1 or value % 1 != 0:
        raise ValueError(f"replicates must be a whole number of at least 1, not {value!r}")
    return int(value)


def _whole(size: Keys, name: str) -> int:
    value = size[name]
    if not isinstance(value, int | float) or value < 2 or value % 1 != 0:
        hint = sweep_hint({name: value})
        raise ValueError(f"{name} must be a whole number of at least 2, not {value!r}{hint}")
    return int(value)


def _distributions(
    catalogue: Catalogue, given: str | Keys
) -> Iterator[tuple[registry.Distribution, Keys, Keys]]:
    """The distribution, its parameters and its swept values, for each point."""
    keys = {"use": given} if isinstance(given, str) else dict(given)
    family = find(catalogue, registry.Distribution, keys.pop("use"))
    for options, point in combinations(keys):
        check_call(family, options)
        yield family, options, point


def _real_entry(name: str, fields: Keys) -> ModelEntry:
    label, data = _label(fields.pop("label", name)), fields.pop("data")
    if fields:
        raise ValueError(
            f"real data takes no {min(fields)!r}, only name, label, settings and replicates"
        )
    data = {"use": data} if isinstance(data, str) else data
    if not isinstance(data, dict) or len(data.keys() & {"use", "file"}) != 1:
        raise ValueError("data must be the name of a data set, or {file: PATH}")
    description = (
        f"Real data from {data.get('file', data.get('use'))}. Each replicate draws n rows and p "
        "columns, and holds out the other rows. All are centred and scaled by the n rows."
    )
    return ModelEntry(name=name, use="data", data=data, description=description, **label)


def _names(name: str, definition: registry.Definition, fields: Keys) -> Keys:
    label = fields.pop("label", definition.label if name == definition.name else name)
    return {"name": name, "use": definition.name, "origin": definition.origin} | _label(label)


def _refuse_clashes(plug_in: registry.Definition | None, fields: Keys, keys: Iterable[str]) -> None:
    """Raise if a given key could be meant for the entry or for the plug-in."""
    for key in keys:
        if plug_in and key in fields and key in (accepted(plug_in) or ()):
            raise ValueError(
                f"`{key}` is a key of the entry, and also a parameter of {plug_in.name}; "
                "rename the parameter"
            )


def _columns(kind: str, point: Keys) -> Keys:
    return {
        f"{kind}.{name}": visible(value) if isinstance(value, str) else value
        for name, value in point.items()
    }


def _label(label: Any) -> dict[str, Any]:
    """An entry's `label` and `math`. A label is plain text unless it is written {math: TEXT}."""
    if not isinstance(label, dict):
        return {"label": label, "math": False}
    text = label.get("math")
    if len(label) > 1 or not isinstance(text, str) or text.count("$") % 2 or "$" not in text:
        raise ValueError(r"label: write mathematics between dollar signs, as {math: '$\rho$ = 1'}")
    for formula in text.split("$")[1::2]:
        _check_formula(formula)
    return {"label": text, "math": True}


def _check_formula(formula: str) -> None:
    """Only what matplotlib can draw goes into LaTeX, which keeps out commands such as \\input."""
    from matplotlib.mathtext import MathTextParser

    if not formula.strip() or re.search(r"(?<!\\)[%#&]|\^\^|[^ -~]", formula):
        raise ValueError(f"label: ${formula}$ must be LaTeX mathematics in plain ASCII")
    try:
        MathTextParser("path").parse(f"${formula}$")
    except ValueError as error:
        reason = str(error).strip().splitlines()[-1]
        raise ValueError(f"label: ${formula}$ cannot be drawn: {reason}") from error


def _check_command(parameters: dict[str, Any], has_environment: bool) -> None:
    command = parameters["command"]
    words = shlex.split(command) if isinstance(command, str) else []
    if not words:
        raise ValueError("command must be text, such as 'julia fit.jl {rows} {estimate} {seed}'")
    if operators := _SHELL_OPERATORS.intersection(words):
        raise ValueError(f"command: no shell reads it, so put {min(operators)} in a script")
    used = set(PLACEHOLDER.findall(command))
    own = parameters.keys() - {"command"}
    if taken := own.intersection(INPUTS + OUTPUTS):
        raise ValueError(f"the study fills in {{{min(taken)}}} itself; rename that parameter")
    if unused := own - used:
        raise ValueError(f"the command has no placeholder {{{min(unused)}}} for that parameter")
    for word in words:  # braces within a word may belong to the program's own language
        match = PLACEHOLDER.fullmatch(word)
        if match and match[1] not in (*INPUTS, *OUTPUTS, *own):
            raise ValueError(f"command: {unknown('placeholder', match[1], [*INPUTS, *OUTPUTS])}")
    if used.isdisjoint(OUTPUTS):
        raise ValueError("command needs {estimate} or {precision}, the file for its result")
    if not has_environment and not shutil.which(words[0]):
        raise ValueError(f"command: {words[0]} is not an executable file or on the PATH")


def _environment_file(file: Any, is_program: bool) -> str:
    if not is_program:
        raise ValueError(
            "conda needs a `command`, such as 'Rscript fit.R {rows} {estimate}', since a plug-in "
            "runs in the study's own environment"
        )
    if not isinstance(file, str) or not file.endswith((".yaml", ".yml")):
        raise ValueError("conda must name an environment file that ends in .yaml")
    if not Path(file).is_file():
        raise ValueError(f"conda: there is no file {file!r} in {Path.cwd()}")
    return file
