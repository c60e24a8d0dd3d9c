"""Compilation of the hot loops with numba, cached on disk where that is possible.

Python calls a `kernel`, which calls functions marked `inner`, `inlined`, `summation` or
`allocating`.
"""

import fcntl
import functools
import inspect
import sys
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, ClassVar

import numba
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.extending import _Intrinsic, register_jitable

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": {"contract", "nsz"},
    "error_model": "numpy",
    "forceinline": False,
    "no_cfunc_wrapper": True,
}
_inner_functions: set[Callable[..., Any]] = set()
_kernels: list["_Kernel"] = []


def inner(function: Callable[..., Any], **options: Any) -> Any:
    """Compile a function as part of each kernel that calls it. Python runs it uncompiled.

    Pass it arrays that numba knows to be contiguous, or its loops will not vectorise. Rows that
    come from unpacking a matrix are not. An inner function can neither make nor return an array,
    because it is compiled without numba's slow counting of references.
    """
    _inner_functions.add(function)
    return register_jitable(**_OPTIONS | {"_nrt": False} | options)(function)


def allocating(function: Callable[..., Any]) -> Any:
    """As `inner`, for a function that makes or returns arrays."""
    return inner(function, _nrt=True)


def inlined(function: Callable[..., Any]) -> Any:
    """As `inner`, for a short step of a hot loop, where a call would cost as much as the work."""
    return inner(function, forceinline=True)


def summation(function: Callable[..., Any]) -> Any:
    """As `inner`, but the compiler may reorder arithmetic, which lets a sum vectorise.

    Keep such a function to the sum, because the compiler may then also move divisions into loops.
    """
    return inner(function, fastmath=_OPTIONS["fastmath"] | {"reassoc"})


def kernel(signature: str) -> Callable[[Callable[..., Any]], Any]:
    """Compile a function for one signature, when it is first called or by `load_kernels`."""
    return lambda function: _Kernel(function, signature)


def load_kernels() -> None:
    """Load the kernels of every module imported so far, and compile those that the cache lacks.

    Processes that call this together share the work.
    """
    for wait in False, True:  # first take the kernels that no other process is compiling
        for each in _kernels:
            each.load(wait)


def loading_seconds() -> float:
    """The time that this process has spent on loading and compiling kernels."""
    return sum(each.loading_seconds for each in _kernels)


def before_compiling(callback: Callable[[], object] | None) -> None:
    """Call `callback` whenever a kernel must be compiled, in place of a line on standard error."""
    _Kernel.on_compile = callback


class _Kernel:
    on_compile: ClassVar[Callable[[], object] | None] = None

    def __init__(self, function: Callable[..., Any], signature: str) -> None:
        functools.update_wrapper(self, function)
        self._function, self._signature = function, signature
        self._name = function.__qualname__
        self._compiled: Any = None
        self.loading_seconds = 0.0
        _kernels.append(self)

    def __call__(self, *arguments: Any) -> Any:
        if self._compiled is None:
            self.load()
        return self._compiled(*arguments)

    def load(self, wait: bool = True) -> None:
        """Read the machine code from the cache, or else compile it while other processes wait."""
        with global_compiler_lock:  # numba's listeners would also hear other threads
            if self._compiled is not None:
                return
            start = time.perf_counter()
            self._function.__qualname__ = self._name + _cache_mark(self._function)
            with suppress(_NotCached):
                self._build(_refuse)
            if self._compiled is None:
                with suppress(BlockingIOError), _turn(inspect.getfile(self._function), wait):
                    self._build(_Kernel.on_compile or _announce)
            self.loading_seconds += time.perf_counter() - start

    def _build(self, on_compile: Callable[[], object]) -> None:
        jit = functools.partial(numba.njit, self._signature, **_OPTIONS)
        with event.install_listener("numba:compile", _FirstCompilation(on_compile)):
            try:
                self._compiled = jit(cache=True)(self._function)
            except (RuntimeError, OSError):  # no writable cache folder, or a full disk
                self._compiled = jit()(self._function)


@contextmanager
def _turn(file: str, wait: bool) -> Iterator[None]:
    """Lock a source file against other compiling processes, or raise BlockingIOError.

    Where the file system has no locks, each process compiles for itself. That is safe, because all
    write the same cache entry and numba renames it into place.
    """
    with Path(file).open("rb") as source:
        try:
            fcntl.flock(source, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
        except BlockingIOError:
            raise
        except OSError:
            pass
        yield


def _cache_mark(function: Callable[..., Any]) -> str:
    """A name for the cache that changes with the processor, the `inner` functions and our options.

    numba itself notices changes to the kernel's own file alone. It also numbers the code for
    different processors in one series, so two nodes that compile at once can take the same number.
    """
    files, unread = {__file__}, [function]
    while unread:
        caller = inspect.unwrap(unread.pop())
        if (file := inspect.getfile(caller)) not in files:
            files.add(file)
            unread += _compiled_functions(caller.__globals__)
    sources = b"".join(Path(file).read_bytes() for file in sorted(files))
    processor = repr(cpu_target.target_context.codegen().magic_tuple()).encode()
    return f"_{zlib.crc32(sources + processor):08x}"


def _compiled_functions(namespace: dict[str, Any]) -> list[Any]:
    """The inner functions and intrinsics that a module holds, itself or in a module it imports."""
    modules = [vars(each) for each in namespace.values() if type(each) is ModuleType]
    return [
        each
        for names in (namespace, *modules)
        for each in names.values()
        if type(each) is _Intrinsic or (type(each) is FunctionType and each in _inner_functions)
    ]


class _NotCached(Exception):
    pass


def _refuse() -> None:
    raise _NotCached


class _FirstCompilation(event.Listener):
    """Calls a function when numba first starts to compile, which means that the cache missed."""

    def __init__(self, callback: Callable[[], object]) -> None:
        self._pending = [callback]

    def on_start(self, event: event.Event) -> None:
        if self._pending:
            self._pending.pop()()

    def on_end(self, event: event.Event) -> None:
        pass


@functools.cache
def _announce() -> None:
    print("splcm: compiling solvers; this happens once for an installation.", file=sys.stderr)
