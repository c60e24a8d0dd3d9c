"""The jobs of the `applications` target, apart from the report."""

import json
import sys
import time
from contextlib import ExitStack, suppress
from typing import Any

import numpy as np
import pandas as pd

from splcm.applications import calls, genes, plan
from splcm.atomic import atomic_path, write_text
from splcm.report.table import write_csv
from splcm.study.asking.design import MethodEntry, Study
from splcm.study.reusing import store
from splcm.study.reusing.signatures import digest
from splcm.study.reusing.store import FitRow
from splcm.study.running import calling, downloads, progress
from splcm.study.running.job import Job
from splcm.study.running.jobs import gather
from splcm.study.running.traced import TracedWorker
from splcm.study.running.work import Outcome, Series
from splcm.study.running.worker import START, Failure, Worker, one_line

_PARTITION_COLUMNS = [
    *("unit", "setting", "partition", "method", "error", "error_cases", "error_controls"),
    *("pairs", "floor", "fits", "not_converged", "message"),
]


def fetch(job: Job) -> None:
    """Put checked copies of the data beside the results, so that no other job needs the network."""
    for download, output in zip((downloads.PARKINSONS, downloads.GENES), job.outputs, strict=True):
        write_csv(downloads.load(download, job.study.applications["data"]), output)


def graph(job: Job) -> None:
    """The genes' precision matrix by CLIME, whose non-zero pairs are the edges of the graph."""
    with TracedWorker([], job.ledger, job.inputs[0]) as worker:
        precision = worker.call(calls.graph, job.inputs[0])
        job.lists.add(worker.dependencies())
    with atomic_path(job.outputs[0]) as temporary:
        np.save(temporary, precision)


def ask(
    worker: Worker,
    study: Study,
    method: MethodEntry,
    series: Series,
    item: int,
    limit: float | None,
) -> FitRow:
    """One item's row from the worker. Raises `Failure` if there is none within the limit."""
    worker.call(calling.load, method.origin, method.use, timeout=limit and limit + START)
    worker.call(calling.prepare, method.origin, method.use, limit, None)
    worker.call(calls.load, series.inputs[0])
    request: list[Any] = [calls.correlate, series.inputs[0], method, study.seed]
    if series.arguments["analysis"] == "parkinsons":
        request = [calls.classify, *request[1:], plan.partitions(study)[item]]
    start = time.perf_counter()
    row = worker.call(*request, timeout=limit)
    return row | {"seconds": time.perf_counter() - start, "message": ""}


class Fitter(ExitStack):
    """The applications' `Fitter`. A failure costs one partition, or one method's gene estimate."""

    def __init__(self, job: Job) -> None:
        super().__init__()
        self._job = job
        self._methods = {method.name: method for method in plan.methods_study(job.study).methods}

    def __call__(self, series: Series, items: list[int]) -> Outcome:
        method, outcome = self._methods[series.arguments["name"]], Outcome()
        # The table is the series' input, and need not count a second time as a file that is read.
        with TracedWorker(
            [(method.origin, method.use)], self._job.ledger, *series.inputs
        ) as worker:
            for item in items:
                record = self._stored_or_new(worker, method, series, item)
                outcome.rows.append(record["row"])
                outcome.lists.append(record["dependencies"])
                outcome.conditions += filter(None, [record["condition"]])
        return outcome

    def _stored_or_new(
        self, worker: TracedWorker, method: MethodEntry, series: Series, item: int
    ) -> dict[str, Any]:
        """Each row is stored as soon as it exists, so that an interruption loses none."""
        study, schedule, ledger = self._job.study, self._job.schedule, self._job.ledger
        is_partition = series.arguments["analysis"] == "parkinsons"
        name = "_".join(map(str, plan.partitions(study)[item])) if is_partition else "all"
        file = series.outputs[0].with_suffix("") / f"{name}.json"
        key = digest(series.arguments["key"], ledger.signature(f"file:{series.inputs[0]}"))
        with suppress(*store.UNREADABLE):
            record = json.loads(file.read_bytes())
            stands = record["condition"] in ("", *schedule.conditions.standing)
            if stands and record["key"] == key and not ledger.changes(record["dependencies"]):
                progress.mark(schedule.results, progress.REUSED)
                return record
        try:
            row = worker.attempt(lambda: ask(worker, study, method, series, item, study.timeout))
            condition = ""
        except Failure as failure:
            row = {"seconds": 0, "message": one_line(failure)}
            condition = schedule.conditions.of(failure.status, str(failure))
        dependencies = worker.dependencies()
        record = {"key": key, "dependencies": dependencies, "condition": condition, "row": row}
        write_text(file, json.dumps(record))
        worker.replace_if_leaking()
        progress.mark(schedule.results, progress.FAILED if condition else progress.FITTED)
        return record


def collect(job: Job) -> None:
    """Write each method's partitions and its gene estimate, and a line for each kind of failure."""
    rows, (failures, *files) = gather(job), job.outputs
    job.require_current_inputs()
    cases, lines = plan.partitions(job.study), []
    shape = pd.read_csv(job.schedule.results / plan.EXPRESSION).shape
    for partitions, (estimate,), table, file in zip(
        rows[::2], rows[1::2], files[::2], files[1::2], strict=True
    ):
        method = table.stem
        names = ("unit", "setting", "partition")
        known = [dict(zip(names, case, strict=True), fits=0, not_converged=0) for case in cases]
        whole = [x | row | {"method": method} for x, row in zip(known, partitions, strict=True)]
        write_csv(pd.DataFrame(whole).reindex(columns=_PARTITION_COLUMNS), table)
        if failed := [row for row in whole if row["message"]]:
            first = "partition {partition} of setting {setting}, by {unit}: {message}"
            lines.append(
                f"{method} failed in {len(failed)} partitions, as in {first.format_map(failed[0])}"
            )
        if estimate["message"]:
            lines.append(f"{method} failed on the genes: {estimate['message']}")
        genes.GeneEstimate.from_row(estimate, *shape).save(file)
    write_text(failures, "".join(f"{line}\n" for line in lines))


def verdict(job: Job) -> None:
    """The job fails if a fit did."""
    failures = (job.schedule.results / plan.FAILURES).read_text(encoding="utf-8")
    print(f"{failures}Open {job.inputs[0]}")
    if failures:
        sys.exit(1)
    job.outputs[0].touch()
