"""What a job asks of the machine or the cluster. Requests double on each retry."""

import math

from splcm.study.design import Setting

_MOST_THREADS, _THREADS_ON_A_CLUSTER = 8, 4


def threads(cores: int | None) -> int:
    """The threads of a fit job: all of a small machine, or an even share of a large one."""
    if cores is None:
        return _THREADS_ON_A_CLUSTER
    return cores // math.ceil(cores / _MOST_THREADS)


def memory_mb(setting: Setting, workers: int = 1, attempt: int = 1) -> int:
    """An interpreter for the job, and for each worker another with its p×p and n×p arrays."""
    arrays = 8 * (50 * setting.p**2 + 8 * setting.n * setting.p) // 10**6
    return (200 + workers * (400 + arrays)) * 2 ** (attempt - 1)


def minutes(setting: Setting, fits: int, workers: int = 1, attempt: int = 1) -> int:
    """Start-up, and ten seconds a fit at n = p = 100, growing as p³ + np². At most two days."""
    seconds = 1 + 9 * (setting.p**3 + setting.n * setting.p**2) / (2 * 100**3)
    return min(math.ceil(10 + fits * seconds / workers / 60) * 2 ** (attempt - 1), 2 * 24 * 60)
