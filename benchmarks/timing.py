"""Inputs, and measures of time and memory."""

import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from splcm import Data, registry
from splcm.study.running.seeds import stream

# A call is repeated up to this many times, while the repeats take less than this many seconds.
REPEATS, PATIENCE = 7, 10


class Timed(NamedTuple):
    seconds: float
    result: Any


class Skipped(Exception):
    """The peer is not installed."""


def simulate(model: str, n: int, p: int) -> Data:
    rng = stream(0, "benchmark", model, n, p)
    truth = registry.models()[model].function(p, rng)
    return Data.from_rows(rng.standard_normal((n, p)) @ np.linalg.cholesky(truth).T, rng)


def new_processes() -> ProcessPoolExecutor:
    """Runs each task in a process of its own, so that its peak memory is its own too.

    On Linux a spawned process starts with its parent's peak, and one from the fork server does not.
    """
    return ProcessPoolExecutor(1, get_context("forkserver"), max_tasks_per_child=1)


def gigabytes(usage: resource.struct_rusage | None = None) -> float:
    """The peak memory in `usage`, or of this process."""
    peak = (usage or resource.getrusage(resource.RUSAGE_SELF)).ru_maxrss
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e9


def timed(call: Callable[[], Any], repeats: int = REPEATS) -> Timed:
    times: list[float] = []
    while len(times) < repeats and sum(times) < PATIENCE:
        start = time.perf_counter()
        result = call()
        times.append(time.perf_counter() - start)
    return Timed(median(times), result)


def timed_in_r(package: str, matrix: np.ndarray, values: np.ndarray, limit: float = 600) -> Timed:
    """Time a call of peers.R, without R's start-up. Past `limit` seconds there is no result."""
    if shutil.which("Rscript") is None:
        raise Skipped(f"{package} (R is not installed)")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        np.savetxt(folder / "matrix", matrix)
        np.savetxt(folder / "values", values)
        script = Path(__file__).with_name("peers.R")
        command = ["Rscript", script, package, str(REPEATS), str(PATIENCE)]
        try:
            subprocess.run(command, cwd=folder, check=True, timeout=limit, capture_output=True)
        except subprocess.TimeoutExpired:
            return Timed(limit, None)
        if not (folder / "result").exists():
            raise Skipped(f"{package} (the R package is not installed)")
        seconds, *result = np.loadtxt(folder / "result")
    return Timed(seconds, np.array(result))
