"""Importing a plug-in, which is a module or a file."""

import hashlib
import importlib
import importlib.util
import sys
from pathlib import Path
from types import ModuleType

_files: dict[tuple[Path, bytes], ModuleType] = {}


def is_r_file(origin: str) -> bool:
    return origin.endswith((".R", ".r"))


def is_file(origin: str) -> bool:
    return origin.endswith(".py") or is_r_file(origin)


def load(origin: str) -> ModuleType:
    try:
        return _import_file(Path(origin)) if is_file(origin) else importlib.import_module(origin)
    except Exception as error:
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
