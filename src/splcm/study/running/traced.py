"""A worker whose use of files and packages is recorded."""

import contextlib
from collections.abc import Iterable, Mapping
from pathlib import Path

import psutil

from splcm.study.reusing import store
from splcm.study.reusing.ledger import Ledger
from splcm.study.reusing.trace import Trace
from splcm.study.running.worker import START, Failure, Worker, flush_files

_MOST_GROWTH = 1e9  # bytes that a worker may gain after its first fit, before it is replaced


def trace_of(calls: Iterable[tuple[str, str]], ledger: Ledger, *ignored: Path) -> Trace:
    """`calls` has the origin and the name of each plug-in that will be called."""
    uses: dict[str, list[str]] = {}
    for origin, name in sorted(set(calls)):
        uses.setdefault(origin, []).append(name)
    return Trace(uses, [ledger.results / store.SCRATCH, *ignored])


class TracedWorker(Worker):
    """A worker for these `calls`. Nothing under the folders `ignored` counts as used."""

    def __init__(
        self,
        calls: Iterable[tuple[str, str]],
        ledger: Ledger,
        *ignored: Path,
        variables: Mapping[str, str] | None = None,
    ) -> None:
        self._trace, self._ledger = trace_of(calls, ledger, *ignored), ledger
        self._first_sizes: dict[int, int] = {}
        super().__init__({**self._trace.environment, **(variables or {})})

    def __exit__(self, kind: object = None, *_: object) -> None:
        """A worker ends by a kill, which would lose what a plug-in has yet to write to its log."""
        if self.pid and kind is None:
            with contextlib.suppress(Failure):
                self.call(flush_files, timeout=START)
        super().__exit__()

    def dependencies(self) -> str:
        """Store the list of all that the worker has used so far, and return its name."""
        return self._ledger.store(self._trace.dependencies())

    def replace_if_leaking(self) -> None:
        if self.pid and psutil.pid_exists(self.pid):
            size = psutil.Process(self.pid).memory_info().rss
            if size > self._first_sizes.setdefault(self.pid, size) + _MOST_GROWTH:
                self.stop()
