"""Checking the form of a study's keys."""

from typing import Any

import jsonschema

from splcm.study.design import StudyError
from splcm.study.reading.files import read_keys
from splcm.study.reading.spelling import unknown
from splcm.study.reading.sweeps import sweep_hint
from splcm.study.shipped import ROOT

_SIZES = (".n", ".p")


def check_form(keys: dict[str, Any]) -> None:
    schema = read_keys(ROOT / "workflow" / "schemas" / "study.schema.yaml")
    if errors := list(jsonschema.Draft202012Validator(schema).iter_errors(keys)):
        raise StudyError(_describe(min(errors, key=lambda e: e.validator == "required")))


def _describe(error: Any) -> str:
    place = "".join(f"[{k}]" if isinstance(k, int) else f".{k}" for k in error.absolute_path)
    if error.validator == "additionalProperties":
        known = error.schema["properties"]
        problem = unknown("key", next(key for key in error.instance if key not in known), known)
    elif error.validator in ("pattern", "not"):
        problem = f"{error.instance!r} is not allowed; {error.schema['description']}"
    elif error.validator == "enum" and isinstance(error.instance, str):
        problem = unknown("value", error.instance, map(str, error.validator_value))
    elif error.validator == "type" and isinstance(error.instance, list) and place[-2:] in _SIZES:
        problem = f"must be one number{sweep_hint({place[-1]: error.instance})}"
    elif error.instance is None:
        problem = "has no value"
    else:
        problem = error.message
    return f"{place[1:]}: {problem}" if place else problem
