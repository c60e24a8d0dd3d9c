"""Repeating a few stored results of each user's plug-in, before a run reuses them.

The record of a plug-in's files cannot see an environment variable, or a file that compiled code
reads. A repeat notices any change that affects the result that it repeats.
"""

import json
import os
import random
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache, cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from splcm.data import DataSet
from splcm.matrices import Vector
from splcm.study.asking import columns
from splcm.study.asking.design import (
    Entry,
    MethodEntry,
    MetricEntry,
    ModelEntry,
    Place,
    Study,
    blaming,
)
from splcm.study.reusing import store
from splcm.study.reusing.ledger import Ledger, run_name
from splcm.study.reusing.signatures import digest
from splcm.study.reusing.store import Block, StoredFit
from splcm.study.running.calling import UNREPEATABLE
from splcm.study.running.fits import StoredFits, StudyFitter, arithmetic, conda_variables
from splcm.study.running.jobs import splcm_command
from splcm.study.running.plan import Plan
from splcm.study.running.scoring import Scorer
from splcm.study.running.simulation import data_source
from splcm.study.running.worker import Failure, Worker

_MOST_PLACES = 9  # as many as the paper has cells
_BUDGET, _SLOWEST, _TIMEOUT = 1.0, 2.0, 6.0  # seconds for a plug-in, for one fit, and to wait
_ROUNDING, _ON_ANOTHER_PROCESSOR = 1e-9, 1e-4  # as shares of the largest entry


class Trial(NamedTuple):
    """A result to repeat. With nothing `stored`, it shows only if the plug-in is repeatable."""

    place: Place
    repeat: Callable[[Worker], Vector]
    stored: Vector | None
    tolerance: float = _ROUNDING


class _Unrepeatable(Exception):
    pass


def spot_check(study: Study, ledger: Ledger) -> list[str]:
    """Start a new generation of each plug-in whose results have changed. Returns the user's notes.

    The generations change in the ledger, which the caller saves unless the run is dry.
    """
    checker = _Checker(Plan(study, ledger))
    kinds = {"model": study.models, "method": study.methods, "metric": study.metrics}
    entries = [(kind, entry) for kind in kinds for entry in kinds[kind] if entry.is_users]
    if not entries:
        return []
    # A data set must have the bits that a job would draw, and a job has one thread.
    with threadpool_limits(1):
        trials = [checker.trials(kind, entry) for kind, entry in entries]
    with ThreadPoolExecutor(min(os.cpu_count() or 1, 8)) as pool:
        verdicts = list(pool.map(checker.judge, *zip(*entries, strict=True), trials))
    notes = [note for note in verdicts if note]
    if checker.too_slow:
        notes.append(
            f"Note: the stored results of {', '.join(sorted(checker.too_slow))} were not checked, "
            f"because they are slow to repeat. To check them, run: "
            f"{splcm_command('verify', str(study.results))}"
        )
    return notes


class _Checker:
    def __init__(self, plan: Plan) -> None:
        self._plan, self._study, self._ledger = plan, plan.study, plan.ledger
        self._drawn: dict[Place, DataSet] = {}
        self._source = cache(lambda id: data_source(plan.study, plan.study.model(id)))
        self.too_slow: set[str] = set()

    def judge(self, kind: str, entry: Entry, trials: list[Trial]) -> str:
        """Repeat the trials, and return a note if the plug-in has changed or is not repeatable."""
        name = f"{kind} {entry.id}"
        try:
            if not (changed := self._first_change(entry, trials)):
                return ""
            trial, result = changed
            change = {"place": _names(trial.place), "result": digest(result)}
            # Recomputing did not remove this very difference last time, so it would not now.
            if change.items() <= self._ledger.generations.get(name, {}).items():
                raise _Unrepeatable
        except _Unrepeatable:
            return (
                f"Warning: the {name} gives different results on the same input, so its stored "
                "results cannot be checked, and are kept. The likely cause is a random generator "
                "that is unseeded or at module level, or state that lasts from one call to the "
                f"next. Draw from {'data.rng' if kind == 'method' else 'its argument rng'}."
            )
        except Failure:  # a timeout
            self.too_slow |= {entry.id} if trials[0].stored is not None else set()
            return ""
        self._ledger.generations[name] = change | {"run": digest(run_name())}
        return (
            f"Note: the {name} no longer gives its stored result on {trial.place}, although no "
            "file that it was seen to use has changed. All its results are computed again."
        )

    def _first_change(self, entry: Entry, trials: list[Trial]) -> tuple[Trial, Vector] | None:
        variables = {}
        if trials and isinstance(entry, MethodEntry):
            variables = conda_variables(self._study.results, entry)
        with Worker(variables, log=False) as worker, Worker(variables, log=False) as fresh:
            deadline = np.inf
            for index, trial in enumerate(trials):
                if time.monotonic() > deadline:
                    break
                result = trial.repeat(worker)
                deadline = min(deadline, time.monotonic() + _BUDGET)
                differs = trial.stored is not None and not _same(result, trial.stored, trial)
                for other in [worker, fresh] if differs else [worker] if index == 0 else []:
                    if not _same(result, trial.repeat(other), trial):
                        raise _Unrepeatable
                if differs:
                    return trial, result
        return None

    def trials(self, kind: str, entry: Any) -> list[Trial]:
        """The plug-in's trials. The one that last showed a change comes first."""
        last = self._ledger.generations.get(f"{kind} {entry.id}", {}).get("place")
        again = [
            Place(model.id, size, last[-1])
            for size in self._study.settings
            for model in self._study.models_at(size)
            if last and [model.id, size.n, size.p] == last[:3] and last[-1] < self._study.replicates
        ]
        find: Any = {"model": self._of_model, "method": self._of_method, "metric": self._of_metric}
        return list(find[kind](entry, again + self._sample))

    @cached_property
    def _sample(self) -> list[Place]:
        """A data set from each model and size. It is another in each run, so that gaps close."""
        study, shuffler = self._study, random.SystemRandom()
        # A study that has grown, or was interrupted, has only its first replicates stored.
        replicates = [0, shuffler.randrange(min(study.replicates, self._stored_replicates))]
        cells = [(model.id, size) for size in study.settings for model in study.models_at(size)]
        shuffler.shuffle(cells)
        return [
            Place(*cell, replicate) for replicate in sorted(set(replicates))[::-1] for cell in cells
        ]

    @property
    def _stored_replicates(self) -> int:
        stored = self._study.results / store.PLANNED_STUDY
        try:
            return json.loads(stored.read_bytes())["replicates"]
        except (OSError, ValueError):
            return self._study.replicates

    def _of_method(self, entry: MethodEntry, places: list[Place]) -> Iterator[Trial]:
        study = self._study
        places = [x for x in places if not (entry.oracle and study.model(x.model).data)]
        try:
            conda_variables(study.results, entry)
        except ValueError:  # Snakemake has yet to build the environment
            return
        fitter, stored = StudyFitter(study, entry), StoredFits(study, entry, self._ledger)
        trials: list[Trial] = []
        has_fits = False
        for place in places[: 2 * _MOST_PLACES]:
            if not any(stored.candidates(place)):
                continue
            found = stored.find(place, data := self._data(place))
            has_fits |= bool(found)
            if found and found.record["row"]["seconds"] <= _SLOWEST and len(trials) < _MOST_PLACES:
                is_here = found.record["row"]["arithmetic"] == arithmetic()
                repeat = partial(_refit, fitter, place, data, _TIMEOUT)
                tolerance = _ROUNDING if is_here else _ON_ANOTHER_PROCESSOR
                trials.append(Trial(place, repeat, _of_fit(found.fit(place)), tolerance))
        if has_fits and not trials:
            self.too_slow.add(entry.id)
        elif not has_fits:
            place = min(places, key=lambda place: (place.setting.p, place.replicate, place))
            trials = [
                Trial(place, partial(_refit, fitter, place, self._data(place), _BUDGET), None)
            ]
        yield from trials

    def _of_model(self, entry: ModelEntry, places: list[Place]) -> Iterator[Trial]:
        for place in [place for place in places if place.model == entry.id][:_MOST_PLACES]:
            data = self._stored_data(place)
            stored = None if data is None else _of_data(data)
            yield Trial(place, partial(_ask, _redraw, self._study, place), stored)

    def _of_metric(self, entry: MetricEntry, places: list[Place]) -> Iterator[Trial]:
        study = self._study
        for place in [x for x in places if entry.applies_to(study.model(x.model))][:_MOST_PLACES]:
            span = store.spans(study.replicates)[place.replicate // store.SPAN]
            output = study.results / store.file(store.SCORES, place.setting, span.start)
            try:
                data = store.read_data_set(study.results / store.data_file(place), place.replicate)
                rows = [
                    row
                    for row in json.loads(output.read_bytes())
                    if (row["model"], row["replicate"]) == (place.model, place.replicate)
                    and row["status"] in columns.SCORED
                ]
                files = [study.results / store.estimates_file(row["method"], place) for row in rows]
                matrices = [Block(file).matrices(place.replicate) for file in files]
                stored = _joined(row[entry.name] for row in rows)
            except store.UNREADABLE:  # whatever is missing will be made, and scored, in this run
                continue
            if self._ledger.is_current(*self._plan.score_job(place.setting, span)):
                fits = [StoredFit(row, *each) for row, each in zip(rows, matrices, strict=True)]
                yield Trial(place, partial(_ask, _rescore, entry, study.target, fits, data), stored)

    def _stored_data(self, place: Place) -> DataSet | None:
        span = store.spans(self._study.replicates)[place.replicate // store.SPAN]
        output, key = self._plan.simulate_job(self._study.model(place.model), place.setting, span)
        is_current = self._ledger.is_current(output, key)
        return store.read_data_set(output, place.replicate) if is_current else None

    def _data(self, place: Place) -> DataSet:
        if place not in self._drawn:
            self._drawn[place] = self._stored_data(place) or self._draw(place)
        return self._drawn[place]

    def _draw(self, place: Place) -> DataSet:
        with blaming(f"models ({place})"):
            return self._source(place.model)(place.setting, place.replicate)


def _names(place: Place) -> list[Any]:
    return [place.model, place.setting.n, place.setting.p, place.replicate]


def _same(first: Vector, second: Vector, trial: Trial) -> bool:
    scale = np.abs(first[np.isfinite(first)]).max(initial=0)
    return first.shape == second.shape and np.allclose(
        first, second, rtol=0, atol=trial.tolerance * scale, equal_nan=True
    )


def _joined(parts: Iterable[Any]) -> Vector:
    """Arrays and numbers as one vector, with NaN for each None."""
    return np.concatenate([[], *(np.array(part, float).ravel() for part in parts)])


def _of_fit(fit: StoredFit) -> Vector:
    return _joined([fit.with_zeros])


def _of_data(data: DataSet) -> Vector:
    return _joined([data.Y, data.truth, data.validation])


def _refit(
    fitter: StudyFitter, place: Place, data: DataSet, timeout: float, worker: Worker
) -> Vector:
    fit = fitter.fit(worker, place, data, timeout, path=False)
    if fit.row["status"] == "timeout":
        raise Failure("timeout", fit.row["message"])
    if UNREPEATABLE in fit.row.get("warnings", ""):
        raise _Unrepeatable
    return _of_fit(fit)


def _ask(function: Callable[..., Vector], *arguments: Any) -> Vector:
    """Call the function in the worker, which is the last argument. An error gives no numbers."""
    *given, worker = arguments
    try:
        return worker.call(function, *given, timeout=_TIMEOUT)
    except Failure as failure:
        if failure.status == "timeout":
            raise
        return np.empty(0)


def _redraw(study: Study, place: Place) -> Vector:
    return _of_data(data_source(study, study.model(place.model))(place.setting, place.replicate))


def _rescore(entry: MetricEntry, target: str, fits: list[StoredFit], data: DataSet) -> Vector:
    scorer = Scorer([entry], target)
    return _joined(scorer.scores(fit, data, errors=[])[entry.name] for fit in fits)
