"""The jobs from a study file to its table of fits: simulate, fit and collect."""

import json
import pkgutil
import shutil
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Protocol

from splcm import atomic
from splcm.data import DataSet
from splcm.study.asking.design import Place
from splcm.study.reusing import store
from splcm.study.reusing.signatures import digest
from splcm.study.reusing.store import Block, FitRow, Split
from splcm.study.reusing.tables import write_tables
from splcm.study.running import simulation
from splcm.study.running.job import Job
from splcm.study.running.keeping import keep_users_files
from splcm.study.running.plan import setting_of
from splcm.study.running.traced import TracedWorker
from splcm.study.running.work import Outcome, Series
from splcm.study.running.worker import START, Failure

_FEWEST_NUMBERS = 20  # in a data set, for two equal ones to be no chance


class Fitter(Protocol):
    """Makes the rows of series. It is built from the `Job`, and used as a context manager."""

    def __call__(self, series: Series, items: list[int]) -> Outcome:
        """One row for each of these items, in their order."""
        ...


def simulate(job: Job) -> None:
    """Draw one model's data sets at one size."""
    model = job.study.model(job.task.arguments["model"])
    calls = [(model.origin, model.use), (model.distribution_origin, model.distribution["use"])]
    with TracedWorker([] if model.data else calls, job.ledger) as worker:
        job.wrote += store.write_data_sets(job.outputs[0], _data_sets(job, worker))
        job.lists.add(worker.dependencies())
    job.schedule.require_named_files_unchanged()


def _data_sets(job: Job, worker: TracedWorker) -> Iterator[tuple[int, DataSet | Split]]:
    study, model = job.study, job.task.arguments["model"]
    limit = study.timeout if study.model(model).is_users else None  # ours cannot hang
    first_with: dict[str, int] = {}
    for replicate in range(*job.task.arguments["span"]):
        place = Place(model, setting_of(study, job.task), replicate)
        try:
            if not first_with:
                worker.call(simulation.prepare, study, model, timeout=limit and limit + START)
            data = worker.call(simulation.draw, place, timeout=limit)
        except Failure as failure:
            raise ValueError(f"could not draw {place}: {failure}") from None
        is_comparable = isinstance(data, DataSet) and data.Y.size >= _FEWEST_NUMBERS
        content = digest(data.Y) if isinstance(data, DataSet) and is_comparable else str(replicate)
        if (first := first_with.setdefault(content, replicate)) != replicate:
            raise ValueError(
                f"{place} is a copy of replicate {first}; draw from the argument `rng`, and set no "
                "seed of your own"
            )
        yield replicate, data


def fit(job: Job) -> None:
    """Make the rows of this job's shares of the pending series."""
    schedule = job.schedule
    shares = schedule.fit_jobs[str(job.outputs[0])].shares
    # If the run is interrupted, these series stay due, even should the user undo their edit.
    for index, _ in shares:
        job.ledger.withdraw_receipt(schedule.pending[index].outputs[0])
    outcomes = []
    if shares:
        with pkgutil.resolve_name(schedule.fitter)(job) as fitter:
            outcomes = [fitter(schedule.pending[index], items) for index, items in shares]
    schedule.require_named_files_unchanged()
    atomic.write_text(job.outputs[0], json.dumps(list(map(asdict, outcomes))))


def gather(job: Job) -> list[list[FitRow]]:
    """Put each pending series together from its shares. Returns the rows of each input."""
    schedule = job.schedule
    rows: list[dict[int, FitRow]] = [{} for _ in schedule.pending]
    facts = [Outcome() for _ in schedule.pending]
    for name, fit_job in schedule.fit_jobs.items():
        job.gathered[name] = fit_job.inputs
        outcomes = json.loads(Path(name).read_bytes()) if fit_job.shares else []
        for (index, items), outcome in zip(fit_job.shares, outcomes, strict=True):
            rows[index] |= zip(items, outcome["rows"], strict=True)
            facts[index].blocks += outcome["blocks"]
            facts[index].lists += outcome["lists"]
            facts[index].conditions += outcome["conditions"]
    for series, by_item, fact in zip(schedule.pending, rows, facts, strict=True):
        (output,), blocks = series.outputs, sorted(map(Path, set(fact.blocks)))
        for block in blocks:
            Block(block).absorb()
        atomic.write_text(output, json.dumps([by_item[item] for item in series.items]))
        lists, conditions = set(fact.lists), set(fact.conditions)
        job.ledger.write_receipt(series.key, [output, *blocks], series.inputs, lists, conditions)
    # The fits may have taken hours, in which the user has edited a table that is replaced next.
    for note in keep_users_files(schedule, set(schedule.due) - {str(job.outputs[0])}):
        print(note)
    return [json.loads(path.read_bytes()) for path in job.inputs]


def collect(job: Job) -> None:
    """Write the rows of every series into the study's tables."""
    rows = [row for series in gather(job) for row in series]
    job.require_current_inputs(lists := job.lists_behind())
    write_tables(job.study.results, job.study, rows, job.ledger.used(lists))
    shutil.rmtree(job.study.results / store.SCRATCH, ignore_errors=True)
