"""Hashes of the code that a result depends on, which Snakemake's own triggers cannot see.

Imports are followed through the syntax tree, so those inside functions count and nothing is run.
Our modules, a plug-in's package and the files beside a plug-in count by their source. Other
installed packages count by their version.
"""

import ast
import functools
import hashlib
import importlib.util
import json
import re
import sys
from collections.abc import Iterator
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

import numpy as np

import splcm
from splcm.registry import is_file
from splcm.study.fitting import is_import_path

_DESCRIPTIVE = {"label", "citation", "sparse"}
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

    def source_digest(self) -> str:
        return digest(self.sources)

    def fingerprint(self) -> str:
        return digest(self.sources, {name: _version(name) for name in self.packages})

    def _follow(self, name: str) -> None:
        """Add each module along a dotted name, which may end in attributes."""
        top, *rest = name.split(".")
        if top in sys.stdlib_module_names:
            return
        if top == "splcm" and rest and rest[0] in _public_modules():
            rest[:1] = _public_modules()[rest[0]].split(".")
        spec = _find(top) or PathFinder.find_spec(top, self._beside)
        if spec is None:  # an optional import
            return
        place = spec.origin or next(iter(spec.submodule_search_locations or ()), "")
        if top not in self._own and {"site-packages", "dist-packages"} & set(Path(place).parts):
            return self.packages.add(top)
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
        self.sources[module], imports = _analyse(path.read_bytes(), package, function)
        for name in imports:
            self._follow(name)

    def _read_r(self, path: Path) -> None:
        if path.is_file() and str(path) not in self.sources:
            text = self.sources[str(path)] = path.read_text(encoding="latin-1")
            for name in _R_SOURCE.findall(text):
                self._read_r(path.parent / name)


def _find(top: str) -> Any:
    try:
        return importlib.util.find_spec(top)
    except ValueError:  # __main__
        return None


@functools.cache
def _analyse(source: bytes, package: str, function: str | None) -> tuple[str, list[str]]:
    """The hash of what can affect a result, and the dotted names that the source imports."""
    tree = ast.parse(source)
    if function:
        _drop_other_definitions(tree, function)
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            if ast.get_docstring(node) is not None:
                del node.body[0]
            for call in _declarations(node):
                keywords = getattr(call, "keywords", [])
                keywords[:] = [key for key in keywords if key.arg not in _DESCRIPTIVE]
    return digest(ast.dump(tree)), sorted(set(_imports(tree, package)))


def _declarations(node: ast.AST) -> list[ast.expr]:
    """The `method` and `model` decorators of a node."""
    return [
        decorator
        for decorator in getattr(node, "decorator_list", [])
        if re.match(r"(\w+\.)*(method|model)(\(|$)", ast.unparse(decorator))
    ]


def _drop_other_definitions(tree: ast.Module, function: str) -> None:
    """Remove the methods and models that share a file with `function` and that nothing calls."""
    used = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)} | {function}
    tree.body = [
        node
        for node in tree.body
        if not (isinstance(node, ast.FunctionDef) and _declarations(node) and node.name not in used)
    ]


def _imports(tree: ast.Module, package: str) -> Iterator[str]:
    aliases = set()  # the names for splcm itself, whose attributes load on first use
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            for item in node.names:
                yield item.name
                if (item.name if item.asname else item.name.partition(".")[0]) == "splcm":
                    aliases.add(item.asname or "splcm")
        elif isinstance(node, ast.ImportFrom) and (package or not node.level):
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            for item in node.names:
                names = _public_modules() if (base, item.name) == ("splcm", "*") else [item.name]
                yield from (f"{base}.{name}" for name in names)
    mentions = 0
    for node in ast.walk(tree):
        mentions += isinstance(node, ast.Name) and node.id in aliases
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) in aliases:
            mentions -= 1
            yield f"splcm.{node.attr}"
    if mentions:  # as in getattr(splcm, name), which could reach anything
        yield from (f"splcm.{name}" for name in _public_modules())


@functools.cache
def _public_modules() -> dict[str, str]:
    """The module, relative to splcm, behind each public name."""
    stub = ast.parse(Path(splcm.__file__).with_suffix(".pyi").read_bytes())
    return {
        item.name: node.module
        for node in stub.body
        if isinstance(node, ast.ImportFrom) and node.module
        for item in node.names
        if item.name != node.module.partition(".")[0]
    }


@functools.cache
def _version(package: str) -> list[str]:
    from importlib import metadata

    # Searching every distribution takes a second, so try the usual name first.
    try:
        return [metadata.version({"sklearn": "scikit-learn"}.get(package, package))]
    except metadata.PackageNotFoundError:
        names = metadata.packages_distributions().get(package, [])
        return sorted(metadata.version(name) for name in names)
