"""The present state of one dependency, as a text that changes whenever a result could.

A dependency is named "kind:name", such as "file:data.csv" or "package:numpy". A package's name may
end in "@folder", if it is not where its language would look for it.
"""

import ast
import contextlib
import functools
import hashlib
import json
import os
import re
import shutil
import site
import subprocess
import sys
from collections.abc import Callable, Collection, Iterator
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

import splcm
from splcm.atomic import write_text

PACKAGE = Path(splcm.__file__).resolve().parent
WORKSPACE = Path(".snakemake/splcm")  # what the runs in a folder share, and no result needs
# Packages are looked for here and not on sys.path, which plug-ins extend in some processes only.
SEARCH_PATH = [
    os.path.realpath(folder)
    for folder in (
        *os.environ.get("PYTHONPATH", "").split(os.pathsep),
        *([site.getusersitepackages()] if site.ENABLE_USER_SITE else []),
        *site.getsitepackages(),
    )
    if folder
]
_PARSER = sys.version, hashlib.sha256(Path(__file__).read_bytes()).hexdigest()
_DESCRIPTIVE = {"label", "citation", "sparse", "better", "rate"}
_DECLARATION = re.compile(r"(\w+\.)*(method|model|distribution|metric)(\(|$)")
# With any of these, a function can be reached without being named.
_DYNAMIC = {"globals", "vars", "locals", "eval", "exec", "__name__", "import_module"}


def digest(*parts: Any) -> str:
    """A hash of JSON values, arrays and bytes."""
    text = json.dumps(parts, sort_keys=True, default=_bytes_digest)
    return hashlib.sha256(text.encode()).hexdigest()[:20]


def _bytes_digest(value: np.ndarray | bytes) -> list[Any]:
    if isinstance(value, np.ndarray):
        return [value.shape, *_bytes_digest(value.tobytes())]
    return [hashlib.sha256(value).hexdigest()]


def signature(item: str) -> str:
    """The signature of a dependency, or "absent" if it does not exist."""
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


def _folder(name: str) -> str:
    """The names in a folder, oldest first, since a plug-in may read the newest.

    The working directory also holds the study file and the results, which change all the time. So
    only the names of its other entries count, and not their order.
    """
    entries = sorted(Path(name).iterdir())
    entries = [path for path in entries if not path.name.startswith((".", "__pycache__"))]
    if Path(name).samefile("."):
        return digest([path.name for path in entries if path.name not in ("results", "figures")])
    return digest([path.name for path in sorted(entries, key=lambda x: x.lstat().st_mtime)])


def _code(name: str) -> str:
    """The name is a Python file. If "::" and functions follow, only what they reach counts."""
    path, _, functions = name.partition("::")
    return _essence_digest(Path(path).read_bytes(), tuple(functions.split()))


@functools.cache
def _essence_digest(source: bytes, functions: tuple[str, ...]) -> str:
    """Parsing would take a third of a small job's time, so the jobs share their results."""
    memo = WORKSPACE / ".digests" / digest(source, functions, _PARSER)
    with contextlib.suppress(OSError):
        return memo.read_text()
    try:
        result = digest(essence(source, functions))
    except (SyntaxError, ValueError):
        return digest(source)
    if WORKSPACE.is_dir():
        with contextlib.suppress(OSError):
            write_text(memo, result)
    return result


def _own_file(name: str) -> str:
    path = str(PACKAGE / name)
    return _code(path) if re.search(r"\.pyi?(::|$)", name) else _file(path)


@functools.cache
def python_packages_in(folder: Path) -> dict[str, list[str]]:
    """For each top-level file or folder in `folder`, the names of the packages that install it."""
    place = "" if str(folder) in SEARCH_PATH else f"@{os.path.relpath(folder)}"
    owners: dict[str, list[str]] = {}
    for info in [*folder.glob("*.dist-info"), *folder.glob("*.egg-info")]:
        name = info.stem.partition("-")[0].lower()
        listing = metadata.Distribution.at(info).read_text
        files = f"{name}\n{listing('top_level.txt') or ''}\n{listing('RECORD') or ''}"
        for top in set(re.findall(r"^[\w-]+", files, re.MULTILINE)):
            owners.setdefault(top, []).append(name.replace("_", "-") + place)
    return owners


def _python_package(name: str) -> str | None:
    """The version, with the commit or a hash of the code if it came from no package index."""
    name, _, folder = name.partition("@")
    found = metadata.distributions(name=name, path=[folder] if folder else SEARCH_PATH)
    if (package := next(iter(found), None)) is None:
        return None
    source = json.loads(package.read_text("direct_url.json") or "{}")
    if commit := source.get("vcs_info", {}).get("commit_id"):
        return f"{package.version} (commit {commit})"
    if source:
        files = re.findall(
            r"^[^.].*\.(?:py|so),.*", package.read_text("RECORD") or "", re.MULTILINE
        )
        return f"{package.version} (build {hashlib.sha256(str(files).encode()).hexdigest()[:12]})"
    return package.version


def python_source(name: str) -> str:
    """A line of a requirements file for the installed package, with its commit if it has one."""
    package = metadata.distribution(name)
    source = json.loads(package.read_text("direct_url.json") or "{}")
    if commit := source.get("vcs_info", {}).get("commit_id"):
        address = re.sub(r"//[^/]*@", "//", source["url"])  # without any password
        return f"{name} @ {source['vcs_info']['vcs']}+{address}@{commit}"
    return f"{name}=={package.version}"


@functools.cache
def ask_r() -> list[str]:
    """R's version, and then its libraries in the order of search."""
    script = "writeLines(c(as.character(getRversion()), .libPaths()))"
    answer = subprocess.run(["Rscript", "-e", script], capture_output=True, text=True)
    lines = answer.stdout.splitlines()
    first = next((i for i, line in enumerate(lines) if re.fullmatch(r"[\d.]+", line)), None)
    return [""] if first is None else lines[first:]  # a user's profile may print before it


def r_package_at(place: Path) -> str:
    """The name of the R package in this folder. A bare name is a package that R did not find."""
    is_usual = not place.is_absolute() or str(place.parent) in ask_r()[1:]
    return place.name if is_usual else f"{place.name}@{os.path.relpath(place.parent)}"


def _r_package(name: str) -> str | None:
    """The version and the commit. The date of the build also shows a package installed again."""
    name, _, folder = name.partition("@")
    for library in [folder] if folder else ask_r()[1:]:
        if (file := Path(library, name, "DESCRIPTION")).is_file():
            fields = dict(re.findall(r"^(\w+): *(.*)", file.read_text("latin-1"), re.MULTILINE))
            commit = f"commit {fields['RemoteSha']}, " if "RemoteSha" in fields else ""
            built = "".join(fields.get("Built", "").split(";")[2:3]).strip()
            return f"{fields.get('Version')} ({commit}built {built})"
    return None


def essence(source: bytes, functions: Collection[str] = ()) -> str:
    """The code without comments, docstrings and labels.

    With `functions`, it is also without the definitions that those never reach.
    """
    tree = ast.parse(source)
    described: set[str] = set()
    for node in _statements(tree):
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


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """As `ast.walk`, but without the expressions, which are most of the nodes."""
    yield node
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.expr):
            yield from _statements(child)


def _reached(statements: list[ast.stmt], names: set[str]) -> list[ast.stmt]:
    """Leave out each plain function that neither `names` nor a kept statement refers to."""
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


_KINDS: dict[str, Callable[[str], str | None]] = {
    "code": _code,
    "splcm": _own_file,
    "file": _file,
    "folder": _folder,
    "program": lambda name: _file(shutil.which(name) or ""),
    "python": lambda _: f"{sys.version_info.major}.{sys.version_info.minor}",
    "package": _python_package,
    "R": lambda _: ask_r()[0],
    "R package": _r_package,
}
