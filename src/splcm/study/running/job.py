"""What happens around every job, and what a killed run must not leave behind.

A rule starts a job as `python -m splcm.study.running.job FUNCTION STUDY [options]`. That calls the
function with a `Job`, and then writes the job's receipt.
"""

import argparse
import atexit
import contextlib
import fcntl
import gc
import json
import os
import pkgutil
import shlex
import shutil
import socket
import sys
import tempfile
import threading
import time
import uuid
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import psutil

from splcm.atomic import write_text
from splcm.study.asking.design import AnyEntry, MethodEntry, ModelEntry, Setting, Study, StudyError
from splcm.study.reusing import store
from splcm.study.reusing.ledger import RUN_VARIABLE, Ledger, run_name
from splcm.study.reusing.signatures import WORKSPACE, digest
from splcm.study.reusing.trace import Trace
from splcm.study.running.worker import ENVIRONMENT

_SNAKEMAKES_LOCKS = Path(".snakemake/locks")


@dataclass
class Part:
    """The part of a study that a job's wildcards name."""

    study: Study
    wildcards: Mapping[str, str]

    @property
    def setting(self) -> Setting:
        size = Setting(int(self.wildcards["n"]), int(self.wildcards["p"]))
        return next(setting for setting in self.study.settings if setting == size)

    @property
    def replicates(self) -> range:
        first = int(self.wildcards["first"])
        return range(first, min(first + store.SPAN, self.study.replicates))

    @property
    def model(self) -> ModelEntry:
        return self._entry("model", self.study.models)

    @property
    def method(self) -> MethodEntry:
        return self._entry("method", self.study.methods)

    def _entry(self, kind: str, entries: Iterable[AnyEntry]) -> AnyEntry:
        """The one of these entries that the wildcard `kind` names."""
        return next(e for e in entries if store.folder_name(e.id) == self.wildcards[kind])


@dataclass
class Job(Part):
    """What a job's function receives. It adds to `lists` and `wrote` for the job's receipt."""

    inputs: list[Path]
    outputs: list[Path]
    threads: int
    ledger: Ledger
    lists: set[str] = field(default_factory=set)  # of dependencies, with those of its inputs
    wrote: list[Path] = field(default_factory=list)  # beyond its outputs

    @contextlib.contextmanager
    def recording(self, calls: Iterable[tuple[str, str]] = ()) -> Iterator[None]:
        """Record what this process uses. `calls` has the origin and name of each plug-in."""
        uses: dict[str, list[str]] = {}
        for origin, name in sorted(set(calls)):
            uses.setdefault(origin, []).append(name)
        trace = Trace(uses, ignored=[self.ledger.results])
        trace.follow_this_process()
        yield
        self.lists.add(self.ledger.store(trace.dependencies()))

    def require_current_inputs(self) -> None:
        """Raise if anything behind the inputs has changed, so that no table mixes two versions."""
        for item in (item for name in sorted(self.lists) for item in self.ledger.changes(name)):
            kind, name, *_ = item.split(":")
            raise ValueError(f"{name or kind} was edited during the run; run the study again")


def command(function: str, study_file: Path, wildcards: Mapping[str, str], threads: int) -> str:
    """The start of a job's command line. Jobs run in the environment that runs Snakemake."""
    python = ["env", *map("=".join, ENVIRONMENT.items()), sys.executable, "-P", "-m", __name__]
    options = [f"--wildcards={json.dumps(dict(wildcards.items()))}", f"--threads={threads}"]
    return shlex.join([*python, function, str(study_file), *options])


def save_for_jobs(study: Study) -> Path:
    """Write the study where jobs read it. The name is its hash, so no other run replaces it."""
    text = study.to_json()
    if not (path := WORKSPACE / ".studies" / f"{digest(text)}.json").exists():
        write_text(path, text)
    return path


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("function", type=pkgutil.resolve_name)
    parser.add_argument("study", type=Path)
    parser.add_argument("--wildcards", type=json.loads)
    parser.add_argument("--threads", type=int)
    parser.add_argument("--stamp", default="")
    parser.add_argument("--input", type=Path, nargs="*", default=[])
    parser.add_argument("--output", type=Path, nargs="+")
    given = parser.parse_args()
    _end_with_the_run()
    # Python would spend a fifth of a small job on searching the imported libraries for garbage.
    # Plug-ins are loaded after this line, so their objects are still cleaned up at exit.
    gc.freeze()
    study = Study.read(given.study)
    ledger = Ledger(Path(*given.output[0].parts[:2]))
    job = Job(study, given.wildcards, given.input, given.output, given.threads, ledger)
    try:
        ledger.withdraw_receipt(job.outputs[0])
        job.lists = {name for path in job.inputs for name in ledger.receipt(path).get("lists", ())}
        given.function(job)
        ledger.write_receipt(given.stamp, job.lists, job.inputs, job.outputs + job.wrote)
    except (OSError, ValueError) as error:
        sys.exit(f"Error: {error}")


def name_this_run() -> None:
    """Give the run a name that its jobs inherit. From it they learn when the run has ended."""
    os.environ[RUN_VARIABLE] = f"{socket.gethostname()}_{os.getpid()}_{uuid.uuid4().hex[:8]}"
    run_name.cache_clear()


def take_over(results: Path) -> None:
    """Remove Snakemake's lock on this folder, if the run that made the lock was killed.

    That lock does not say whether its owner is alive. So each run also holds a lock of the
    operating system's, which ends with the process, and which other machines see too.
    """
    atexit.register(shutil.rmtree, scratch_folder(results), ignore_errors=True)
    WORKSPACE.mkdir(parents=True, exist_ok=True)
    held_until_exit = os.open(WORKSPACE / f".{results.name}.lock", os.O_CREAT | os.O_RDWR, 0o666)
    with contextlib.suppress(OSError):  # another run is alive, or the file system has no locks
        fcntl.flock(held_until_exit, fcntl.LOCK_EX | fcntl.LOCK_NB)
        for lock in _SNAKEMAKES_LOCKS.glob("*.lock"):
            if f"\n{results}/" in "\n" + lock.read_text(errors="replace"):
                lock.unlink()


def scratch_folder(results: Path) -> Path:
    """Where the fits of this run may share work. No later run, with other code, looks there."""
    return (results / store.SCRATCH / digest(run_name())).absolute()


def require_writable(*folders: Path) -> None:
    for folder in folders:
        existing = next(place for place in (folder, *folder.parents) if place.exists())
        try:
            tempfile.TemporaryFile(dir=existing).close()
        except OSError as error:
            raise StudyError(f"cannot write in {existing.absolute()}: {error.strerror}") from error


def _end_with_the_run() -> None:
    """End this job and its workers as soon as the run is gone, if that is on this machine."""

    def is_alive() -> bool:
        with contextlib.suppress(psutil.NoSuchProcess):
            return psutil.Process(int(pid)).status() != psutil.STATUS_ZOMBIE
        return False

    def watch() -> None:
        while is_alive():
            time.sleep(0.3)
        for child in psutil.Process().children(recursive=True):
            child.kill()
        os._exit(1)

    host, pid, _ = os.environ.get(RUN_VARIABLE, "__").rsplit("_", 2)
    if host == socket.gethostname() and is_alive():  # within a container, a live run looks dead
        threading.Thread(target=watch, daemon=True).start()


if __name__ == "__main__":
    main()
