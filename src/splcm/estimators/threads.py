"""The threads that linear algebra may use during a fit."""

import inspect
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from types import ModuleType

import numpy as np
import scipy
from threadpoolctl import ThreadpoolController

# Up to here NumPy's matrix products take most of the time, and beyond it SciPy's factorisations.
_LARGE_P = 700

# BLAS has one setting for the whole process. So of several fits that run in threads, the first
# makes the setting, and the last to end restores what the first found.
_lock = threading.Lock()
_running_fits = 0
_setting = ExitStack()


@contextmanager
def blas_threads(count: int, p: int) -> Iterator[None]:
    """Allow `count` threads for a fit to p variables, in one BLAS only.

    The wheels of NumPy and SciPy can each bring their own. The solvers alternate between them, and
    the idle threads of one spin while the other works, which makes two threads slower than one.
    """
    global _running_fits
    with _lock:
        if _running_fits == 0:
            pools = _pools()
            serial = _bundled_with(np if p > _LARGE_P else scipy)
            _setting.enter_context(pools.limit(limits=count))
            _setting.enter_context(pools.select(filepath=serial).limit(limits=1))
        _running_fits += 1
    try:
        yield
    finally:
        with _lock:
            _running_fits -= 1
            if _running_fits == 0:
                _setting.close()


def _bundled_with(package: ModuleType) -> list[str]:
    """The BLAS in a wheel: beside the package on Linux (numpy.libs), and inside it on macOS."""
    folder = str(Path(inspect.getfile(package)).resolve().parent)
    return [each["filepath"] for each in _pools().info() if each["filepath"].startswith(folder)]


@cache
def _pools() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")  # takes longer than a small fit
