"""The present state of one dependency, which is named as "kind:name"."""

import functools
import hashlib
import importlib.util
import json
import os
import shutil
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import splcm
from splcm.study.dependencies import packages
from splcm.study.dependencies.syntax import essence

PACKAGE = Path(splcm.__file__).resolve().parent


def digest(*parts: Any) -> str:
    """A hash of JSON values, arrays and bytes."""
    text = json.dumps(parts, sort_keys=True, default=_bytes_digest)
    return hashlib.sha256(text.encode()).hexdigest()[:20]


def _bytes_digest(value: np.ndarray | bytes) -> list[Any]:
    if isinstance(value, np.ndarray):
        return [value.shape, *_bytes_digest(value.tobytes())]
    return [hashlib.sha256(value).hexdigest()]


def signature(item: str) -> str:
    """A text that changes whenever the item changes in a way that could change a result."""
    kind, _, name = item.partition(":")
    try:
        return _KINDS[kind](name) or "absent"
    except OSError:
        return "absent"


def source_hash(*parts: str) -> str:
    """A hash of these files and folders of splcm, for the cheap jobs that run no plug-in."""
    places = [PACKAGE / part for part in parts]
    files = [file for place in places for file in [place, *sorted(place.rglob("*"))]]
    return digest([f.read_bytes() for f in files if f.is_file() and "__pycache__" not in f.parts])


def _file(name: str) -> str:
    with Path(name).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:20]


def _code(name: str) -> str:
    """A Python file, and after "::" the only functions in it that were called from outside."""
    path, _, functions = name.partition("::")
    return _essence_digest(Path(path).read_bytes(), tuple(functions.split()))


@functools.cache
def _essence_digest(source: bytes, functions: tuple[str, ...]) -> str:
    try:
        return digest(essence(source, functions))
    except (SyntaxError, ValueError):
        return digest(source)


def _own_file(name: str) -> str:
    path = str(PACKAGE / name)
    return _code(path) if name.endswith((".py", ".pyi")) else _file(path)


def _listing(name: str) -> str:
    ours = ("__pycache__", "results", "figures")
    return digest(sorted(n for n in os.listdir(name) if n not in ours and n[0] != "."))  # noqa: PTH208


def _module(name: str) -> str:
    """Whether a module that could not be imported can be found now."""
    module, _, folder = name.partition("@")
    beside = importlib.machinery.PathFinder.find_spec(module, [folder])
    installed = importlib.machinery.PathFinder.find_spec(module, packages.SEARCH_PATH)
    return "present" if any(spec and spec.origin for spec in (beside, installed)) else ""


_KINDS: dict[str, Callable[[str], str | None]] = {
    "code": _code,
    "splcm": _own_file,
    "file": _file,
    "folder": _listing,
    "module": _module,
    "program": lambda name: _file(shutil.which(name) or ""),
    "python": lambda _: f"{sys.version_info.major}.{sys.version_info.minor}",
    "package": packages.python_version_of,
    "R": lambda _: packages.ask_r()[0],
    "R package": packages.r_version_of,
}
