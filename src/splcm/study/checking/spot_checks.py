"""Repeating a few stored results of each user's plug-in, before a run reuses them.

The record of a plug-in's files cannot see an environment variable, or a file that compiled code
reads. A repeat notices any change that affects the result that it repeats.
"""

import json
import random
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import Any

from splcm.data import DataSet
from splcm.matrices import Vector
from splcm.study.asking import columns
from splcm.study.asking.design import MethodEntry, MetricEntry, ModelEntry, Place, Study
from splcm.study.checking.repeater import Repeater, repeatable_tuning
from splcm.study.checking.trials import (
    BUDGET,
    ROUNDING,
    SLOWEST,
    TIMEOUT,
    Subject,
    Trial,
    Unrepeatable,
    joined,
    judge,
)
from splcm.study.reusing import store
from splcm.study.reusing.fits import StoredFits
from splcm.study.reusing.ledger import Ledger
from splcm.study.reusing.store import Block, StoredFit
from splcm.study.running.calling import UNREPEATABLE
from splcm.study.running.fits import arithmetic, conda_variables
from splcm.study.running.plan import Plan
from splcm.study.running.verdict import splcm_command
from splcm.study.running.worker import Failure

_MOST_PLACES = 9  # as many as the paper has cells
_ON_ANOTHER_PROCESSOR = 1e-4  # as a share of the largest entry


def spot_check(study: Study, ledger: Ledger) -> list[str]:
    """Check each of the user's models, methods and metrics, as `trials.judge` describes."""
    kinds = {"model": study.models, "method": study.methods, "metric": study.metrics}
    with _repeater(study, ()) as drawer:
        finder = _TrialFinder(Plan(study, ledger), drawer)
        subjects = [finder.subject(kind, x) for kind in kinds for x in kinds[kind] if x.is_users]
    return judge(subjects, ledger, f"run: {splcm_command('verify', str(study.results), '--all')}")


def _repeater(study: Study, metrics: tuple[MetricEntry, ...]) -> Repeater:
    return Repeater(replace(study, timeout=TIMEOUT, metrics=metrics), study.results)


class _TrialFinder:
    """Chooses stored results to repeat. `drawer` draws the data sets that are not stored."""

    def __init__(self, plan: Plan, drawer: Repeater) -> None:
        self._plan, self._study, self._ledger = plan, plan.study, plan.ledger
        self._drawer, self._data = drawer, cache(self._read_or_draw)

    def subject(self, kind: str, entry: Any) -> Subject:
        """The place that last showed a change comes first, to tell if the refit has removed it."""
        metrics = (entry,) if kind == "metric" else ()
        subject = Subject(kind, entry.id, partial(_repeater, self._study, metrics))
        last = self._ledger.generations.get(subject.name, {}).get("place")
        again = [place for place in self._all_places() if str(place) == last] if last else []
        find: Any = {"model": self._of_model, "method": self._of_method, "metric": self._of_metric}
        subject.trials = list(find[kind](entry, again + self._sample, subject))
        return subject

    def _all_places(self) -> Iterator[Place]:
        for size in self._study.settings:
            for model in self._study.models_at(size):
                for replicate in range(self._study.replicates_at(model, size)):
                    yield Place(model.id, size, replicate)

    @cached_property
    def _sample(self) -> list[Place]:
        """For each model and size a random replicate, and then the first, which has a ROC path.

        Each run draws a new sample, so that more of the results are checked over time.
        """
        study, shuffler = self._study, random.SystemRandom()
        cells = [(model, size) for size in study.settings for model in study.models_at(size)]
        shuffler.shuffle(cells)
        # A study that has grown has only its earlier replicates stored.
        counts = [min(study.replicates_at(*cell), self._stored_replicates) for cell in cells]
        firsts = [Place(model.id, size, 0) for model, size in cells]
        others = [
            x._replace(replicate=shuffler.randrange(n)) for x, n in zip(firsts, counts, strict=True)
        ]
        return list(dict.fromkeys([firsts[0], *others, *firsts]))

    @cached_property
    def _stored_replicates(self) -> int:
        try:
            return Study.read(self._study.results / store.PLANNED_STUDY).most_replicates()
        except store.UNREADABLE:
            return self._study.most_replicates()

    def _of_method(
        self, entry: MethodEntry, places: list[Place], subject: Subject
    ) -> Iterator[Trial]:
        study = self._study
        places = [x for x in places if study.model(x.model) in study.models_at(x.setting, entry)]
        try:
            conda_variables(study.results, entry)
        except ValueError:  # Snakemake has yet to build the environment
            return
        stored = StoredFits(study, entry, self._ledger)
        count = 0
        for place in places[: 2 * _MOST_PLACES]:
            if not any(map(stored.stands, stored.candidates(place))):
                continue
            if not ((data := self._data(place)) and (found := stored.find(place, data))):
                continue
            row = found.record["row"]
            with_path = row["seconds"] + row.get("path seconds", SLOWEST) <= SLOWEST
            subject.is_partly_slow |= row["seconds"] > SLOWEST or bool(row["roc"] and not with_path)
            if row["seconds"] <= SLOWEST and count < _MOST_PLACES:
                count += 1
                # On another processor, rounding may add a pair to a path or move a tuning value.
                is_here = row["arithmetic"] == arithmetic()
                extent = {"path": with_path and is_here, "tuning": is_here}
                repeat = partial(_refit, entry, place, data, TIMEOUT, extent)
                numbers = _of_fit(found.block.fit(place.replicate), **extent)
                yield Trial(place, repeat, numbers, ROUNDING if is_here else _ON_ANOTHER_PROCESSOR)
        if not (count or subject.is_partly_slow):
            place = min(places, key=lambda place: (place.setting.p, place.replicate, place))
            if data := self._data(place):
                extent = {"path": False, "tuning": False}
                yield Trial(place, partial(_refit, entry, place, data, BUDGET, extent), None)

    def _of_model(self, entry: ModelEntry, places: list[Place], _: Subject) -> Iterator[Trial]:
        for place in [place for place in places if place.model == entry.id][:_MOST_PLACES]:
            data = self._stored_data(place)
            stored = None if data is None else _of_data(data)
            yield Trial(place, partial(_redraw, place), stored)

    def _of_metric(self, entry: MetricEntry, places: list[Place], _: Subject) -> Iterator[Trial]:
        study = self._study
        for place in [x for x in places if entry.applies_to(study.model(x.model))][:_MOST_PLACES]:
            scored = list(self._scored_fits(place, entry))
            if scored and (data := self._stored_data(place)):
                repeat = partial(_rescore, entry, scored, data)
                yield Trial(place, repeat, joined(fit.row[entry.name] for fit in scored))

    def _scored_fits(self, place: Place, metric: MetricEntry) -> Iterator[StoredFit]:
        """Each method's fit at this place, with its row, if that is current and has the metric."""
        study, model = self._study, self._study.model(place.model)
        for method in (x for x in study.methods if model in study.models_at(place.setting, x)):
            series = self._plan.series_of(method, model, place.setting, self._span(place))
            if self._ledger.is_current(series.outputs[0], series.key):
                row = json.loads(series.outputs[0].read_bytes())[place.replicate % store.SPAN]
                if (
                    row["status"] in columns.SCORED
                    and f"metric {metric.name} " not in row["warnings"]
                ):
                    block = Block(study.results / store.estimates_file(method.id, place))
                    fit = block.fit(place.replicate)
                    yield StoredFit(row, fit.estimate, fit.precision)

    def _span(self, place: Place) -> range:
        count = self._study.replicates_at(self._study.model(place.model), place.setting)
        return store.spans(count)[place.replicate // store.SPAN]

    def _stored_data(self, place: Place) -> DataSet | None:
        task = self._plan.simulation(
            self._study.model(place.model), place.setting, self._span(place)
        )
        is_current = self._ledger.is_current(task.outputs[0], task.key)
        return store.read_data_set(task.outputs[0], place.replicate) if is_current else None

    def _read_or_draw(self, place: Place) -> DataSet | None:
        """A data set that cannot be drawn is left for the job `simulate` to report."""
        try:
            return self._stored_data(place) or self._drawer.data(place)
        except Failure:
            return None


def _redraw(place: Place, repeater: Repeater) -> Vector:
    return _of_data(repeater.data(place))


def _of_data(data: DataSet) -> Vector:
    return joined([data.Y, data.truth, data.validation])


def _refit(
    entry: MethodEntry,
    place: Place,
    data: DataSet,
    timeout: float,
    extent: dict[str, bool],
    repeater: Repeater,
) -> Vector:
    fit = repeater.fit(entry, place, data, timeout, extent["path"])
    if (failure := fit.row.get("first failure")) and failure[0] == "timeout":
        raise Failure(*failure)
    if UNREPEATABLE in fit.row.get("warnings", ""):
        raise Unrepeatable
    return _of_fit(fit, **extent)


def _of_fit(fit: StoredFit, path: bool, tuning: bool) -> Vector:
    values = repeatable_tuning(fit.row["tuning"]).values() if tuning else ()
    numbers = list(filter(columns.is_number, values))
    return joined([fit.with_zeros, numbers, fit.row["roc"] if path else []])


def _rescore(
    entry: MetricEntry, fits: list[StoredFit], data: DataSet, repeater: Repeater
) -> Vector:
    scores = []
    for fit in fits:
        row, failures = repeater.row(fit, data, sparse=False)
        if failures and failures[0].status == "timeout":
            raise failures[0]
        scores.append(row[entry.name])
    return joined(scores)
