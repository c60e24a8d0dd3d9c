"""Making a method's fits in a guarded worker."""

import functools
import json
import os
import platform
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from splcm.data import DataSet
from splcm.matrices import Matrix
from splcm.study.asking import columns, parameters
from splcm.study.asking.design import MethodEntry, Place, Study
from splcm.study.reusing import store
from splcm.study.reusing.signatures import digest
from splcm.study.reusing.store import FitRow, StoredFit
from splcm.study.running import calling
from splcm.study.running.roc import roc_points
from splcm.study.running.seeds import method_stream
from splcm.study.running.worker import START, Failure, Worker, one_line

PATH_ERROR = "PathError"
_MOST_WARNINGS = 20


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
        """One fit, with its ROC points if `path`. A failure is returned as a row that says why."""
        try:
            return worker.attempt(lambda: self._fit(worker, place, data, timeout, path))
        except Failure as failure:
            return failed(failure)

    def _fit(
        self, worker: Worker, place: Place, data: DataSet, timeout: float | None, path: bool
    ) -> StoredFit:
        study, entry = self._study, self._entry
        model = study.model(place.model)
        rng = method_stream(study.seed, entry.name, model.name, place.setting, place.replicate)
        # No method's process receives the held-out rows, and only an oracle's receives the truth.
        seen = replace(data, held_out=None, truth=data.truth if entry.oracle else None)
        # Only a user's file can hang while it loads. Ours may take minutes to compile.
        limit = timeout + START if timeout and entry.is_users else None
        worker.call(calling.load, entry.origin, entry.use, timeout=limit)
        worker.call(calling.prepare, entry.origin, entry.use, timeout, self._on_compile)
        request = entry.origin, entry.use, self._arguments, seen, rng, self._scratch
        estimate = worker.call(calling.fit, *request, timeout=timeout)
        warnings = list(estimate.warnings)
        row: FitRow = {
            "status": "not_converged" if estimate.unconverged else "ok",
            "seconds": round(estimate.seconds, 6),
            "tuning": json.dumps(estimate.tuning, sort_keys=True),
            "at_edge": " ".join(estimate.at_edge),
            "message": one_line(estimate.unconverged),
            "roc": [],
            "arithmetic": arithmetic(),
        }
        if path and data.truth is not None and (reach := study.path_reach(place.replicate)):
            steps, is_precision = _Path(worker, timeout, warnings), estimate.precision is not None
            row |= steps.columns(roc_points(steps, data.truth, reach, is_precision, study.target))
        texts = dict.fromkeys(map(one_line, warnings))
        row["warnings"] = columns.SEPARATOR.join(list(texts)[:_MOST_WARNINGS])
        return StoredFit(row, estimate.covariance, estimate.precision, estimate.search)


class _Path:
    """The latest fit's path. Each step is computed when it is read, and adds to `warnings`."""

    def __init__(self, worker: Worker, timeout: float | None, warnings: list[str]) -> None:
        self._worker, self._timeout, self._warnings = worker, timeout, warnings
        self._tuning: dict[str, Any] = {}

    def __iter__(self) -> Iterator[Matrix]:
        while True:
            step, self._tuning, more = self._worker.call(calling.next_step, timeout=self._timeout)
            self._warnings += more
            if step is None:
                return
            yield step

    def columns(self, points: Iterator[list[Any]]) -> FitRow:
        """The ROC points with their tuning values. A path that breaks has none, and a warning."""
        start = time.perf_counter()
        try:
            tuned = [(point, json.dumps(self._tuning, sort_keys=True)) for point in points]
        except Failure as failure:
            self._warnings.insert(0, f"{PATH_ERROR}: the ROC path failed with {failure}")
            return {"first failure": [failure.status, one_line(failure)]}
        return {
            "roc": [point for point, _ in tuned],
            "roc tuning": [tuning for _, tuning in tuned],
            "path seconds": round(time.perf_counter() - start, 3),
        }


def failed(failure: Failure) -> StoredFit:
    status, message = failure.status, one_line(failure)
    row = {"status": status, "message": message, "tuning": "{}", "roc": []}
    return StoredFit(row | {"first failure": [status, message]})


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
    record = folder / store.conda_file(entry.name)
    programs = Path(record.read_text(encoding="utf-8") if record.exists() else record, "bin")
    if not programs.is_dir():
        raise ValueError(f"the conda environment of {entry.id} is not built; run the study first")
    return {"PATH": f"{programs.resolve()}{os.pathsep}{os.environ['PATH']}"}
