"""One run's hold on a folder of results, and what a killed run must not leave behind."""

import atexit
import contextlib
import fcntl
import os
import shutil
import socket
import tempfile
import threading
import time
import uuid
from pathlib import Path

import psutil

from splcm.study.asking.design import StudyError
from splcm.study.reusing import store
from splcm.study.reusing.signatures import WORKSPACE, digest

_SNAKEMAKES_LOCKS = Path(".snakemake/locks")


def name_this_run() -> str:
    """A new name, from which a job on this machine can tell whether the run is still alive."""
    return f"{socket.gethostname()}_{os.getpid()}_{uuid.uuid4().hex[:8]}"


def take_over(results: Path) -> bool:
    """Hold this folder until the process ends. Returns false if another run holds it.

    Snakemake's own lock does not say whether its owner is alive, so it outlasts a killed run. Ours
    is the operating system's, which ends with the process. Whoever gets it removes Snakemake's.
    """
    WORKSPACE.mkdir(parents=True, exist_ok=True)
    held_until_exit = os.open(WORKSPACE / f".{results.name}.lock", os.O_CREAT | os.O_RDWR, 0o666)
    locks = [
        lock
        for lock in _SNAKEMAKES_LOCKS.glob("*.lock")
        if f"\n{results}/" in "\n" + lock.read_text(errors="replace")
    ]
    try:
        fcntl.flock(held_until_exit, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except OSError:  # the file system has no locks, so only Snakemake's can keep runs apart
        return not locks
    for lock in locks:
        lock.unlink(missing_ok=True)
    return True


def scratch_folder(results: Path, run: str) -> Path:
    """Where the fits of this run may share work. No later run, with other code, looks there."""
    return (results / store.SCRATCH / digest(run)).absolute()


def remove_scratch_at_exit(results: Path, run: str) -> None:
    atexit.register(shutil.rmtree, scratch_folder(results, run), ignore_errors=True)


def require_writable(*folders: Path) -> None:
    for folder in folders:
        existing = next(place for place in (folder, *folder.parents) if place.exists())
        try:
            tempfile.TemporaryFile(dir=existing).close()
        except OSError as error:
            raise StudyError(f"cannot write in {existing.absolute()}: {error.strerror}") from error


def end_with_the_run(run: str) -> None:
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

    host, pid, _ = run.rsplit("_", 2)
    # In a container, the run's process is hidden although it is alive. Then nothing is watched.
    if host == socket.gethostname() and is_alive():
        threading.Thread(target=watch, daemon=True).start()
