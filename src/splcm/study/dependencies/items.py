"""The items, named as "kind:name", that a file or a program stands for.

Paths are relative, so that a copy of the study's folder checks its own files.
"""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from splcm.study.dependencies import packages
from splcm.study.dependencies.signatures import PACKAGE

# We cannot see what these languages load, so a script counts with its like in the same folder.
_UNOBSERVED_SCRIPTS = (".m", ".jl", ".sh")
_SITES = ("site-packages", "dist-packages")


def is_script(path: Path) -> bool:
    return path.suffix.lower() in (".py", ".r", *_UNOBSERVED_SCRIPTS)


def is_bookkeeping(path: Path) -> bool:
    """Compiled caches and packages' metadata, which libraries read for packages they never use."""
    is_metadata = any(part.endswith((".dist-info", ".egg-info")) for part in path.parts)
    return is_metadata or "__pycache__" in path.parts or path.suffix in (".nbi", ".nbc")


def installed_place(path: Path) -> tuple[Path, str] | None:
    """The site-packages folder that holds a file, and the top-level module that it belongs to."""
    for index, part in enumerate(path.parts[:-1]):
        if part in _SITES:
            return Path(*path.parts[: index + 1]), path.parts[index + 1].partition(".")[0]
    return None


def of_module(folder: Path, module: str) -> list[str]:
    """The packages that install this top-level module in the folder."""
    return [f"package:{name}" for name in packages.python_packages_in(folder).get(module, ())]


def of_file(path: Path, functions: Iterable[str]) -> Iterator[str]:
    """`functions` are the only ones that are called in a Python file, if that is known."""
    name = os.path.relpath(path)
    if path.is_relative_to(PACKAGE):
        yield f"splcm:{path.relative_to(PACKAGE)}"
    elif path.is_dir():
        yield f"folder:{name}"
    elif path.suffix == ".py":
        yield f"code:{name}::{' '.join(function.split('.')[-1] for function in functions)}"
        # A package outside site-packages has a version too.
        parents = [folder for folder in path.parents[:-1] if (folder / "__init__.py").exists()]
        for module in path, *parents:
            yield from of_module(module.parent, module.stem)
    elif path.suffix in _UNOBSERVED_SCRIPTS:
        for script in path.parent.glob(f"*{path.suffix}"):
            yield f"file:{os.path.relpath(script)}"
    else:
        yield f"file:{name}"
