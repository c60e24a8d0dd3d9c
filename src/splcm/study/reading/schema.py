"""The keys of a study file: reading them as their author meant, and checking their form."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jsonschema
import yaml

from splcm.study.design import StudyError
from splcm.study.reading.spelling import unknown
from splcm.study.shipped import ROOT

# In YAML 1.1, which Snakemake reads, 1e-3 is text.
_EXPONENT = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)[eE][+-]?\d+")
_TEXT_KEYS = {"name", "use", "label", "citation", "reference", "file"}


class _Loader(yaml.SafeLoader):
    """Snakemake's dialect of YAML, except that a repeated key does not replace the first."""

    def compose_mapping_node(self, anchor: Any) -> yaml.MappingNode:
        node = super().compose_mapping_node(anchor)
        seen = []
        for key, _ in node.value:
            if key.value in seen:
                problem = f"the key {key.value!r} is repeated"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            seen.append(key.value)
        return node


def read_keys(path: str | Path) -> dict[str, Any]:
    """The keys of a YAML file in UTF-8, or in UTF-16 with its byte-order mark."""
    content = Path(path).read_bytes()
    try:
        keys = yaml.load(content, _Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        pasted = "; it has non-breaking spaces" if "\u00a0".encode() in content else ""
        raise StudyError(f"{path}{line}: {error.problem}{pasted}") from error
    except yaml.YAMLError as error:
        raise StudyError(f"{path} is not UTF-8 text; save it as UTF-8") from error
    if not isinstance(keys, dict):
        raise StudyError(f"{path} must hold keys such as `name: mine`, one on a line")
    return keys


def checked_keys(given: Mapping[str, Any]) -> dict[str, Any]:
    """The given keys over those of the paper study, if they fit the schema."""
    paper = read_keys(ROOT / "config" / "paper.yaml")
    keys = _merged(paper, _as_meant(given, ""))
    # A study with a name of its own has not asked for the paper's further figures.
    if keys["name"] != paper["name"] and "extras" not in given:
        keys["extras"] = []
    schema = read_keys(ROOT / "workflow" / "schemas" / "study.schema.yaml")
    if errors := list(jsonschema.Draft202012Validator(schema).iter_errors(keys)):
        raise StudyError(_describe(min(errors, key=lambda e: e.validator == "required")))
    return keys


def replaces_the_paper_study(given: Mapping[str, Any]) -> bool:
    """Whether a study with no name of its own has other data sets than the paper study."""
    paper = read_keys(ROOT / "config" / "paper.yaml")
    design = ("seed", "replicates", "truths", "settings", "models")
    return "name" not in given and any(given.get(key, paper[key]) != paper[key] for key in design)


def _merged(defaults: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    nested = {
        key: _merged(defaults[key], value)
        for key, value in given.items()
        if isinstance(value, dict) and isinstance(defaults.get(key), dict)
    }
    return defaults | given | nested


def _as_meant(value: Any, key: str) -> Any:
    """Plain JSON values, with numbers as numbers and names as text."""
    if isinstance(value, Mapping):
        return {str(name): _as_meant(item, str(name)) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_meant(item, key) for item in value]
    if value is None or isinstance(value, bool):
        return value
    if key in _TEXT_KEYS:
        return str(value)
    if isinstance(value, str) and _EXPONENT.fullmatch(value):
        value = float(value)
    if isinstance(value, float) and math.isnan(value):
        raise StudyError(f"{key}: must be a number, not NaN")
    return value if isinstance(value, int | float) else str(value)


def _describe(error: Any) -> str:
    place = "".join(f"[{k}]" if isinstance(k, int) else f".{k}" for k in error.absolute_path)
    if error.validator == "additionalProperties":
        known = error.schema["properties"]
        problem = unknown("key", next(key for key in error.instance if key not in known), known)
    elif error.validator in ("pattern", "not"):
        problem = f"{error.instance!r} is not allowed; {error.schema['description']}"
    elif error.validator == "enum" and isinstance(error.instance, str):
        problem = unknown("value", error.instance, map(str, error.validator_value))
    elif error.instance is None:
        problem = "has no value"
    else:
        problem = error.message
    return f"{place[1:]}: {problem}" if place else problem
