"""Importing a plug-in, which is a module or a file."""

import hashlib
import importlib
import sys
from pathlib import Path
from types import ModuleType


def is_file(origin: str) -> bool:
    return origin.endswith((".py", ".R", ".r"))


def load(origin: str) -> ModuleType:
    try:
        return _import_file(Path(origin)) if is_file(origin) else importlib.import_module(origin)
    except Exception as error:
        raise ValueError(f"importing {origin} raised {type(error).__name__}: {error}") from error


def _import_file(path: Path) -> ModuleType:
    path = path.resolve()
    source = path.read_bytes()
    # Plug-ins in two folders may share a file name, and one may be called random.py.
    name = f"splcm_plugin_{hashlib.sha256(bytes(path) + source).hexdigest()[:12]}"
    if name not in sys.modules:
        if str(path.parent) not in sys.path:
            sys.path.append(str(path.parent))  # it may import the files beside it
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        try:
            # Not through cached bytecode, which misses an edit made within the same second.
            exec(compile(source, path, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
