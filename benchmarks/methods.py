"""How the time and memory of every method grow, each fit in a process of its own."""

import signal
import time
import warnings
from concurrent.futures.process import BrokenProcessPool
from typing import NamedTuple

import numpy as np

from benchmarks.timing import gigabytes, new_processes, simulate
from splcm import registry
from splcm.data import OracleData
from splcm.estimators.fitting import Fitter
from splcm.matrices import correlation
from splcm.solvers.kernels import load_kernels

N, SIZES = 200, (100, 300, 1000)
TIME_LIMIT = 120  # seconds


class Cost(NamedTuple):
    seconds: float
    matrices: float  # the rise of the peak memory, in p×p matrices


def costs(name: str) -> dict[int, Cost]:
    """By p, up to the size at which the fit passes the time limit, or would at a growth of p²."""
    found: dict[int, Cost] = {}
    for p in SIZES:
        # Only the last size counts, because a method may do less for each variable at a large p.
        if (last := max(found, default=0)) and found[last].seconds * (p / last) ** 2 > TIME_LIMIT:
            break
        with new_processes() as pool:
            try:
                found[p] = pool.submit(_fit, name, p).result()
            except BrokenProcessPool:
                break
    return found


def _fit(name: str, p: int) -> Cost:
    method = registry.methods()[name]
    load_kernels()
    before = gigabytes()
    data = simulate("ma1", N, p)
    if method.oracle:
        truth = correlation(registry.models()["ma1"].function(p, np.random.default_rng(0)))
        data = OracleData(**vars(data), truth=truth)
    signal.alarm(TIME_LIMIT)  # with no handler it ends the process, even in compiled code
    start = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        Fitter(method, {}, data.rng).fit(data)
    return Cost(time.process_time() - start, (gigabytes() - before) * 1e9 / (8 * p * p))
