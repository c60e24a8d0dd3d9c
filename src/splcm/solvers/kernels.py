"""Compilation of the hot loops with numba, cached on disk where that is possible."""

import functools
import sys
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event

# Reordered sums let loops vectorise. NaNs and infinities keep their meaning.
_OPTIONS = {"nogil": True, "fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy"}
_loaders: list[Callable[[], Any]] = []


def inner(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call.

    Keep it in its callers' file: numba's cache notices changes to the kernel's own file alone.
    """
    return numba.njit(**_OPTIONS)(function)


def kernel(signature: str) -> Callable[[Callable[..., Any]], Any]:
    """Compile a function on first use, for one signature.

    With a single signature, processes that start together all write the same cache entry, which
    numba renames into place, so the cache is safe on a shared file system.
    """

    def decorate(function: Callable[..., Any]) -> Any:
        @functools.cache
        def load() -> Any:
            with event.install_listener("numba:compile", _Announcer()):
                try:
                    return numba.njit(signature, cache=True, **_OPTIONS)(function)
                except (RuntimeError, OSError):  # no writable cache folder, or a full disk
                    return numba.njit(signature, **_OPTIONS)(function)

        @functools.wraps(function)
        def call(*arguments: Any) -> Any:
            return load()(*arguments)

        _loaders.append(load)
        return call

    return decorate


def load_kernels() -> None:
    """Compile or load every kernel imported so far, so that no timed fit pays for it."""
    for load in _loaders:
        load()


class _Announcer(event.Listener):
    def on_start(self, event: event.Event) -> None:
        _announce()

    def on_end(self, event: event.Event) -> None:
        pass


@functools.cache
def _announce() -> None:
    print("splcm: compiling solvers; this happens once for an installation.", file=sys.stderr)
