"""What a killed run must not leave behind: running jobs, and its lock on the folder."""

import atexit
import os
import shutil
import socket
import threading
import time
from pathlib import Path

import psutil

_VARIABLE = "SPLCM_RUN"
_RUNS, _LOCKS = Path(".snakemake/splcm/.runs"), Path(".snakemake/locks")


def begin_run() -> None:
    """Make this process known to its jobs and to later runs, and clear the lock of a dead run.

    Snakemake's lock does not say whose it is, so it goes only if no run is left alive.
    """
    os.environ[_VARIABLE] = name = _name_of(psutil.Process())
    others = [run for run in _RUNS.glob("*") if run.name != name]
    if others and all(_is_dead(run.name) for run in others):
        shutil.rmtree(_LOCKS, ignore_errors=True)
        for run in others:
            run.unlink(missing_ok=True)
    _RUNS.mkdir(parents=True, exist_ok=True)
    (_RUNS / name).touch()
    atexit.register((_RUNS / name).resolve().unlink, missing_ok=True)


def end_with_the_run() -> None:
    """End this job, and with it its workers, as soon as the run on the same machine is gone."""

    def watch(run: str) -> None:
        while not _is_dead(run):
            time.sleep(0.3)
        for child in psutil.Process().children(recursive=True):
            child.kill()
        os._exit(1)

    run = os.environ.get(_VARIABLE)
    if run and not _is_dead(run):  # from within a container, a live run cannot be seen
        threading.Thread(target=watch, args=(run,), daemon=True).start()


def _name_of(process: psutil.Process) -> str:
    return f"{socket.gethostname()}_{process.pid}"


def _is_dead(run: str) -> bool:
    """Of a run on another machine we cannot tell, so it counts as alive."""
    host, _, pid = run.rpartition("_")
    try:
        return host == socket.gethostname() and psutil.Process(int(pid)).status() == "zombie"
    except psutil.NoSuchProcess:
        return True
