"""Importing one module or plug-in file, and listing what it declares."""

import hashlib
import importlib
import importlib.util
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from types import ModuleType

from splcm.registry.kinds import MARK, D, Definition, Method

_files: dict[tuple[Path, bytes], ModuleType] = {}  # the imported files, by path and content


def definitions(kind: type[D], origin: str) -> dict[str, D]:
    """What one module or plug-in file declares. A job imports no more than this."""
    if is_r_file(origin) and not issubclass(Method, kind):
        return {}  # an R file holds one method, and asking it would start R
    found = [item for item in _declared(origin) if isinstance(item, kind)]
    return {item.name: item for item in found}


def _declared(origin: str) -> Iterator[Definition]:
    if is_file(origin) and not Path(origin).is_file():
        raise ValueError(f"there is no file {origin!r} in {Path.cwd()}")
    if is_r_file(origin):
        from splcm.rbridge import RFunction

        function = RFunction(Path(origin))
        yield Method(function.name, function, origin, function.name)
        return
    module = load(origin)
    for value in vars(module).values():
        item = getattr(value, MARK, None)
        # A function imported from elsewhere is declared there, unless a package re-exports it.
        if isinstance(item, Definition) and f"{item.origin}.".startswith(f"{module.__name__}."):
            yield replace(item, origin=origin) if is_file(origin) else item


def is_r_file(origin: str) -> bool:
    return origin.endswith((".R", ".r"))


def is_file(origin: str) -> bool:
    return origin.endswith(".py") or is_r_file(origin)


def load(origin: str) -> ModuleType:
    """Import a module by its name, or a Python file by its path."""
    try:
        return _import_file(Path(origin)) if is_file(origin) else importlib.import_module(origin)
    except (Exception, SystemExit) as error:
        raise ValueError(f"importing {origin} raised {type(error).__name__}: {error}") from error


def _import_file(path: Path) -> ModuleType:
    """Import a file under its own name if that is free, so that other processes can find it."""
    path = path.resolve()
    source = path.read_bytes()
    if (path, source) in _files:
        return _files[path, source]
    is_package = path.name == "__init__.py"
    place = path.parent if is_package else path.with_suffix("")
    if str(place.parent) not in sys.path:
        sys.path.append(str(place.parent))  # it may import the files beside it
    is_edited = any(path == earlier for earlier, _ in _files)
    if not is_edited and _file_of(place.name) == path:
        module = importlib.import_module(place.name)
    else:  # plug-ins in two folders may share a file name, and one may be called random.py
        name = f"splcm_plugin_{hashlib.sha256(bytes(path) + source).hexdigest()[:12]}"
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        exec(compile(source, path, "exec"), vars(module))
    _files[path, source] = module
    return module


def _file_of(name: str) -> Path | None:
    """The file that `import name` would load."""
    importlib.invalidate_caches()
    spec = importlib.util.find_spec(name) if name.isidentifier() and name != "__main__" else None
    return Path(spec.origin).resolve() if spec and spec.origin else None
