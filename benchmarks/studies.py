"""What whole studies cost, each run in an empty folder."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import psutil

from benchmarks.timing import gigabytes, new_processes

_POLL = 0.2  # seconds


class Cost(NamedTuple):
    seconds: float
    without_jobs: float  # the seconds in which only Snakemake ran, its start-up included
    gigabytes: float  # of the largest process


def paper_study(folder: Path, cores: int) -> Cost:
    return _run(folder, "paper", f"--cores={cores}")


def applications(folder: Path, cores: int) -> Cost:
    return _run(folder, "applications", f"--cores={cores}")


def large_dry_run(folder: Path) -> Cost:
    """100 settings × 3 models × 10 methods × 1,000 replicates."""
    sizes = range(10, 110, 10)
    study = {
        "name": "large",
        "replicates": 1000,
        "settings": [{"n": n, "p": p} for n in sizes for p in sizes],
        "methods": [{"name": f"splcm_{index}", "use": "splcm"} for index in range(10)],
    }
    return _dry_run(folder, study)


def sweep_dry_run(folder: Path) -> Cost:
    """50 points × 10 methods × 200 replicates."""
    study = {
        "name": "large",
        "replicates": 200,
        "settings": [{"n": {"sweep": [50, 100, 150, 200, 250]}, "p": 20}],
        "models": [{"name": "ar1", "rho": {"sweep": [step / 10 for step in range(10)]}}],
        "methods": [{"name": f"splcm_{index}", "use": "splcm"} for index in range(10)],
    }
    return _dry_run(folder, study)


def _dry_run(folder: Path, study: dict[str, object]) -> Cost:
    folder.mkdir()
    (folder / "large.yaml").write_text(json.dumps(study))
    return _run(folder, "large.yaml", "--dry-run")


def _run(folder: Path, *arguments: str) -> Cost:
    with new_processes() as pool:  # the command's peak memory starts at that of its parent
        return pool.submit(_watch, folder, *arguments).result()


def _watch(folder: Path, *arguments: str) -> Cost:
    folder.mkdir(exist_ok=True)
    command = [sys.executable, "-m", "splcm", "run", *arguments]
    start, without_jobs = time.perf_counter(), 0.0
    with (folder / "log").open("w") as log:
        process = psutil.Popen(command, cwd=folder, stdout=log, stderr=subprocess.STDOUT)
    while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
        without_jobs += 0 if process.children() else _POLL
        time.sleep(_POLL)
    _, status, usage = ended
    if status:
        raise RuntimeError(f"splcm run failed:\n{(folder / 'log').read_text()}")
    return Cost(time.perf_counter() - start, without_jobs, gigabytes(usage))
