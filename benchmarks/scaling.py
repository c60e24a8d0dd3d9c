"""How the time and memory of a tuned `SparseLCM()` grow, each size in a process of its own."""

import os
import resource
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import numpy as np

import splcm
from benchmarks.timing import simulate, timed

# (n, p, threads)
SIZES = [(200, 1000, 2)] + [(200, p, 1) for p in (100, 200, 500, 1000, 3000)]
SIZES += [(n, 200, 1) for n in (2000, 20_000, 200_000)]


class Cost(NamedTuple):
    n: int
    p: int
    threads: int
    seconds: float
    gigabytes: float


def costs() -> Iterator[Cost]:
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        yield from pool.map(_cost, *zip(*SIZES, strict=True))


def _cost(n: int, p: int, threads: int) -> Cost:
    rows = simulate("ma1", n, p).Y
    splcm.SparseLCM().fit(rows[:50, :5])  # loads the compiled code
    seconds = timed(lambda: splcm.SparseLCM(n_jobs=threads).fit(rows)).seconds
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(f"n={n}, p={p}, threads={threads}: {seconds:.3g} s", flush=True)
    return Cost(n, p, threads, seconds, peak / (1e9 if sys.platform == "darwin" else 1e6))


def start_up() -> dict[str, float]:
    """The seconds that whole commands take, with an empty cache of compiled code and a full one."""
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "table.csv")
        np.savetxt(table, simulate("ma1", 40, 6).Y, delimiter=",")
        environment = os.environ | {"NUMBA_CACHE_DIR": folder}
        run = partial(subprocess.run, env=environment, check=True, capture_output=True)
        fit = partial(run, [sys.executable, "-m", "splcm", "fit", table])
        ask = partial(run, [sys.executable, "-m", "splcm", "--help"])
        return {
            "First splcm fit of a 40×6 table, which compiles": timed(fit, repeats=1).seconds,
            "Each later one": timed(fit).seconds,
            "splcm --help": timed(ask).seconds,
        }
