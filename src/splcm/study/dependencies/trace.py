"""From the journal of a process and its children to the list of what they depend on."""

import os
import runpy
import shutil
import sys
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from splcm.registry import is_file
from splcm.study.dependencies import items, packages
from splcm.study.dependencies.signatures import signature

EDITED = "edited while in use"  # a signature that nothing has

_STARTUP = Path(__file__).with_name("startup")
_SYSTEM = ("/proc", "/sys", "/dev", "/etc", "/run", "/usr/share", "/System")
# These lead to other files in our process than in the one that opened them.
_OF_ONE_PROCESS = ("/dev/fd/", "/dev/std", "/proc/")
_CACHES = {"__pycache__", ".cache", "Caches", ".snakemake"}


class Event(NamedTuple):
    """A line of the journal. `time` is when the file was last modified, or empty if it was absent.

    A file's `kind` is code, read, write or list, or `named` if it may be read or written later.
    The other kinds are import, run, R and R package.
    """

    kind: str
    time: str
    name: str


class Trace:
    """Follows the processes that are started with its `environment`.

    `uses` gives, for each module or plug-in file, the functions that are called in it. Nothing
    under the folders `ignored` counts.
    """

    def __init__(self, uses: Mapping[str, list[str]], ignored: Iterable[str] = ()) -> None:
        self._journal = tempfile.NamedTemporaryFile(prefix="splcm-journal-")  # noqa: SIM115
        self._plugins = {Path(origin).resolve(): uses[origin] for origin in uses if is_file(origin)}
        # A package that declares a plug-in counts by its source, although it is installed.
        self._counted_by_source = {"splcm"} | {
            origin.partition(".")[0]
            for origin, functions in uses.items()
            if not is_file(origin) and not any("." in function for function in functions)
        }
        # A study may itself lie in a system folder, as in /dev/shm or /run/media.
        system = [folder for folder in _SYSTEM if not Path.cwd().is_relative_to(folder)]
        self._ignored = [Path(folder).resolve() for folder in (*system, *ignored)]
        self._signatures = {"python:": signature("python:")}
        self._written: set[Path] = set()
        self._items_of_file: dict[Path, list[str]] = {}
        self._last_read = self._now()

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
        events = self._new_events()
        ran_a_program = any(event.kind == "run" for event in events)
        for event in events:
            if event.kind == "write":
                self._forget(Path(event.name).resolve())
        for event in events:
            if event.kind in ("code", "read", "named", "list"):
                self._add_file(event, ran_a_program)
            elif event.kind != "write":
                self._add(self._other_items(event))
        self._last_read = self._now()
        return dict(self._signatures)

    def _new_events(self) -> list[Event]:
        lines = (os.fsdecode(line).rstrip("\n").split("\t", 2) for line in self._journal)
        events = dict.fromkeys(Event(*fields) for fields in lines if len(fields) == 3)
        return [event for event in events if not event.name.startswith(_OF_ONE_PROCESS)]

    def _now(self) -> float:
        """The time by the file system's clock, which is coarser than ours."""
        os.utime(self._journal.name)
        return os.fstat(self._journal.fileno()).st_mtime

    def _is_ignored(self, path: Path) -> bool:
        return any(map(path.is_relative_to, self._ignored))

    def _add(self, found: Iterable[str]) -> None:
        for item in found:
            if item not in self._signatures:
                self._signatures[item] = signature(item)

    def _forget(self, path: Path) -> None:
        """A file that the method writes is its own log, cache or output, and no input."""
        for place in path, path.parent:
            self._written.add(place)
            for item in self._items_of_file.pop(place, ()):
                self._signatures.pop(item, None)

    def _add_file(self, event: Event, ran_a_program: bool) -> None:
        path = Path(event.name)
        if items.is_bookkeeping(path):
            return
        if installed := self._installed_items(path):
            self._add(installed)
            return
        path = path.resolve()
        is_cache = not _CACHES.isdisjoint(Path(os.path.relpath(path)).parts)
        is_as_reported = path.is_dir() == (event.kind == "list")
        if is_cache or self._is_ignored(path) or path in self._written or not is_as_reported:
            return
        if path not in self._items_of_file:
            if self._is_output(event, path, ran_a_program):
                self._forget(path)
                return
            self._items_of_file[path] = list(items.of_file(path, self._plugins.get(path, ())))
        is_edited = event.kind != "list" and _has_changed_since(event, path)
        for item in self._items_of_file[path]:
            present = EDITED if is_edited else signature(item)
            first = self._signatures.get(item, present)
            self._signatures[item] = present if present == first else EDITED

    def _is_output(self, event: Event, path: Path, ran_a_program: bool) -> bool:
        """Whether a file was made during the fit, although we did not see it being written."""
        if items.is_script(path):
            return False
        if not path.exists():
            return bool(event.time)  # it was a temporary file
        if path.stat().st_mtime < self._last_read:
            return False
        was_edited_after_reading = bool(event.time) and _has_changed_since(event, path)
        return event.kind == "named" or (ran_a_program and not was_edited_after_reading)

    def _installed_items(self, path: Path) -> list[str]:
        place = items.installed_place(path)
        if place is None or place[1] in self._counted_by_source:
            return []
        # An ignored folder is a conda environment, which counts by its file.
        return ["python:"] if self._is_ignored(place[0]) else items.of_module(*place)

    def _other_items(self, event: Event) -> list[str]:
        if event.kind == "import":
            folder = os.path.relpath(next(iter(self._plugins), Path("plugin")).parent)
            is_standard = event.name in sys.stdlib_module_names
            return [] if is_standard else [f"module:{event.name}@{folder}"]
        if event.kind == "run":
            return self._program_items(event.name)
        if self._is_ignored(Path(event.name).resolve()):
            return []
        if event.kind == "R":
            return ["R:"]
        return [f"R package:{packages.r_package_at(Path(event.name))}"]

    def _program_items(self, command: str) -> list[str]:
        words = command.removeprefix("/bin/sh -c ").split()
        program = words[0].strip("'\"") if words else ""
        file = shutil.which(program)
        if not file or self._is_ignored(Path(file).resolve()):
            return []
        return [] if Path(file).samefile(sys.executable) else [f"program:{program}"]


def _has_changed_since(event: Event, path: Path) -> bool:
    if not (event.time and path.exists()):
        return bool(event.time) != path.exists()
    return abs(path.stat().st_mtime - float(event.time)) > 1e-5
