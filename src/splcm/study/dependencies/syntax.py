"""What in a Python file can affect a result."""

import ast
import re
from collections.abc import Collection

_DESCRIPTIVE = {"label", "citation", "sparse", "better", "rate"}
_DECLARATION = re.compile(r"(\w+\.)*(method|model|distribution|metric)(\(|$)")
# With any of these, a function can be reached without being named.
_DYNAMIC = {"globals", "vars", "locals", "eval", "exec", "__name__", "import_module"}


def essence(source: bytes, functions: Collection[str] = ()) -> str:
    """The code without comments, docstrings and labels.

    With `functions`, it is also without the definitions that those never reach.
    """
    tree = ast.parse(source)
    described: set[str] = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            if ast.get_docstring(node) is not None:
                del node.body[0]
            for decorator in getattr(node, "decorator_list", []):
                if isinstance(decorator, ast.Call) and _DECLARATION.match(ast.unparse(decorator)):
                    described |= _names_read(decorator)
                    decorator.keywords = [
                        k for k in decorator.keywords if k.arg not in _DESCRIPTIVE
                    ]
    if described:
        only_described = described - _names_read(tree)
        tree.body = [node for node in tree.body if _constant_name(node) not in only_described]
    if functions:
        tree.body = _reached(tree.body, set(functions))
    return ast.dump(tree)


def _reached(statements: list[ast.stmt], names: set[str]) -> list[ast.stmt]:
    """The statements, less the plain functions that neither `names` nor the others lead to."""
    while True:
        kept = [node for node in statements if _function_name(node) in {None, *names}]
        read = set().union(*map(_names_read, kept))
        if read & _DYNAMIC:
            return statements
        if read <= names:
            return kept
        names |= read


def _function_name(node: ast.stmt) -> str | None:
    """The name of a function with no decorator but ours. Any other might register it somewhere."""
    if not isinstance(node, ast.FunctionDef):
        return None
    is_plain = all(_DECLARATION.match(ast.unparse(each)) for each in node.decorator_list)
    return node.name if is_plain else None


def _constant_name(node: ast.stmt) -> str | None:
    if isinstance(node, ast.Assign) and isinstance(node.value, ast.Constant):
        return getattr(node.targets[0], "id", None) if len(node.targets) == 1 else None
    return None


def _names_read(tree: ast.AST) -> set[str]:
    """The names that are read, but for the `__name__` in `if __name__ == "__main__"`."""
    compared = {node.left for node in ast.walk(tree) if isinstance(node, ast.Compare)}
    names = [node for node in ast.walk(tree) if isinstance(node, ast.Name)]
    return {
        name.id
        for name in names
        if isinstance(name.ctx, ast.Load) and not (name.id == "__name__" and name in compared)
    }
