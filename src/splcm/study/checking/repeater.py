"""Making one of a study's results again, for `splcm verify` and for the spot checks."""

import json
import re
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from typing import Any

from splcm.data import DataSet
from splcm.study.asking.design import MethodEntry, Place, Study
from splcm.study.reusing.store import FitRow, Split, StoredFit
from splcm.study.running import simulation
from splcm.study.running.fits import StudyFitter, conda_variables
from splcm.study.running.scoring import GuardedScorer
from splcm.study.running.worker import START, Failure, Worker


class Repeater(ExitStack):
    """Draws, fits and scores as a job does, but stores nothing. Use it as a context manager.

    A user's model or metric may take `study.timeout`. Models and metrics share one worker, since
    both know the truth, and each method has another. `folder` holds the study's results, and
    `scratch` becomes `data.scratch`.
    """

    def __init__(self, study: Study, folder: Path, scratch: Path | None = None) -> None:
        super().__init__()
        self._study, self._folder = study, folder
        self._knowing = self.enter_context(Worker(log=False))
        self._scorer = GuardedScorer(study, self._knowing)
        self._prepared: tuple[str, int | None] | None = None
        self._workers: dict[str, Worker] = {}
        self._fitter = cache(
            lambda id: StudyFitter(study, next(m for m in study.methods if m.id == id), scratch)
        )

    def data(self, place: Place) -> DataSet:
        """The data set, drawn afresh. Raises `Failure` if the model gives none."""
        study, worker = self._study, self._knowing
        timeout = study.timeout if study.model(place.model).is_users else None
        if self._prepared != (place.model, worker.pid):  # a crash or a timeout ends the process
            worker.call(simulation.prepare, study, place.model, timeout=timeout and timeout + START)
            self._prepared = place.model, worker.pid
        drawn = worker.call(simulation.draw, place, timeout=timeout)
        return drawn.data_set() if isinstance(drawn, Split) else drawn

    def fit(
        self,
        entry: MethodEntry,
        place: Place,
        data: DataSet,
        timeout: float | None,
        path: bool = True,
    ) -> StoredFit:
        """One fit, with its ROC points if `path`. A failure is returned as a row that says why."""
        if entry.name not in self._workers:
            for earlier in self._workers.values():
                earlier.stop()
            worker = Worker(conda_variables(self._folder, entry), log=False)
            self._workers[entry.name] = self.enter_context(worker)
        worker = self._workers[entry.name]
        return self._fitter(entry.id).fit(worker, place, data, timeout, path)

    def row(self, fit: StoredFit, data: DataSet, sparse: bool) -> tuple[FitRow, list[Failure]]:
        """The fit's row in replicates.csv, and the failures of its metrics."""
        return self._scorer.row(fit, data, sparse)


def repeatable_tuning(text: str) -> dict[str, Any]:
    """A row's tuning values, without any time that the method reported among them."""
    values = dict(json.loads(text))
    return {k: x for k, x in values.items() if not re.search("time|second|elapsed", k.lower())}
