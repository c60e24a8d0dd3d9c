"""Hashes of the code that a result depends on, which Snakemake's own triggers cannot see.

Imports are followed through the syntax tree, so those inside functions count and nothing is run.
Our modules, a plug-in's package and the files beside a plug-in count by their source. Other
installed packages count by their version.
"""

import functools
import hashlib
import importlib.util
import json
import re
import sys
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from typing import Any

import numpy as np

from splcm.registry import is_file
from splcm.registry.sklearn_method import is_import_path
from splcm.study.syntax import analyse, public_modules

_R_SOURCE = re.compile(r"""\bsource\(\s*["']([^"']+)["']""")


def digest(*parts: Any) -> str:
    """A hash of JSON values and arrays."""
    text = json.dumps(parts, sort_keys=True, default=_array_digest)
    return hashlib.sha256(text.encode()).hexdigest()[:20]


def _array_digest(array: np.ndarray) -> list[Any]:
    return [array.shape, hashlib.sha256(array.tobytes()).hexdigest()]


def source_hash(*origins: str) -> str:
    """A hash of these modules and all that they import, blind to comments and docstrings."""
    return digest([Code(origin).fingerprint() for origin in origins])


class Code:
    """All the code behind `function` in a module or a plug-in file, or behind the whole of it."""

    def __init__(self, origin: str, function: str | None = None) -> None:
        self.sources: dict[str, str] = {}
        self.packages: set[str] = set()
        self._own = {"splcm"}
        if not is_file(origin) and not is_import_path(function or ""):
            self._own.add(origin.partition(".")[0])
        self._beside = [str(Path(origin).resolve().parent)] if is_file(origin) else []
        self._origin, self._function = origin, function
        if origin.endswith(".py"):
            self._read("", Path(origin), function)
        elif is_file(origin):
            self._read_r(Path(origin))
        else:
            self._follow(origin)

    def fingerprint(self) -> str:
        return digest(self.sources, {name: _version(name) for name in self.packages})

    def _follow(self, name: str) -> None:
        """Add each module along a dotted name, which may end in attributes."""
        top, *rest = name.split(".")
        if top in sys.stdlib_module_names:
            return
        if top == "splcm" and rest and rest[0] in public_modules():
            rest[:1] = public_modules()[rest[0]].split(".")
        spec = _find(top)
        if top not in self._own:
            if spec is not None and _is_installed(spec):
                return self.packages.add(top)
            # A file beside this plug-in wins over one that another plug-in brought in.
            beside = PathFinder.find_spec(top, self._beside)
            spec = beside if beside and (beside.origin or not spec) else spec
        module = top
        while spec is not None:
            if module not in self.sources and spec.origin:
                function = self._function if module == self._origin else None
                self._read(module, Path(spec.origin), function)
            if not rest or not spec.submodule_search_locations:
                break
            module = f"{module}.{rest[0]}"
            spec = PathFinder.find_spec(rest.pop(0), list(spec.submodule_search_locations))

    def _read(self, module: str, path: Path, function: str | None) -> None:
        if path.suffix != ".py":  # an extension module
            self.sources[module] = hashlib.sha256(path.read_bytes()).hexdigest()
            return
        package = module if path.name == "__init__.py" else module.rpartition(".")[0]
        self.sources[module], imports = analyse(path.read_bytes(), package, function)
        for name in imports:
            self._follow(name)

    def _read_r(self, path: Path) -> None:
        if path.is_file() and str(path) not in self.sources:
            text = self.sources[str(path)] = path.read_text(encoding="latin-1")
            for name in _R_SOURCE.findall(text):
                self._read_r(path.parent / name)


def _find(top: str) -> ModuleSpec | None:
    try:
        return importlib.util.find_spec(top)
    except ValueError:  # __main__
        return None


def _is_installed(spec: ModuleSpec) -> bool:
    place = spec.origin or next(iter(spec.submodule_search_locations or ()), "")
    return not {"site-packages", "dist-packages"}.isdisjoint(Path(place).parts)


@functools.cache
def _version(package: str) -> list[str]:
    from importlib import metadata

    # Searching every distribution takes a second, so try the usual name first.
    try:
        return [metadata.version({"sklearn": "scikit-learn"}.get(package, package))]
    except metadata.PackageNotFoundError:
        names = metadata.packages_distributions().get(package, [])
        return sorted(metadata.version(name) for name in names)
