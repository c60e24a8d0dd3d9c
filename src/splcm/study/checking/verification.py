"""Repeating a finished study's fits, for `splcm verify` and `splcm replay`."""

import csv
import json
import math
import os
import random
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

from splcm import registry
from splcm.data import DataSet
from splcm.study.asking import columns
from splcm.study.asking.design import MethodEntry, Place, Setting, Study
from splcm.study.asking.entries import find
from splcm.study.asking.parameters import pick
from splcm.study.reusing import store
from splcm.study.reusing.store import FitRow
from splcm.study.running.fits import StudyFitter, arithmetic, conda_variables, pool
from splcm.study.running.jobs import NOT_TRIED
from splcm.study.running.scoring import Scorer
from splcm.study.running.simulation import data_source
from splcm.study.running.worker import Worker

_BUDGET = 3.0  # the stored seconds of the fits that a sample takes from each method
# Errors may differ by these shares, and rates by these amounts. docs/reruns.md gives the reasons.
_SAME_MACHINE, _OTHER_MACHINE, _CHAOTIC = 1e-9, 2e-3, 0.5


class Check(NamedTuple):
    """One repeated fit. `difference` is empty if it agrees with its stored row."""

    method: str
    place: Place
    difference: str


def stored_study(folder: Path) -> Study:
    """The study whose results are in this folder."""
    if not (folder / "study.json").is_file():
        raise ValueError(f"{folder} holds no finished study; run the study first")
    study = Study.read(folder / "study.json")
    if all(method.origin for method in study.methods):
        return study
    # Format 1 did not record where each plug-in is defined.
    catalogue = registry.Catalogue(study.plugins)

    def origin(kind: type[registry.Definition], use: str) -> str:
        return find(catalogue, kind, use).origin

    methods = tuple(replace(m, origin=origin(registry.Method, m.use)) for m in study.methods)
    models = tuple(
        replace(
            model,
            origin=origin(registry.Model, model.use),
            distribution_origin=origin(registry.Distribution, model.distribution["use"]),
        )
        for model in study.models
    )
    return replace(study, methods=methods, models=models)


class Verification:
    """Compares the rows of replicates.csv in `folder` with what `study` gives now.

    Each data set is drawn again, so the models and the metrics are checked with the methods.
    """

    def __init__(self, study: Study, folder: Path) -> None:
        self._study, self._folder = study, folder
        self.rows = _stored_rows(study, folder)
        provenance = json.loads((folder / "provenance.json").read_bytes())
        self.is_same_machine = provenance.get("arithmetic") == [arithmetic()]
        self._source = cache(lambda model: data_source(study, study.model(model)))

    def checks(self, everything: bool) -> Iterator[list[Check]]:
        """For each method in turn, repeat all its fits or a sample of them."""
        with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
            for entry in self._study.methods:
                # A timeout, or a fit that was skipped, left nothing to compare.
                rows = {
                    place: row
                    for (method, place), row in self.rows.items()
                    if method == entry.id
                    and row["status"] != "timeout"
                    and not row["message"].startswith(NOT_TRIED)
                }
                if places := list(rows) if everything else _sample(rows):
                    yield self._repeat(entry, places, Path(scratch))

    def _repeat(self, entry: MethodEntry, places: list[Place], scratch: Path) -> list[Check]:
        study, fitter = self._study, StudyFitter(self._study, entry, scratch)
        scorer = Scorer(study.metrics, study.target)
        variables = conda_variables(self._folder, entry)
        needs_path = any(metric.of == "roc" for metric in study.metrics)
        checks, threads = [], min(os.cpu_count() or 1, 8)
        with pool([Worker(variables, log=False) for _ in range(threads)]) as submit:
            for start in range(0, len(places), 4 * threads):  # a few at a time, to spare memory
                some = places[start : start + 4 * threads]
                drawn = {x: self._source(x.model)(x.setting, x.replicate) for x in some}
                fits = [submit(fitter.fit, x, drawn[x], study.timeout, needs_path) for x in some]
                for place, fit in zip(some, fits, strict=True):
                    row = scorer.row(fit.result(), drawn[place], entry.sparse)
                    checks.append(Check(entry.id, place, self._difference(entry, place, row)))
        return checks

    def _difference(self, entry: MethodEntry, place: Place, now: FitRow) -> str:
        then = self.rows[entry.id, place]
        if (then["status"] in columns.SCORED) != (now["status"] in columns.SCORED):
            return (
                f"the status was {then['status']} and is {now['status']} {now['message']}".strip()
            )
        tolerance = _SAME_MACHINE if self.is_same_machine else _OTHER_MACHINE
        # A fold leaves ProxCov four fifths of the rows. With p of them or fewer, it is chaotic.
        is_chaotic = entry.use == "proxcov" and place.setting.p >= 0.8 * place.setting.n
        if is_chaotic and not self.is_same_machine:
            tolerance = _CHAOTIC
        for metric in self._study.metrics:
            stored, value = then.get(metric.name), now.get(metric.name)
            if stored is None or (not stored and value is None):
                continue
            # Rounding can add or drop a pair, which moves a rate in a step.
            step = 0 if self.is_same_machine or not metric.rate else 1 / place.setting.p
            allowed = {"rel_tol": tolerance, "abs_tol": max(step, tolerance * metric.rate, 1e-12)}
            if not stored or value is None or not math.isclose(float(stored), value, **allowed):
                return f"{metric.name} was {stored or 'undefined'} and is {value}"
        return ""


def _stored_rows(study: Study, folder: Path) -> dict[tuple[str, Place], FitRow]:
    """The rows of replicates.csv by method and place. They must be those that the study plans."""
    stored = stored_study(folder)
    sizes = {(str(size.n), str(size.p)): size for size in study.settings}
    rows = {}
    with (folder / "replicates.csv").open(encoding="utf-8", newline="") as file:
        listed = list(csv.DictReader(file))
    for row in listed:
        method, model = (row.get(f"{kind}_id", row.get(kind)) for kind in ("method", "model"))
        if None not in row.values() and (size := sizes.get((row["n"], row["p"]))):
            rows[str(method), Place(str(model), size, int(row["replicate"]))] = row
    planned = {
        (method.id, place)
        for size in study.settings
        for method in study.methods
        for place in study.places(method, size)
    }
    if stored.seed != study.seed or rows.keys() != planned or len(listed) != len(planned):
        raise ValueError(
            f"{folder / 'replicates.csv'} has {len(listed):,} fits with the seed {stored.seed}, "
            f"which are not the {len(planned):,} fits with the seed {study.seed} that the study "
            "describes; run the study again"
        )
    return rows


def _sample(rows: dict[Place, FitRow]) -> list[Place]:
    """One random fit from each model and size, as far as the budget goes, and at least one."""
    shuffled = random.SystemRandom().sample(list(rows), len(rows))
    chosen: list[Any] = []
    seconds = 0.0
    for place in {(place.model, place.setting): place for place in shuffled}.values():
        seconds += float(rows[place]["seconds"] or 0)
        if chosen and seconds > _BUDGET:
            break
        chosen.append(place)
    return chosen


class _Foreground(Worker):
    """Calls functions in this process, so that their exceptions reach a debugger."""

    def call(self, function: Callable[..., Any], *arguments: Any, timeout: Any = None) -> Any:
        return function(*arguments)


def replay(
    folder: Path, method: str, model: str, setting: Setting, replicate: int
) -> Callable[[], FitRow]:
    """A function that repeats one fit here, with the data, parameters and seed that it had.

    The function returns the fit's scores and tuning values, and lets exceptions pass through.
    """
    study = stored_study(folder)
    entry = pick("method", method, {entry.id: entry for entry in study.methods})
    source = pick("model", model, {entry.id: entry for entry in study.models})
    has_cell = setting in study.settings and source in study.models_at(setting, entry)
    if not has_cell or replicate not in range(study.replicates):
        raise ValueError(f"{folder} has no {Place(model, setting, replicate)}")
    # The study's own setting knows whether it is swept.
    place = Place(model, study.settings[study.settings.index(setting)], replicate)
    os.environ.update(conda_variables(folder, entry))
    try:
        data = store.read_data_set(folder / store.data_file(place), replicate)
    except store.UNREADABLE:
        data = data_source(study, source)(place.setting, replicate)
    metrics = tuple(metric for metric in study.metrics if metric.applies_to(source))
    return partial(_run_here, replace(study, metrics=metrics), entry, place, data)


def _run_here(study: Study, entry: MethodEntry, place: Place, data: DataSet) -> FitRow:
    with threadpool_limits(1):
        fit = StudyFitter(study, entry).fit(_Foreground(), place, data, None)
        scores = Scorer(study.metrics, study.target).scores(fit, data)
    return scores | json.loads(fit.row["tuning"])
