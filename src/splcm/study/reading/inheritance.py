"""Where the keys that a study file leaves out come from.

- With `extends`, they come from that study, and the file's entries are added to its lists.
- A file with neither a name nor a seed of its own joins the paper study. Its lists replace the
  paper's, and a bare name in them stands for the paper's entry.
- Any other file takes `defaults.yaml`.
"""

import copy
import functools
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from splcm.study.design import Entry, StudyError
from splcm.study.reading.files import as_meant, read_keys
from splcm.study.reading.spelling import unknown
from splcm.study.shipped import study_files

Keys = dict[str, Any]

_NAMED_LISTS = ("methods", "models", "metrics", "tables")


def all_keys(given: Mapping[str, Any], extending: tuple[Path, ...] = ()) -> Keys:
    """The given keys and those that they inherit. `extending` holds the files on the way here."""
    keys = as_meant(given)
    if "extends" in keys:
        return _merged(_parent(keys.pop("extends"), extending), keys, adding=True)
    defaults = read_keys(Path(__file__).with_name("defaults.yaml"))
    if keys.get("name", "paper") == "paper" and keys.get("seed", "paper") == "paper":
        defaults |= copy.deepcopy(_paper())
    elif keys.get("name", "paper") != "paper":
        defaults["extras"] = []  # it has not asked for the paper's further figures
    return _merged(defaults, keys, adding=False)


def parent_name(given: Mapping[str, Any]) -> str:
    """The `name` of the study that is extended, if there is one."""
    return all_keys({"extends": given["extends"]})["name"] if "extends" in given else ""


def replaces_the_paper_study(given: Mapping[str, Any]) -> bool:
    """Whether a study with no name of its own has other data sets than the paper study."""
    keys, paper = all_keys(given), _paper()
    design = ("seed", "replicates", "truths", "settings", "models")
    is_nameless = "name" not in given and keys["name"] == "paper"
    return is_nameless and any(keys[key] != paper[key] for key in design)


def has_paper_conventions(method: Entry) -> bool:
    """Whether the entry is a method with the parameters that the paper study gives it."""
    is_plain = method.use == method.name and not method.point
    return is_plain and {"name": method.name, **method.parameters} in [
        {key: value for key, value in entry.items() if key not in ("label", "citation")}
        for entry in _paper()["methods"]
        if isinstance(entry, dict)
    ]


@functools.cache
def _paper() -> Keys:
    return as_meant(read_keys(study_files()["paper"]))


def _parent(name: Any, extending: tuple[Path, ...]) -> Keys:
    """The keys of a shipped study or a file. A parent's own parent is looked for beside it."""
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
    keys = read_keys(path)
    return all_keys(_with_its_files(keys, "", path.parent), (*extending, path))


def _with_its_files(value: Any, key: str, folder: Path) -> Any:
    """A parent in another folder brings the plug-ins and data files that lie there."""
    if isinstance(value, dict):
        return {name: _with_its_files(item, name, folder) for name, item in value.items()}
    if isinstance(value, list):
        return [_with_its_files(item, key, folder) for item in value]
    is_path = key in ("plugins", "file", "conda", "published") and isinstance(value, str)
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
