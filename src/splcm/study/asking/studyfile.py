"""Reading a study file, and filling in the keys that it leaves out.

- With `extends`, those keys come from that study, and the file's entries are added to its lists.
- A file with neither a name nor a seed of its own joins the paper study. Its lists replace the
  paper's, and a bare name in them stands for the paper's entry.
- Any other file takes them from `defaults.yaml`.
"""

import contextlib
import copy
import functools
import json
import math
import os
import re
import reprlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from splcm.study.asking.design import Entry, StudyError, visible
from splcm.study.asking.parameters import Keys, sweep_hint, unknown
from splcm.study.asking.reading import below, holds_text, read_keys
from splcm.study.asking.shipped import ROOT, study_files
from splcm.text import without_math_marks

# In YAML 1.1, which Snakemake reads, 1e-3 is text.
_EXPONENT = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)[eE][+-]?\d+")

_NAMED_LISTS = ("methods", "models", "metrics", "tables", "figures")
_PATH_KEYS = ("plugins", "file", "conda", "published")
_SIZES = (".n", ".p")


def read_study_file(path: Path) -> Keys:
    """The keys of a study file. A file that they name may also lie beside the study file."""
    return _with_its_files(read_keys(path), "", path.parent, (*_PATH_KEYS, "extends"))


def with_numbers(value: Any, place: str = "") -> Any:
    """Keys from `--config`, with numbers and truth values where Snakemake left them as text."""
    if isinstance(value, Mapping):
        return {key: with_numbers(item, below(place, key)) for key, item in value.items()}
    if isinstance(value, list):
        return [with_numbers(item, place) for item in value]
    if isinstance(value, str) and not holds_text(place):
        with contextlib.suppress(ValueError):
            return json.loads(value.lower())
    return value


def as_meant(value: Any, place: str = "") -> Any:
    """The value in JSON's types. Names become text, and text such as 1e-3 becomes a number."""
    if isinstance(value, Mapping):
        return {
            without_math_marks(str(key)): as_meant(item, below(place, key))
            for key, item in value.items()
        }
    if isinstance(value, list | tuple):
        return [as_meant(item, place) for item in value]
    if value is None or isinstance(value, bool):
        return value
    if holds_text(place):
        return visible(without_math_marks(str(value)))
    if isinstance(value, str) and _EXPONENT.fullmatch(value):
        value = float(value)
    if isinstance(value, float) and math.isnan(value):
        raise StudyError(f"{place}: must be a number, not NaN")
    return value if isinstance(value, int | float) else without_math_marks(str(value))


def all_keys(given: Mapping[str, Any], extending: tuple[Path, ...] = ()) -> Keys:
    """The given keys and those that they inherit. `extending` lists the files that led here."""
    keys = as_meant(given)
    if "extends" in keys:
        return _merged(_parent(keys.pop("extends"), extending), keys, adding=True)
    defaults = read_keys(Path(__file__).with_name("defaults.yaml"))
    if keys.get("name", "paper") == "paper" and keys.get("seed", "paper") == "paper":
        defaults |= copy.deepcopy(_shipped("paper"))
    elif keys.get("name", "paper") != "paper":
        defaults["extras"] = []  # those figures belong to the paper
    return _merged(defaults, keys, adding=False)


def parent_name(given: Mapping[str, Any]) -> str:
    """The `name` of the study that is extended, if there is one."""
    return all_keys({"extends": given["extends"]})["name"] if "extends" in given else ""


def replaces_the_paper_study(given: Mapping[str, Any]) -> bool:
    """Whether a study with no name of its own has other data sets than the paper study."""
    keys, paper = all_keys(given), _shipped("paper")
    design = ("seed", "replicates", "truths", "settings", "models")
    is_nameless = "name" not in given and keys["name"] == "paper"
    return is_nameless and any(keys[key] != paper[key] for key in design)


def describes_a_simulation(given: Mapping[str, Any]) -> bool:
    """Whether the file, or one that it extends, says anything that only a simulation uses."""
    keys, defaults = all_keys(given), all_keys({"name": "any"})
    design = ("replicates", "settings", *_NAMED_LISTS)
    return any(key in given or keys[key] != defaults[key] for key in design)


def has_paper_conventions(method: Entry) -> bool:
    """Whether the entry has the parameters that the paper study, or `converged`, gives it."""
    is_plain = method.use == method.name and not method.point
    listed = _shipped("paper")["methods"] + _shipped("converged")["methods"]
    return is_plain and {"name": method.name, **method.parameters} in listed


@functools.cache
def _shipped(name: str) -> Keys:
    return as_meant(read_keys(study_files()[name]))


def family(path: Path) -> list[Path]:
    """A study file, the file that it extends, the one that that extends, and so on."""
    files, keys = [path], read_study_file(path)
    while "extends" in keys:
        files.append(_parent_file(keys["extends"], tuple(files[1:])))
        keys = read_keys(files[-1])
    return files


def _parent(name: Any, extending: tuple[Path, ...]) -> Keys:
    path = _parent_file(name, extending)
    keys = _with_its_files(read_keys(path), "", path.parent, _PATH_KEYS)
    return all_keys(keys, (*extending, path))


def _parent_file(name: Any, extending: tuple[Path, ...]) -> Path:
    """The file that `extends` names. If a parent extends another, that is looked for beside it."""
    if not isinstance(name, str):
        raise StudyError("extends: must be the name of one shipped study, or one file")
    folder = extending[-1].parent if extending else Path()
    shipped = study_files()
    path = folder / name.replace("\\", "/")
    if not path.is_file():
        if name not in shipped:
            missing = f"there is no file {name!r} in {folder.resolve()}"
            raise StudyError(
                f"extends: {missing if path.suffix else unknown('study', name, shipped)}"
            )
        path = shipped[name]
    if any(path.samefile(child) for child in extending):
        raise StudyError(f"extends: {name} extends itself")
    return path


def _with_its_files(value: Any, key: str, folder: Path, path_keys: tuple[str, ...]) -> Any:
    """Point each path at `folder`, if the file is there and not in the working directory."""
    if isinstance(value, dict):
        return {k: _with_its_files(item, k, folder, path_keys) for k, item in value.items()}
    if isinstance(value, list):
        return [_with_its_files(item, key, folder, path_keys) for item in value]
    is_path = key in path_keys and isinstance(value, str)
    if is_path and not Path(value).exists() and (folder / value).is_file():
        return os.path.relpath(folder / value)
    return value


def _merged(inherited: Keys, given: Keys, adding: bool) -> Keys:
    merged = inherited | given
    for key, value in given.items():
        before = inherited.get(key)
        if isinstance(value, dict) and isinstance(before, dict):
            merged[key] = _merged(before, value, adding)
        elif isinstance(value, list) and isinstance(before, list):
            if key in _NAMED_LISTS:
                merged[key] = _entries(before, value, adding)
            elif key == "plugins" and adding:
                merged[key] = before + value
    return merged


def _entries(inherited: list[Any], given: list[Any], adding: bool) -> list[Any]:
    """A bare name keeps the inherited entry of that name, and a mapping replaces it."""
    by_name = {entry_name(entry): entry for entry in inherited}
    given = [by_name.get(entry, entry) if isinstance(entry, str) else entry for entry in given]
    if not adding:
        return given
    entries = list(inherited)
    places = {name: index for index, name in enumerate(by_name)}
    for entry in given:
        if entry_name(entry) in places:
            entries[places.pop(entry_name(entry))] = entry
        else:
            entries.append(entry)
    return entries


def entry_name(entry: Any) -> str:
    return str(entry.get("name", entry.get("use")) if isinstance(entry, dict) else entry)


def check_form(keys: Keys) -> None:
    """Raise unless the keys have the form that the workflow's schema describes."""
    import jsonschema  # slow to import, and jobs do without it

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
        problem = error.message.replace(repr(error.instance), reprlib.repr(error.instance))
    return f"{place[1:]}: {problem}" if place else problem
