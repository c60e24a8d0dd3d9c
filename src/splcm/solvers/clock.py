"""The clock by which a study times its fits, so that no time depends on what ran before."""

import sys
import time

KERNELS = "splcm.solvers.kernels"  # never imported here, since numba is slow to import

_charged = 0.0


def now() -> float:
    """A time in seconds that stands still while solvers are loaded or compiled."""
    kernels = sys.modules.get(KERNELS)
    return time.perf_counter() + _charged - (kernels.loading_seconds() if kernels else 0.0)


def charge(seconds: float) -> None:
    """Move the clock on by the time of work that this fit needs, but that another fit has done."""
    global _charged
    _charged += seconds
