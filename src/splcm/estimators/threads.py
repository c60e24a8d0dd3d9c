"""The threads that linear algebra may use during a fit."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from threadpoolctl import ThreadpoolController

# Up to here NumPy's matrix products take most of the time, and beyond it SciPy's factorisations.
_LARGE_P = 700


@contextmanager
def blas_threads(count: int, p: int) -> Iterator[None]:
    """Allow `count` threads for a fit to p variables, in one BLAS only.

    The wheels of NumPy and SciPy each bring their own. The solvers alternate between them, and the
    idle threads of one spin while the other works, which would make two threads slower than one.
    """
    pools = _pools()
    folder = "numpy.libs" if p > _LARGE_P else "scipy.libs"
    serial = [each["filepath"] for each in pools.info() if folder in Path(each["filepath"]).parts]
    with pools.limit(limits=count), pools.select(filepath=serial).limit(limits=1):
        yield


@cache
def _pools() -> ThreadpoolController:
    return ThreadpoolController()  # finding the libraries takes longer than a small fit
