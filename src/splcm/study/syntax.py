"""What in a Python file can affect a result, and what the file imports, without running it."""

import ast
import functools
import hashlib
import importlib.util
import re
from collections.abc import Iterator
from pathlib import Path

import splcm

_DESCRIPTIVE = {"label", "citation", "sparse"}


@functools.cache
def analyse(source: bytes, package: str, function: str | None) -> tuple[str, list[str]]:
    """The hash of what can affect a result, and the dotted names that the source imports."""
    tree = ast.parse(source)
    if function:
        _drop_other_definitions(tree, function)
    _drop_descriptions(tree)
    content = hashlib.sha256(ast.dump(tree).encode()).hexdigest()
    return content, sorted(set(_imports(tree, package)))


def _drop_descriptions(tree: ast.Module) -> None:
    """Remove docstrings, labels and citations, with any constant that serves only as one."""
    described: set[str] = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            if ast.get_docstring(node) is not None:
                del node.body[0]
            for decorator in _declarations(node):
                keywords = getattr(decorator, "keywords", [])
                described |= _names_read(decorator)
                keywords[:] = [key for key in keywords if key.arg not in _DESCRIPTIVE]
    unused = described - _names_read(tree)
    tree.body = [
        node
        for node in tree.body
        if not (
            isinstance(node, ast.Assign)
            and isinstance(node.value, ast.Constant)
            and all(getattr(target, "id", None) in unused for target in node.targets)
        )
    ]


def _names_read(tree: ast.AST) -> set[str]:
    names = (node for node in ast.walk(tree) if isinstance(node, ast.Name))
    return {name.id for name in names if isinstance(name.ctx, ast.Load)}


def _declarations(node: ast.AST) -> list[ast.expr]:
    """The `method` and `model` decorators of a node."""
    return [
        decorator
        for decorator in getattr(node, "decorator_list", [])
        if re.match(r"(\w+\.)*(method|model)(\(|$)", ast.unparse(decorator))
    ]


def _drop_other_definitions(tree: ast.Module, function: str) -> None:
    """Remove the methods and models that share a file with `function` and that nothing calls."""
    used = _names_read(tree) | {function}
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
                names = public_modules() if (base, item.name) == ("splcm", "*") else [item.name]
                yield from (f"{base}.{name}" for name in names)
    mentions = 0
    for node in ast.walk(tree):
        mentions += isinstance(node, ast.Name) and node.id in aliases
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) in aliases:
            mentions -= 1
            yield f"splcm.{node.attr}"
    if mentions:  # as in getattr(splcm, name), which could reach anything
        yield from (f"splcm.{name}" for name in public_modules())


@functools.cache
def public_modules() -> dict[str, str]:
    """The module, relative to splcm, behind each public name."""
    stub = ast.parse(Path(splcm.__file__).with_suffix(".pyi").read_bytes())
    return {
        item.name: node.module
        for node in stub.body
        if isinstance(node, ast.ImportFrom) and node.module
        for item in node.names
        if item.name != node.module.partition(".")[0]
    }
