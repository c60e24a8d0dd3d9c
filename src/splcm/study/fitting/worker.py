"""A process that fits one method, so that a crash or a timeout costs a single fit."""

import contextlib
import faulthandler
import multiprocessing
import os
import signal
import threading
import traceback
from collections.abc import Iterator, Sequence
from multiprocessing.connection import Connection
from typing import Any

import numpy as np

from splcm.matrices import Matrix
from splcm.study.fitting import calling


class FitFailed(Exception):
    def __init__(self, status: str, message: str) -> None:
        super().__init__(message)
        self.status = status


class Worker:
    """The handle of a fitting process, which starts on demand and again after it dies.

    The process first imports `modules`, so that no fit is timed for loading or compiling them.
    """

    def __init__(
        self, origin: str, use: str, arguments: dict[str, Any], modules: Sequence[str] = ()
    ) -> None:
        self._method, self._modules = (origin, use, arguments), modules
        self._process: Any = None
        self._closed = False

    def fit(
        self, Y: Matrix, truth: Matrix | None, rng: np.random.Generator, timeout: float | None
    ) -> calling.Estimate:
        """Fit `Y`. Give the `truth` for an oracle only: no other method's process ever holds it."""
        if self._process is None:
            self._start()
        self._ask("warm_up", (self._modules,), None)
        return self._ask("fit", (Y, truth, rng), timeout)

    def path(self, timeout: float | None) -> Iterator[Matrix]:
        """The last fit's path. Each step is computed when it is read, within the `timeout`."""
        while (step := self._ask("step", (), timeout)) is not None:
            yield step

    def close(self) -> None:
        """Stop for good. A fit under way in another thread is abandoned, not recorded."""
        self._closed = True
        self._stop()

    def _stop(self) -> int | None:
        """End the process and any that it started, and return its exit code."""
        process, self._process = self._process, None
        if process is None:
            return None
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
        process.kill()  # in case it has not yet made its group
        process.join()
        return process.exitcode

    def _start(self) -> None:
        if self._closed:
            raise InterruptedError
        context = multiprocessing.get_context("spawn")
        self._connection, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(theirs, *self._method))
        process.start()
        theirs.close()
        self._process = process

    def _ask(self, request: str, arguments: tuple[Any, ...], timeout: float | None) -> Any:
        try:
            self._connection.send((request, arguments))
            if not self._connection.poll(timeout):
                self._stop()
                raise FitFailed("timeout", f"no result after {timeout:g} seconds")
            answer, error = self._connection.recv()
        except (EOFError, ConnectionError):
            if self._closed:
                raise InterruptedError from None
            raise FitFailed("error", f"Crash: {_describe_exit(self._stop())}") from None
        if error:
            raise FitFailed("error", error)
        return answer


def _describe_exit(code: int | None) -> str:
    if code is None or code >= 0:
        return f"the interpreter exited with code {code}"
    hint = ", as happens when memory runs out" if code == -signal.SIGKILL else ""
    return f"the interpreter was ended by {signal.Signals(-code).name}{hint}"


def _serve(connection: Connection, origin: str, use: str, arguments: dict[str, Any]) -> None:
    os.setpgrp()
    threading.Thread(target=_die_with_parent, daemon=True).start()
    faulthandler.enable()
    method = None
    path: Iterator[Matrix] = iter(())
    while True:
        request, values = connection.recv()
        answer: Any = None
        try:
            method = method or calling.load_method(origin, use)
            if request == "warm_up":
                calling.warm_up(method, *values)
            elif request == "fit":
                answer, path = calling.run_fit(method, calling.make_data(*values), arguments)
            else:
                answer = next(path, None)
        except BaseException as error:  # sys.exit in a method is a failure like any other
            traceback.print_exc()
            connection.send((None, f"{type(error).__name__}: {error}"))
        else:
            connection.send((answer, ""))


def _die_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os.killpg(0, signal.SIGKILL)
