"""A method's fits in a study: making them in workers, storing them, and finding them again."""

import functools
import json
import os
import platform
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from queue import LifoQueue
from typing import Any, NamedTuple

import numpy as np

from splcm.data import DataSet
from splcm.matrices import Matrix
from splcm.study.asking import columns, parameters
from splcm.study.asking.design import MethodEntry, Place, Study
from splcm.study.reusing import store
from splcm.study.reusing.ledger import Ledger
from splcm.study.reusing.signatures import digest
from splcm.study.reusing.store import Block, FitRow, StoredFit
from splcm.study.running import calling
from splcm.study.running.scoring import roc_points
from splcm.study.running.seeds import method_stream
from splcm.study.running.worker import Failure, Worker

_LONGEST_MESSAGE, _MOST_WARNINGS = 500, 20
# ROC points need the truth, so they are computed outside the worker, whose files are recorded.
_ROC_CODE = ("splcm:study/running/scoring.py::roc_points", "splcm:metrics/support.py::fpr tpr")


class StudyFitter:
    """Fits one method entry to the study's data sets.

    `scratch` becomes `data.scratch`. A worker calls `on_compile` before it compiles a solver.
    """

    def __init__(
        self,
        study: Study,
        entry: MethodEntry,
        scratch: Path | None = None,
        on_compile: Callable[[], object] | None = None,
    ) -> None:
        self._study, self._entry = study, entry
        self._scratch, self._on_compile = scratch, on_compile
        self._arguments = parameters.arguments(entry.parameters)

    def fit(
        self, worker: Worker, place: Place, data: DataSet, timeout: float | None, path: bool = True
    ) -> StoredFit:
        """One fit, with its ROC points if `path`. A failure is returned as a row that says why.

        Earlier fits may have used up the worker's memory or files, so a fit that fails after them
        is tried once more in a new process.
        """
        is_used = worker.fits > 0
        try:
            return self._fit(worker, place, data, timeout, path)
        except Failure as failure:
            if not is_used or failure.status == "timeout":
                return failed(failure.status, _one_line(failure))
        worker.stop()
        return self.fit(worker, place, data, timeout, path)

    def _fit(
        self, worker: Worker, place: Place, data: DataSet, timeout: float | None, path: bool
    ) -> StoredFit:
        study, entry = self._study, self._entry
        model = study.model(place.model)
        rng = method_stream(study.seed, entry.name, model.name, place.setting, place.replicate)
        # No method's process receives the held-out rows, and only an oracle's receives the truth.
        seen = replace(data, held_out=None, truth=data.truth if entry.oracle else None)
        worker.call(calling.prepare, entry.origin, entry.use, timeout, self._on_compile)
        request = entry.origin, entry.use, self._arguments, seen, rng, self._scratch
        estimate = worker.call(calling.fit, *request, timeout=timeout)
        warnings, points = list(estimate.warnings), []
        if path and data.truth is not None and (reach := study.path_reach(place.replicate)):
            steps, is_precision = _steps(worker, timeout, warnings), estimate.precision is not None
            points = roc_points(steps, data.truth, reach, is_precision, study.target)
        worker.fits += 1
        texts = [_one_line(text).replace(columns.SEPARATOR, " / ") for text in warnings]
        row: FitRow = {
            "status": "not_converged" if estimate.unconverged else "ok",
            "seconds": round(estimate.seconds, 6),
            "tuning": json.dumps(estimate.tuning, sort_keys=True),
            "at_edge": " ".join(estimate.at_edge),
            "message": _one_line(estimate.unconverged),
            "warnings": columns.SEPARATOR.join(list(dict.fromkeys(texts))[:_MOST_WARNINGS]),
            "roc": points,
            "arithmetic": arithmetic(),
        }
        return StoredFit(row, estimate.covariance, estimate.precision)


@contextmanager
def pool(workers: Sequence[Worker]) -> Iterator[Callable[..., Future[Any]]]:
    """Yield `submit`. `submit(f, *arguments)` is the future of `f(worker, *arguments)`.

    Each call gets a free worker, and a thread that mostly waits for it. At the end of the block the
    workers stop, and the calls that have not started are dropped.
    """
    idle: LifoQueue[Worker] = LifoQueue()

    def with_worker(function: Callable[..., Any], *arguments: Any) -> Any:
        worker = idle.get()
        try:
            return function(worker, *arguments)
        finally:
            idle.put(worker)

    with ExitStack() as stack:
        threads = ThreadPoolExecutor(len(workers))
        stack.callback(threads.shutdown, cancel_futures=True)
        for worker in workers:
            idle.put(stack.enter_context(worker))
        yield lambda *call: threads.submit(with_worker, *call)


def failed(status: str, message: str) -> StoredFit:
    return StoredFit({"status": status, "message": message, "tuning": "{}", "roc": []})


def _steps(worker: Worker, timeout: float | None, warnings: list[str]) -> Iterator[Matrix]:
    """The latest fit's path. Each step is computed when it is read, and adds to `warnings`."""
    while True:
        try:
            step, more = worker.call(calling.next_step, timeout=timeout)
        except Failure as failure:
            raise Failure(failure.status, f"{failure} (in the path for the ROC curve)") from None
        warnings += more
        if step is None:
            return
        yield step


def _one_line(message: object) -> str:
    printable = "".join(c if c.isprintable() else " " for c in str(message)[:_LONGEST_MESSAGE])
    return " ".join(printable.split())


@functools.cache
def arithmetic() -> str:
    """A hash that differs between machines whose rounding errors may differ."""
    from numpy._core._multiarray_umath import __cpu_features__ as features

    A = np.sin(np.arange(24.0 * 24)).reshape(24, 24) + np.eye(24)  # too small for threads
    compiled_for = os.environ.get("NUMBA_CPU_NAME")
    return digest(np.linalg.eigh(A @ A.T)[1], features, platform.platform(), compiled_for)[:8]


def conda_variables(folder: Path, entry: MethodEntry) -> dict[str, str]:
    """The variables with which a process outside the workflow finds the entry's environment."""
    if not entry.conda:
        return {}
    record = folder / store.conda_file(entry.id)
    programs = Path(record.read_text(encoding="utf-8") if record.exists() else record, "bin")
    if not programs.is_dir():
        raise ValueError(f"the conda environment of {entry.id} is not built; run the study first")
    return {"PATH": f"{programs.resolve()}{os.pathsep}{os.environ['PATH']}"}


def call_key(study: Study, entry: MethodEntry, ledger: Ledger) -> str:
    """A hash of all in the study file that decides a method's fit to a given data set."""
    call = entry.use, entry.origin, entry.oracle, parameters.arguments(entry.parameters)
    files = [ledger.signature(item) for item in (*_ROC_CODE, f"file:{entry.conda}")]
    return digest(call, files, study.seed, study.target, ledger.generation("method", entry.id))


class Found(NamedTuple):
    """A stored fit, in the study that `ledger` belongs to."""

    block: Block
    record: dict[str, Any]
    ledger: Ledger

    def fit(self, place: Place) -> StoredFit:
        return StoredFit(self.record["row"], *self.block.matrices(place.replicate))


class StoredFits:
    """The finished fits of one method entry, in its own study and in the study that it extends.

    Failed fits are not stored, so a job that runs again, perhaps with more time, tries them again.
    """

    def __init__(self, study: Study, entry: MethodEntry, ledger: Ledger) -> None:
        self._study, self._entry, self._ledger = study, entry, ledger
        self._call_key = call_key(study, entry, ledger)
        self._ledgers = [ledger]
        if study.parent not in ("", study.name):
            self._ledgers.append(Ledger(Path("results", study.parent)))
        self._blocks: dict[Path, Block] = {}

    def block(self, place: Place, ledger: Ledger | None = None) -> Block:
        path = (ledger or self._ledger).results / store.estimates_file(self._entry.id, place)
        return self._blocks.setdefault(path, Block(path))

    def candidates(self, place: Place) -> Iterator[Found]:
        """The fits that are stored for a place: the latest, the kept ones, and the parent's."""
        for ledger in self._ledgers:
            latest = self.block(place, ledger)
            for block in latest, *latest.earlier:
                if record := block.records.get(place.replicate):
                    yield Found(block, record, ledger)

    def find(self, place: Place, data: DataSet) -> Found | None:
        """A stored fit to this data that nothing has outdated."""
        key = self._key(place, data)
        for found in self.candidates(place):
            if found.record["key"] == key and not found.ledger.changes(
                found.record["dependencies"]
            ):
                return found
        return None

    def reuse(self, place: Place, data: DataSet) -> FitRow | None:
        """The row of a fit that still holds, after copying that fit to where it is scored."""
        if not (found := self.find(place, data)):
            return None
        name = found.record["dependencies"]
        if found.block is not self.block(place):
            self._ledger.store(found.ledger.load(name), name)
            self.save(place, data, found.fit(place), name)
        return found.record["row"] | {"dependencies": name}

    def save(self, place: Place, data: DataSet, fit: StoredFit, dependencies: str) -> FitRow:
        if fit.with_zeros is not None:
            self.block(place).save(place.replicate, self._key(place, data), dependencies, fit)
        return fit.row | {"dependencies": dependencies}

    def _key(self, place: Place, data: DataSet) -> str:
        """The data count by content, so a model's edit that changes no number refits nothing."""
        arrays = data.Y, data.truth, data.validation
        return digest(
            self._call_key, place.setting.swept, arrays, self._study.path_reach(place.replicate)
        )
