"""From the journal of a process and its children to the list of what they depend on."""

import functools
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from splcm.registry import is_file
from splcm.study.reusing.signatures import PACKAGE, python_packages_in, r_package_at, signature

EDITED = "edited while in use"  # a signature that nothing has

_STARTUP = Path(__file__).with_name("startup")
_SYSTEM = ("/proc", "/sys", "/dev", "/etc", "/run", "/usr/share", "/System")
_FOR_DATA = ("/dev/shm", "/run/media")  # these lie within those, but hold users' data
# These lead to other files in our process than in the one that opened them.
_OF_ONE_PROCESS = ("/dev/fd/", "/dev/std", "/proc/")
# We cannot see what these languages load, so every such script in the same folder counts.
_UNOBSERVED_SCRIPTS = (".m", ".jl", ".sh")


class Event(NamedTuple):
    """A line of the journal. `time` is when the file was last modified, or empty if it was absent.

    A file's `kind` is code, read or write. It is `named` if the file may be either read or written,
    and `own` if a library reads it for itself. The other kinds are list, run, R and R package.
    """

    kind: str
    time: str
    name: str


class Trace:
    """Follows the processes that are started with its `environment`.

    `uses` gives, for each module or plug-in file, the functions that are called in it. Nothing
    under the folders `ignored` counts. Paths are recorded relative to the working directory and
    with their links unresolved, so that a copied folder or a redirected link checks its own files.
    """

    def __init__(self, uses: Mapping[str, list[str]], ignored: Iterable[str | Path] = ()) -> None:
        self._journal = tempfile.NamedTemporaryFile(prefix="splcm-journal-")  # noqa: SIM115
        self._plugins = {Path(origin).resolve(): uses[origin] for origin in uses if is_file(origin)}
        self._links = {Path(origin).resolve(): Path(origin) for origin in uses if is_file(origin)}
        # A package that declares a plug-in counts by its source, although it is installed.
        self._counted_by_source = {"splcm"} | {
            origin.partition(".")[0]
            for origin, functions in uses.items()
            if not is_file(origin) and not any("." in function for function in functions)
        }
        self._system = _not_holding_the_study(_SYSTEM)
        self._caches = _not_holding_the_study(
            [Path.home() / x for x in (".cache", "Library/Caches")]
        )
        self._ignored = [Path(folder).resolve() for folder in (".snakemake", *ignored)]
        # A method's conda environment is ignored, because its YAML file counts in its place.
        self._is_conda = functools.cache(self._is_ignored)
        self._signatures = {"python:": signature("python:")}
        self._written: set[Path] = set()
        self._items_of_file: dict[Path, list[str]] = {}
        self._last_read = self._now()

    @property
    def environment(self) -> dict[str, str]:
        search = os.pathsep.join(filter(None, [str(_STARTUP), os.environ.get("PYTHONPATH")]))
        r_startup = str(_STARTUP / "observe.R")
        return {"SPLCM_JOURNAL": self._journal.name, "PYTHONPATH": search, "R_TESTS": r_startup}

    def dependencies(self) -> dict[str, str]:
        """All that was used so far, with the signature that it had then.

        A process keeps what it has loaded, so a fit also depends on what earlier fits used.
        """
        lines = (os.fsdecode(line).rstrip("\n").split("\t", 2) for line in self._journal)
        events = dict.fromkeys(Event(*fields) for fields in lines if len(fields) == 3)
        ran_a_program = any(event.kind == "run" for event in events)
        for event in sorted(events, key=lambda event: event.kind != "write"):
            if event.kind == "write":
                self._forget(Path(event.name))
            elif event.kind == "list":
                self._add_folder(Path(event.name))
            elif event.kind == "run":
                self._add(self._program_items(event.name))
            elif event.kind in ("R", "R package"):
                name = "" if event.kind == "R" else r_package_at(Path(event.name))
                self._add([] if self._is_ignored(Path(event.name)) else [f"{event.kind}:{name}"])
            elif not event.name.startswith(_OF_ONE_PROCESS):
                self._add_file(event, ran_a_program)
        self._last_read = self._now()
        return dict(self._signatures)

    def _now(self) -> float:
        """The time by the file system's clock, which is coarser than ours."""
        os.utime(self._journal.name)
        return os.fstat(self._journal.fileno()).st_mtime

    def _is_ignored(self, path: Path) -> bool:
        return any(map(path.resolve().is_relative_to, self._ignored))

    def _is_left_out(self, path: Path, kind: str) -> bool:
        """Whether a file is ignored, is the system's, or is a library's own in a cache.

        Libraries rewrite their caches all the time. But users keep tables there too, and Poetry and
        uvx install code there.
        """
        real = path.resolve()
        is_installed = real.is_relative_to(PACKAGE) or "site-packages" in real.parts
        folders = self._system + self._caches if kind == "own" else self._system
        is_inside = any(map(real.is_relative_to, folders))
        is_data = any(map(real.is_relative_to, _FOR_DATA)) and kind != "own"
        return self._is_ignored(path) or (is_inside and not (is_installed or is_data))

    def _add(self, items: Iterable[str]) -> None:
        for item in items:
            if item not in self._signatures:
                self._signatures[item] = signature(item)

    def _forget(self, path: Path) -> None:
        """A file that the method writes is its own log, cache or output, and is not an input."""
        self._written |= {path, *path.parents[:1]}
        for item in *self._items_of_file.pop(path, ()), *self._items_of_file.pop(path.parent, ()):
            self._signatures.pop(item, None)

    def _add_folder(self, path: Path) -> None:
        """A listed folder counts by its entries, unless the method writes into it."""
        is_installed = path.resolve().is_relative_to(PACKAGE) or "site-packages" in path.parts
        is_temporary = path == Path(tempfile.gettempdir()) or not path.is_dir()
        is_own = is_installed or is_temporary or path in self._written
        if not (is_own or self._is_left_out(path, "list")):
            self._add(self._items_of_file.setdefault(path, [f"folder:{os.path.relpath(path)}"]))

    def _add_file(self, event: Event, ran_a_program: bool) -> None:
        path = Path(event.name)
        # Libraries read these for packages that they never use.
        if re.search(r"\.(dist|egg)-info/|/__pycache__/|\.nb[ic]$", event.name):
            return
        if installed := self._installed_items(path):
            self._add(installed)
            return
        if self._is_left_out(path, event.kind) or path in self._written or path.is_dir():
            return
        if path not in self._items_of_file:
            if self._is_output(event, path, ran_a_program):
                self._forget(path)
                return
            self._items_of_file[path] = list(self._file_items(path))
        is_edited = _has_changed_since(event, path)
        for item in self._items_of_file[path]:
            present = EDITED if is_edited else signature(item)
            first = self._signatures.get(item, present)
            self._signatures[item] = present if present == first else EDITED

    def _is_output(self, event: Event, path: Path, ran_a_program: bool) -> bool:
        """Whether a file was made during the fit, although we did not see it being written."""
        if path.suffix.lower() in (".py", ".r", *_UNOBSERVED_SCRIPTS):
            return False
        if not path.exists():
            return bool(event.time)  # it was a temporary file
        if path.stat().st_mtime < self._last_read:
            return False
        was_edited_after_reading = bool(event.time) and _has_changed_since(event, path)
        return event.kind == "named" or (ran_a_program and not was_edited_after_reading)

    def _file_items(self, path: Path) -> Iterator[str]:
        real = path.resolve()
        if real.is_relative_to(PACKAGE):
            yield f"splcm:{real.relative_to(PACKAGE)}"
        elif path.suffix == ".py":
            yield from self._code_items(path)
        elif path.suffix in _UNOBSERVED_SCRIPTS:
            yield from (f"file:{os.path.relpath(x)}" for x in path.parent.glob(f"*{path.suffix}"))
        else:
            yield f"file:{os.path.relpath(self._links.get(real, path))}"

    def _code_items(self, path: Path) -> Iterator[str]:
        """Of a plug-in file, only the called functions count, unless another file imports it."""
        real = path.resolve()
        functions = [name.split(".")[-1] for name in self._plugins.get(real, ())]
        yield f"code:{os.path.relpath(self._links.get(real, path))}::{' '.join(functions)}"
        source = path.read_text("utf-8", "replace") if path.is_file() else ""
        for plugin, link in self._links.items():
            if plugin != real and re.search(rf"\b{re.escape(plugin.stem)}\b", source):
                yield f"code:{os.path.relpath(link)}::"
        # A package outside site-packages has a version too.
        parents = [folder for folder in real.parents[:-1] if (folder / "__init__.py").exists()]
        for module in real, *parents:
            yield from _package_items(module.parent, module.stem)

    def _installed_items(self, path: Path) -> list[str]:
        """The packages that a file in site-packages belongs to. They count by their versions."""
        found = re.match(r"(.*?/(?:site|dist)-packages)/([^/.]+)", str(path))
        if not found or found[2] in self._counted_by_source:
            return []
        folder = Path(found[1])
        return ["python:"] if self._is_conda(folder) else _package_items(folder, found[2])

    def _program_items(self, command: str) -> list[str]:
        words = command.removeprefix("/bin/sh -c ").split()
        program = words[0].strip("'\"") if words else ""
        file = shutil.which(program)
        if not file or self._is_ignored(Path(file)) or Path(file).samefile(sys.executable):
            return []
        return [f"program:{program}"]


def _not_holding_the_study(folders: Iterable[str | Path]) -> list[Path]:
    return [Path(folder).resolve() for folder in folders if not Path.cwd().is_relative_to(folder)]


def _package_items(folder: Path, module: str) -> list[str]:
    return [f"package:{name}" for name in python_packages_in(folder).get(module, ())]


def _has_changed_since(event: Event, path: Path) -> bool:
    if not (event.time and path.exists()):
        return bool(event.time) != path.exists()
    return abs(path.stat().st_mtime - float(event.time)) > 1e-5
