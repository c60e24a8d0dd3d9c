"""Making the rows of a study's series: each fit is found or made, stored, and then scored."""

import functools
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path

from splcm import atomic
from splcm.data import DataSet
from splcm.study.asking import columns
from splcm.study.asking.design import MethodEntry, Place
from splcm.study.reusing import store
from splcm.study.reusing.fits import StoredFits
from splcm.study.reusing.store import StoredFit
from splcm.study.running import progress
from splcm.study.running.fits import StudyFitter
from splcm.study.running.job import Job
from splcm.study.running.plan import places_of, source_of
from splcm.study.running.scoring import GuardedScorer
from splcm.study.running.session import scratch_folder
from splcm.study.running.traced import TracedWorker
from splcm.study.running.work import Outcome, Series


class SeriesFitter(ExitStack):
    """The `jobs.Fitter` of a study.

    Metrics have a worker of their own, because they receive the truth and a method must not.
    """

    def __init__(self, job: Job) -> None:
        super().__init__()
        self._job, self._study, self._conditions = job, job.study, job.schedule.conditions
        self._mark = functools.partial(progress.mark, job.study.results)
        self._scratch = scratch_folder(job.study.results, self._conditions.run)
        self._scratch.mkdir(parents=True, exist_ok=True)
        calls = [(metric.origin, metric.use) for metric in job.study.metrics]
        self._for_metrics = self.enter_context(TracedWorker(calls, job.ledger))
        self._for_metrics.start()  # while the method's worker starts too
        self._scorer = GuardedScorer(job.study, self._for_metrics)
        self._workers: dict[str, TracedWorker] = {}
        self._entries: dict[str, tuple[StudyFitter, StoredFits]] = {}

    def __call__(self, series: Series, items: list[int]) -> Outcome:
        entry = next(each for each in self._study.methods if each.id == series.arguments["id"])
        outcome = Outcome()
        for place, is_owner in _owned(places_of(self._study, series), items):
            data = store.read_data_set(series.inputs[0], place.replicate)
            source = source_of(self._study, series, place)
            fit, record = self._fit(entry, place, data, source, is_owner)
            row, failures = self._scorer.row(fit, data, entry.sparse)
            outcome.rows.append(row | store.identity(entry.id, place))
            outcome.blocks.append(str(self._study.results / store.estimates_file(entry.id, place)))
            outcome.lists.append(record["dependencies"])
            outcome.conditions += filter(None, [record["condition"]])
            outcome.conditions += (self._conditions.of(x.status, str(x)) for x in failures)
        outcome.lists.append(self._for_metrics.dependencies())
        return outcome

    def _fit(
        self, entry: MethodEntry, place: Place, data: DataSet, source: str, is_owner: bool
    ) -> tuple[StoredFit, dict[str, str]]:
        fitter, stored = self._for_entry(entry)
        found = stored.find(place, data)
        if found and (reused := stored.reuse(place, found, source, is_owner)):
            self._mark(progress.REUSED)
            return reused, found.record
        worker = self._worker(entry)
        fit = fitter.fit(worker, place, data, self._study.timeout)
        failure = fit.row.get("first failure")
        condition = self._conditions.of(*failure) if failure else ""
        facts = {"dependencies": worker.dependencies(), "condition": condition, "source": source}
        stored.save(place, data, fit, facts, is_owner)
        worker.replace_if_leaking()
        print(f"{entry.id} on {place}: {fit.row['status']}", file=sys.stderr)
        self._mark(progress.FITTED if fit.row["status"] in columns.SCORED else progress.FAILED)
        return fit, facts

    def _for_entry(self, entry: MethodEntry) -> tuple[StudyFitter, StoredFits]:
        if entry.id not in self._entries:
            on_compile: Callable[[], None] = functools.partial(self._mark, progress.COMPILING)
            self._entries[entry.id] = (
                StudyFitter(self._study, entry, self._scratch, on_compile),
                StoredFits(self._study, entry, self._job.ledger, self._conditions.standing),
            )
        return self._entries[entry.id]

    def _worker(self, entry: MethodEntry) -> TracedWorker:
        """Each method has its own worker, or an edit to one would outdate the others' fits."""
        if entry.name not in self._workers:
            for earlier in self._workers.values():
                earlier.__exit__()
            ignored = [self._conda_folder(entry)] if entry.conda else []
            variables = {"SPLCM_IN_CONDA": "1"} if entry.conda else {}
            calls = [(entry.origin, entry.use)]
            worker = TracedWorker(calls, self._job.ledger, *ignored, variables=variables)
            self._workers[entry.name] = self.enter_context(worker)
        return self._workers[entry.name]

    def _conda_folder(self, entry: MethodEntry) -> Path:
        """The method's environment, which counts by its YAML file. Spot checks must find it."""
        prefix = os.path.relpath(os.environ["CONDA_PREFIX"])
        atomic.write_text(self._study.results / store.conda_file(entry.name), prefix)
        return Path(prefix)


def _owned(places: list[Place], items: list[int]) -> Iterator[tuple[Place, bool]]:
    """The places of these items, each with whether no other job has a fit in its block."""
    of_others = {x.replicate // store.BLOCK for x in places if x.replicate not in items}
    for place in places:
        if place.replicate in items:
            yield place, place.replicate // store.BLOCK not in of_others
