"""How the time and memory of a tuned `SparseLCM()` grow, each size in a process of its own."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import splcm
from benchmarks.timing import gigabytes, new_processes, simulate, timed
from splcm.study.running.seeds import stream


class Case(NamedTuple):
    n: int
    p: int
    threads: int = 1
    refit: bool = False


CASES = [Case(200, p) for p in (100, 200, 500, 1000, 3000)]
CASES += [Case(200, p, threads=2) for p in (1000, 3000, 10_000)]
CASES += [Case(n, 200) for n in (2000, 20_000, 200_000)] + [Case(200, 500, refit=True)]


class Cost(NamedTuple):
    seconds: float
    gigabytes: float


def costs() -> dict[Case, Cost]:
    with new_processes() as pool:
        return dict(zip(CASES, pool.map(_cost, CASES), strict=True))


def _cost(case: Case) -> Cost:
    rows = _moving_average(case.n, case.p)
    estimator = splcm.SparseLCM(refit=case.refit, n_jobs=case.threads)
    estimator.fit(rows[:50, :5])  # loads the compiled code
    seconds = timed(lambda: estimator.fit(rows)).seconds
    print(f"{case}: {seconds:.3g} s", flush=True)
    return Cost(seconds, gigabytes())


def _moving_average(n: int, p: int) -> np.ndarray:
    """Rows with the correlations of the model `ma1`, drawn without a p×p matrix."""
    r = (p - 1) / (p + 1) / (2 * np.cos(np.pi / (p + 1)))  # which gives the condition number p
    theta = (1 - np.sqrt(max(1 - 4 * r**2, 0))) / (2 * r)
    noise = stream(0, "benchmark", n, p).standard_normal((n, p + 1))
    return noise[:, 1:] + theta * noise[:, :-1]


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
