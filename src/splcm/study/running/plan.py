"""What the rules ask about a study: each job's entries, whether it must run, and its resources."""

import functools
import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from splcm.study.asking import parameters
from splcm.study.asking.design import MethodEntry, ModelEntry, Setting, Study
from splcm.study.reusing import store
from splcm.study.reusing.ledger import Ledger
from splcm.study.reusing.results import write_tables
from splcm.study.reusing.signatures import digest, source_hash
from splcm.study.reusing.store import Block, FitRow
from splcm.study.running.fits import StoredFits, call_key
from splcm.study.running.job import Part
from splcm.study.running.jobs import scored

Wildcards = Mapping[str, str]

# Jobs do not depend on these fields or on the order of entries, so changing them refits nothing.
_DESCRIPTIVE = ("label", "math", "citation", "description", "better", "rate", "settings")
_MOST_THREADS, _THREADS_ON_A_CLUSTER = 8, 4
_SMALL_JOB = 16 * 50**2  # sixteen fits at p = 50


class Plan:
    """The jobs of one study. A job's *key* hashes all in the study file that it depends on."""

    def __init__(self, study: Study, ledger: Ledger | None = None) -> None:
        self.study, self.ledger = study, ledger or Ledger(study.results)
        # Snakemake may ask again in the middle of the run, and must get the same answer.
        self._stamp = functools.cache(self.ledger.stamp)
        self._essential = functools.cache(self._essential_keys)
        self._call_key = functools.cache(
            lambda id: call_key(study, self._entry("method", id), self.ledger)
        )

    def models(self, wildcards: Wildcards) -> list[str]:
        """The folders of the models that a job has data sets of, in the order of their ids."""
        part = Part(self.study, wildcards)
        method = part.method if wildcards.get("method") else None
        ids = sorted(model.id for model in self.study.models_at(part.setting, method))
        return list(map(store.folder_name, ids))

    def methods(self, wildcards: Wildcards) -> list[str]:
        methods = self.study.methods_at(Part(self.study, wildcards).setting)
        return sorted(store.folder_name(method.id) for method in methods)

    def scores_files(self) -> list[str]:
        return [
            str(self.study.results / store.file(store.SCORES, setting, span.start))
            for setting in sorted(self.study.settings)
            for span in store.spans(self.study.replicates)
        ]

    def simulate_stamp(self, wildcards: Wildcards) -> str:
        part = Part(self.study, wildcards)
        return self._stamp(*self.simulate_job(part.model, part.setting, part.replicates))

    def fit_stamp(self, wildcards: Wildcards) -> str:
        part = Part(self.study, wildcards)
        return self._stamp(*self.fit_job(part.method, part.setting, part.replicates))

    def score_stamp(self, wildcards: Wildcards) -> str:
        part = Part(self.study, wildcards)
        return self._stamp(*self.score_job(part.setting, part.replicates))

    def collect_stamp(self, wildcards: Wildcards) -> str:
        return self._stamp(*self._collect_job())

    def report_stamp(self, first_output: str) -> str:
        code = source_hash("analysis", "report", "study/reusing/results.py", "text.py")
        return self._stamp(self.study.results / first_output, digest(self._collect_job()[1], code))

    def is_finished(self) -> bool:
        """Whether the stored tables of fits are those that a run would give now."""
        return self.ledger.is_current(*self._collect_job())

    def _collect_job(self) -> tuple[Path, str]:
        study, spans = self.study, store.spans(self.study.replicates)
        scores = [self.score_job(size, span)[1] for size in study.settings for span in spans]
        key = digest(
            study.to_json(),
            scores,
            source_hash("study/reusing/results.py", "study/asking/columns.py"),
        )
        return study.results / store.FINISHED_STUDY[0], key

    def simulate_job(self, model: ModelEntry, setting: Setting, span: range) -> tuple[Path, str]:
        """The job's output and its key."""
        study = self.study
        draws = study.seed, min(study.truths, span.stop), study.validation, setting.swept, span.stop
        key = digest(self._essential("model", model.id), draws)
        return study.results / store.file(store.DATA, setting, span.start, model=model.id), key

    def fit_job(self, method: MethodEntry, setting: Setting, span: range) -> tuple[Path, str]:
        study = self.study
        data = sorted(self.simulate_job(m, setting, span) for m in study.models_at(setting, method))
        limits = study.timeout, study.roc_replicates, study.path_reach(0)
        key = digest(self._call_key(method.id), limits, [key for _, key in data])
        return study.results / store.file(store.ROWS, setting, span.start, method=method.id), key

    def score_job(self, setting: Setting, span: range) -> tuple[Path, str]:
        methods = self.study.methods_at(setting)
        fits = {m.id: (m.sparse, self.fit_job(m, setting, span)[1]) for m in methods}
        metrics = {
            metric.name: self._essential("metric", metric.id) for metric in self.study.metrics
        }
        output = self.study.results / store.file(store.SCORES, setting, span.start)
        return output, digest(fits, metrics)

    def _essential_keys(self, kind: str, id: str) -> str:
        entry = self._entry(kind, id)
        keys = {key: value for key, value in asdict(entry).items() if key not in _DESCRIPTIVE}
        files = parameters.matrix_files(entry.parameters)
        return digest(keys, files, self.ledger.generation(kind, id))

    def _entry(self, kind: str, id: str) -> Any:
        return next(entry for entry in getattr(self.study, f"{kind}s") if entry.id == id)

    def fits_in(self, wildcards: Wildcards) -> int:
        return len(Part(self.study, wildcards).replicates) * len(self.models(wildcards))

    def is_small(self, wildcards: Wildcards) -> bool:
        """Whether a second worker would take about as long to start as this job's fits take.

        Such jobs run side by side, with one worker each. A user's method may be slow at any size.
        """
        part = Part(self.study, wildcards)
        method, size = part.method, part.setting
        work = self.fits_in(wildcards) * size.p * max(size.p, size.n / 10)
        return not method.is_users and work <= _SMALL_JOB

    def memory_mb(self, wildcards: Wildcards, threads: int, attempt: int) -> int:
        return memory_mb(Part(self.study, wildcards).setting, threads, attempt)

    def minutes(self, wildcards: Wildcards, threads: int, attempt: int) -> int:
        """Drawing or scoring a data set is taken to cost a tenth of a fit."""
        fits = self.fits_in(wildcards) // (1 if wildcards.get("method") else 10)
        return minutes(Part(self.study, wildcards).setting, fits, threads, attempt)


def collect_finished(study: Study, ledger: Ledger, target: Path) -> None:
    """Write the tables of the fits that are finished so far into `target`."""
    plan, spans = Plan(study, ledger), store.spans(study.replicates)
    groups = [
        list(scored(study, size, (x for span in spans for x in _finished(plan, size, span))))
        for size in study.settings
    ]
    if not any(groups):
        raise ValueError(f"{study.results} has no finished fit of this study yet")
    lists = {row["dependencies"] for rows in groups for row in rows if "dependencies" in row}
    write_tables(target, study, groups, ledger.used(lists))


def _finished(plan: Plan, setting: Setting, span: range) -> Iterator[tuple[FitRow, Block | None]]:
    """The rows of each finished job, failures included, and the stored fits of the others."""
    study, is_current = plan.study, plan.ledger.is_current
    models = study.models_at(setting)
    drawn = {m.id for m in models if is_current(*plan.simulate_job(m, setting, span))}
    for method in study.methods_at(setting):
        output, key = plan.fit_job(method, setting, span)
        if is_current(output, key):
            yield from ((row, None) for row in json.loads(output.read_bytes()))
            continue
        stored = StoredFits(study, method, plan.ledger)
        for place in (
            x for x in study.places(method, setting) if x.model in drawn and x.replicate in span
        ):
            data = store.read_data_set(study.results / store.data_file(place), place.replicate)
            if found := stored.find(place, data):
                where = {"model": place.model, "replicate": place.replicate, "method": method.id}
                yield found.record["row"] | where, found.block


def threads(cores: int | None) -> int:
    """The threads of a fit job: all of a small machine, or an even share of a large one."""
    return _THREADS_ON_A_CLUSTER if cores is None else cores // math.ceil(cores / _MOST_THREADS)


def memory_mb(setting: Setting, workers: int = 1, attempt: int = 1) -> int:
    """An interpreter for the job, and one with its arrays for each worker. Retries double it."""
    arrays = 8 * (50 * setting.p**2 + 8 * setting.n * setting.p) // 10**6
    return (200 + workers * (400 + arrays)) * 2 ** (attempt - 1)


def minutes(setting: Setting, fits: int, workers: int = 1, attempt: int = 1) -> int:
    """Start-up, and ten seconds a fit at n = p = 100, growing as p³ + np². At most two days."""
    seconds = 1 + 9 * (setting.p**3 + setting.n * setting.p**2) / (2 * 100**3)
    return min(math.ceil(10 + fits * seconds / workers / 60) * 2 ** (attempt - 1), 2 * 24 * 60)
