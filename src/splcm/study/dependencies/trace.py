"""From the journal of a process and its children to the list of what they depend on."""

import os
import runpy
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from splcm.registry import is_file
from splcm.study.dependencies import packages
from splcm.study.dependencies.signatures import PACKAGE, signature

EDITED = "edited while in use"  # a signature that nothing has

_STARTUP = Path(__file__).with_name("startup")
_SYSTEM = ("/proc", "/sys", "/dev", "/etc", "/run", "/usr/share", "/System")
# These lead to other files in our process than in the one that opened them.
_OF_ONE_PROCESS = ("/dev/fd/", "/dev/std", "/proc/")
_CACHES = {"__pycache__", ".cache", "Caches", ".snakemake"}
_SITES = ("site-packages", "dist-packages")
# We cannot see what these languages load, so a script counts with its like in the same folder.
_UNOBSERVED_SCRIPTS = (".m", ".jl", ".sh")
_SCRIPTS = (".py", ".r", *_UNOBSERVED_SCRIPTS)


class Trace:
    """Follows the processes that are started with its `environment`.

    `uses` gives, for each module or plug-in file, the functions that are called in it. Nothing
    under the folders `ignored` counts.
    """

    def __init__(self, uses: Mapping[str, list[str]], ignored: Iterable[str] = ()) -> None:
        self._journal = tempfile.NamedTemporaryFile(prefix="splcm-journal-")  # noqa: SIM115
        self._files = {Path(origin).resolve(): uses[origin] for origin in uses if is_file(origin)}
        # A package that declares a plug-in counts by its source, although it is installed.
        self._own = {
            origin.partition(".")[0]
            for origin, functions in uses.items()
            if not is_file(origin) and "." not in "".join(functions)
        }
        # A study may itself lie in such a folder, as in /dev/shm or /run/media.
        system = [folder for folder in _SYSTEM if not Path.cwd().is_relative_to(folder)]
        self._ignored = [Path(folder).resolve() for folder in (*system, *ignored)]
        self._items = {"python:": signature("python:")}
        self._written: set[Path] = set()
        self._read: dict[Path, list[str]] = {}
        self._since = self._now()

    @property
    def environment(self) -> dict[str, str]:
        search = os.pathsep.join(filter(None, [str(_STARTUP), os.environ.get("PYTHONPATH")]))
        r_startup = str(_STARTUP / "observe.R")
        return {"SPLCM_JOURNAL": self._journal.name, "PYTHONPATH": search, "R_TESTS": r_startup}

    def follow_this_process(self) -> None:
        os.environ.update(self.environment)
        runpy.run_path(str(_STARTUP / "sitecustomize.py"))["observe"](self._journal.name)

    def dependencies(self) -> dict[str, str]:
        """All that was used so far, with the signature that it had then.

        A process keeps what it has loaded, so a fit depends on all that came before it too.
        """
        lines = [os.fsdecode(line).rstrip("\n").split("\t", 2) for line in self._journal]
        events = [tuple(line) for line in lines if len(line) == 3]
        kinds = {kind for kind, _, _ in events}
        for kind, _, name in events:
            if kind == "write" and not name.startswith(_OF_ONE_PROCESS):
                self._forget(Path(name).resolve())
        for kind, time, name in dict.fromkeys(events):
            if kind in ("code", "read", "named", "list"):
                self._add_file(kind, time, Path(name), by_program="run" in kinds)
            elif kind != "write":
                for item in self._other_items(kind, name):
                    self._items[item] = self._items.get(item) or signature(item)
        self._since = self._now()
        return dict(self._items)

    def _now(self) -> float:
        """The time by the file system's clock, which is coarser than ours."""
        os.utime(self._journal.name)
        return os.fstat(self._journal.fileno()).st_mtime

    def _is_ignored(self, path: Path) -> bool:
        return any(map(path.is_relative_to, self._ignored))

    def _forget(self, path: Path) -> None:
        """A file that the method writes is its own log, cache or output, and no input."""
        for place in path, path.parent:
            self._written.add(place)
            for item in self._read.pop(place, ()):
                self._items.pop(item, None)

    def _add_file(self, kind: str, time: str, path: Path, by_program: bool) -> None:
        if _is_bookkeeping(path) or str(path).startswith(_OF_ONE_PROCESS):
            return
        if installed := self._installed_items(path):
            for item in installed:
                self._items[item] = self._items.get(item) or signature(item)
            return
        path = path.resolve()
        is_cache = not _CACHES.isdisjoint(Path(os.path.relpath(path)).parts)
        if is_cache or self._is_ignored(path) or path in self._written:
            return
        if path.is_dir() != (kind == "list"):
            return
        now = path.stat().st_mtime if path.exists() else None
        is_changed = (now is None) != (not time) or abs((now or 0) - float(time or 0)) > 1e-5
        if path not in self._read and path.suffix.lower() not in _SCRIPTS:
            is_fresh = now is not None and now >= self._since
            is_output = is_fresh and (kind == "named" or (by_program and not (time and is_changed)))
            if is_output or (time and now is None):  # the latter was a temporary file
                return self._forget(path)
        items = self._read.setdefault(path, list(self._file_items(path)))
        for item in items:
            present = EDITED if is_changed and kind != "list" else signature(item)
            if self._items.setdefault(item, present) != present:
                self._items[item] = EDITED

    def _installed_items(self, path: Path) -> list[str]:
        """The packages to which a file under site-packages belongs."""
        for index, part in enumerate(path.parts[:-1]):
            top = path.parts[index + 1].partition(".")[0]
            if part in _SITES and top not in ("splcm", *self._own):
                folder = Path(*path.parts[: index + 1])
                if self._is_ignored(folder):
                    return ["python:"]
                return [f"package:{n}" for n in packages.python_packages_in(folder).get(top, ())]
        return []

    def _file_items(self, path: Path) -> Iterator[str]:
        """Paths are relative, so that a copy of the folder checks its own files."""
        name = os.path.relpath(path)
        if path.is_relative_to(PACKAGE):
            yield f"splcm:{path.relative_to(PACKAGE)}"
        elif path.is_dir():
            yield f"folder:{name}"
        elif path.suffix == ".py":
            functions = [use.split(".")[-1] for use in self._files.get(path, ())]
            yield f"code:{name}::{' '.join(functions)}"
            # A package outside site-packages has a version too.
            for top in path, *path.parents[:-1]:
                if top == path or (top / "__init__.py").exists():
                    owners = packages.python_packages_in(top.parent).get(top.stem, ())
                    yield from (f"package:{owner}" for owner in owners)
        elif path.suffix in _UNOBSERVED_SCRIPTS:
            yield from (f"file:{os.path.relpath(f)}" for f in path.parent.glob(f"*{path.suffix}"))
        else:
            yield f"file:{name}"

    def _other_items(self, kind: str, name: str) -> Iterator[str]:
        if kind == "import":
            if name not in sys.stdlib_module_names:
                folder = os.path.relpath(next(iter(self._files), Path("plugin")).parent)
                yield f"module:{name}@{folder}"
            return
        if kind == "run":
            words = name.removeprefix("/bin/sh -c ").split()
            program = words[0].strip("'\"") if words else ""
            name = shutil.which(program) or ""
        if name and not self._is_ignored(Path(name).resolve()):
            if kind == "R":
                yield "R:"
            elif kind == "R package":
                yield f"R package:{packages.r_package_at(Path(name))}"
            elif not Path(name).samefile(sys.executable):
                yield f"program:{program}"


def _is_bookkeeping(path: Path) -> bool:
    """Compiled caches and packages' metadata, which libraries read for packages they never use."""
    is_metadata = any(part.endswith((".dist-info", ".egg-info")) for part in path.parts)
    return is_metadata or "__pycache__" in path.parts or path.suffix in (".nbi", ".nbc")
