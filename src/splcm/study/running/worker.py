"""A process that runs users' code, so that a crash or a timeout costs a single fit."""

import contextlib
import faulthandler
import gc
import io
import os
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable, Mapping
from multiprocessing.connection import Connection, Pipe
from typing import Any, Self, TypeVar

T = TypeVar("T")

ENVIRONMENT = {
    # With one thread for linear algebra, every sum has the same order on any number of cores.
    **{f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")},
    "VECLIB_MAXIMUM_THREADS": "1",
    "PYTHONHASHSEED": "0",
    "PYTHONUTF8": "1",
}
START = 60.0  # seconds that loading a plug-in may take, beyond the limit of a call
_POLL = 0.5  # seconds
_LONGEST_MESSAGE = 500


class Failure(Exception):
    """A call gave no result. Its `status` is "error" or "timeout"."""

    def __init__(self, status: str, message: str) -> None:
        super().__init__(message)
        self.status = status


class Worker:
    """The handle of a process, which starts at the first call and again after it has ended.

    `variables` are added to its environment. Unless `log` is true, what it prints is dropped.
    """

    def __init__(self, variables: Mapping[str, str] | None = None, log: bool = True) -> None:
        self._variables = {**os.environ, **ENVIRONMENT, **(variables or {})}
        self._output = None if log else subprocess.DEVNULL
        self._process: subprocess.Popen[bytes] | None = None
        self._is_closed = False
        self._is_used = False  # whether the present process has finished an attempt

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """Stop for good. A call that is under way in another thread raises InterruptedError."""
        self._is_closed = True
        self.stop()

    @property
    def pid(self) -> int | None:
        return self._process.pid if self._process else None

    def call(self, function: Callable[..., T], *arguments: Any, timeout: float | None = None) -> T:
        """The result of an importable function in the worker. Raises `Failure` if there is none."""
        self.start()
        try:
            if self._is_closed:
                raise EOFError
            self._connection.send((function, arguments))
            self._wait(timeout)
            answer, error = self._connection.recv()
        except (EOFError, ConnectionError):
            code = self.stop()
            if self._is_closed:
                raise InterruptedError from None
            raise Failure("error", f"Crash: {_describe_exit(code)}") from None
        if error:
            raise Failure("error", error)
        return answer

    def attempt(self, work: Callable[[], T]) -> T:
        """The result of `work`, which calls this worker, whatever the worker has done before.

        Earlier work may have used up the process's memory or files. So an error that follows such
        work is tried once more in a new process.
        """
        was_used = self._is_used
        try:
            result = work()
        except Failure as failure:
            if not was_used or failure.status == "timeout":
                raise
            self.stop()
            result = work()
        self._is_used = self._process is not None
        return result

    def stop(self) -> int | None:
        """End the process and any that it started, and return its exit code."""
        process, self._process, self._is_used = self._process, None, False
        if process is None:
            return None
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
        return process.wait()

    def start(self) -> None:
        """Start the process if it is not running, without waiting for it."""
        if self._process or self._is_closed:
            return
        self._connection, theirs = Pipe()
        their_lifeline, self._lifeline = Pipe(duplex=False)
        ends = theirs.fileno(), their_lifeline.fileno()
        with theirs, their_lifeline:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "splcm.study.running.worker", *map(str, ends)],
                stdin=subprocess.DEVNULL,
                stdout=self._output,
                stderr=self._output,
                env=self._variables,
                pass_fds=ends,
                process_group=0,
            )

    def _wait(self, timeout: float | None) -> None:
        """Wait for an answer. The children of a crashed process can hold its connection open."""
        left = timeout or float("inf")
        while not self._connection.poll(min(left, _POLL)):
            process = self._process
            if process is None or process.poll() is not None:
                raise EOFError
            left -= _POLL
            if left <= 0:
                self.stop()
                raise Failure("timeout", f"no result after {timeout:g} seconds")


def one_line(message: object) -> str:
    """A message from users' code, fit for a terminal and for a list that " | " separates."""
    printable = "".join(c if c.isprintable() else " " for c in str(message)[:_LONGEST_MESSAGE])
    return " ".join(printable.split()).replace(" | ", " / ")


def flush_files() -> None:
    """A request to write out every file that the worker has open."""
    for each in gc.get_objects():
        if type(each) in (io.TextIOWrapper, io.BufferedWriter, io.BufferedRandom):
            with contextlib.suppress(OSError, ValueError):
                each.flush()


def _describe_exit(code: int | None) -> str:
    if code is None or code >= 0:
        return f"the interpreter exited with code {code}"
    hint = ", as happens when memory runs out" if code == -signal.SIGKILL else ""
    return f"the interpreter was ended by {signal.Signals(-code).name}{hint}"


def _serve(connection: Connection, lifeline: int) -> None:
    def die_with_parent() -> None:
        os.read(lifeline, 1)  # returns once the other end is closed
        os.killpg(0, signal.SIGKILL)

    threading.Thread(target=die_with_parent, daemon=True).start()
    faulthandler.enable()
    while True:
        function, arguments = connection.recv()
        try:
            answer = function(*arguments)
        except BaseException as error:  # sys.exit in a method is a failure like any other
            traceback.print_exc()
            connection.send((None, f"{type(error).__name__}: {error}"))
        else:
            connection.send((answer, ""))


if __name__ == "__main__":
    try:
        _serve(Connection(int(sys.argv[1])), int(sys.argv[2]))
    except (EOFError, ConnectionError):
        os.killpg(0, signal.SIGKILL)
