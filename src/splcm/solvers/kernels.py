"""Compilation of the hot loops with numba, cached on disk where that is possible."""

import functools
import inspect
import sys
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import event
from numba.core.registry import cpu_target
from numba.extending import is_jitted

_OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": {"contract", "nsz"}, "error_model": "numpy"}
_loaders: list[Callable[[], Any]] = []


def inner(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call.

    Pass it arrays that numba knows to be contiguous, or its loops will not vectorise. Rows that
    come from unpacking a matrix are not.
    """
    return numba.njit(**_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """As `inner`, for a short step of a hot loop, where a call would cost as much as the work."""
    return numba.njit(forceinline=True, **_OPTIONS)(function)


def summation(function: Callable[..., Any]) -> Any:
    """As `inner`, with leave to reorder arithmetic, which lets a sum vectorise.

    Keep such a function to the sum: given that leave, LLVM also moves divisions into loops.
    """
    options: dict[str, Any] = _OPTIONS | {"fastmath": _OPTIONS["fastmath"] | {"reassoc"}}
    return numba.njit(**options)(function)


def kernel(signature: str) -> Callable[[Callable[..., Any]], Any]:
    """Compile a function on first use, for one signature.

    With a single signature and a file for each kind of processor, processes that start together
    all write the same cache entry. numba renames it into place, so a shared file system is safe.
    """

    def decorate(function: Callable[..., Any]) -> Any:
        name = function.__qualname__

        @functools.cache
        def load() -> Any:
            function.__qualname__ = name + _cache_mark(function)  # two threads may both get here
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


def _cache_mark(function: Callable[..., Any]) -> str:
    """A name for the cache that changes with the processor, the `inner` functions and our options.

    numba itself notices changes to the kernel's own file alone. It also numbers the code for
    different processors in one series, so two nodes that compile at once can take the same number.
    """
    callees = [each for each in function.__globals__.values() if is_jitted(each)]
    files = sorted({__file__, *(inspect.getfile(each.py_func) for each in callees)})
    sources = b"".join(Path(file).read_bytes() for file in files)
    processor = repr(cpu_target.target_context.codegen().magic_tuple()).encode()
    return f"_{zlib.crc32(sources + processor):08x}"


class _Announcer(event.Listener):
    def on_start(self, event: event.Event) -> None:
        _announce()

    def on_end(self, event: event.Event) -> None:
        pass


@functools.cache
def _announce() -> None:
    print("splcm: compiling solvers; this happens once for an installation.", file=sys.stderr)
