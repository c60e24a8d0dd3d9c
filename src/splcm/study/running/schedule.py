"""What one run has to do in one folder of results, and the file in which its jobs read that."""

import functools
import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from itertools import groupby
from pathlib import Path
from typing import Any, Self

from splcm.atomic import write_text
from splcm.study.asking.design import Study
from splcm.study.reusing import store
from splcm.study.reusing.retries import Conditions
from splcm.study.running import cutting
from splcm.study.running.cutting import Item
from splcm.study.running.work import Series, Task, Work

_OF_A_SLOW_FIT = 60.0  # the seconds to allow for a fit whose cost is a guess


@dataclass(frozen=True)
class FitJob:
    """`shares` pairs the index of a pending series with the items of it that this job fits."""

    inputs: list[str]
    shares: list[tuple[int, list[int]]]
    seconds: float = 0.0  # that it is expected to take
    allowance: float = 0.0  # the same, but with every guessed fit taken to be slow
    size: tuple[int, int] = (1, 1)  # the largest n and p
    description: str = "Nothing is left to fit"


@dataclass(frozen=True)
class Schedule:
    """The tasks by their first output, and the fit jobs by theirs.

    `due` names the outputs of the tasks and jobs that must run, and `pending` holds the series that
    the fit jobs share. If nothing is to be collected, `fit_jobs` are those of the last run and have
    no shares, since Snakemake takes any change in a rule's inputs as a reason to run it.
    """

    study: Study
    results: Path
    conditions: Conditions
    fitter: str
    tasks: dict[str, Task]
    due: list[str]
    pending: list[Series]
    fit_jobs: dict[str, FitJob]

    @classmethod
    def of(
        cls, study: Study, work: Work, later: Sequence[Task], conditions: Conditions, slots: int
    ) -> Self:
        """Decide from the ledger alone what is due. `later` are tasks that follow the work's."""
        ledger, tasks = work.ledger, [*work.tasks, *later]
        maker = {path: each for each in (*tasks, *work.series) for path in each.outputs}

        @functools.cache
        def is_due(output: Path) -> bool:
            task = maker[output]
            is_current = ledger.is_current(task.outputs[0], task.key, conditions.standing)
            return not is_current or any(is_due(maker[path].outputs[0]) for path in task.inputs)

        pending = [series for series in work.series if is_due(series.outputs[0])]
        due = [str(task.outputs[0]) for task in tasks if is_due(task.outputs[0])]
        if is_due(work.collect.outputs[0]):
            jobs = _fit_jobs(study, work, pending, conditions, slots)
            due += jobs
        else:
            last = ledger.receipt(work.collect.outputs[0]).jobs
            jobs = {name: FitJob(inputs, []) for name, inputs in last.items()}
        by_output = {str(task.outputs[0]): task for task in tasks}
        return cls(study, ledger.results, conditions, work.fitter, by_output, due, pending, jobs)

    def save(self, path: Path) -> None:
        write_text(path.with_suffix(".study"), self.study.to_json())
        write_text(path, json.dumps(asdict(self) | {"study": None}, default=_as_json))

    @classmethod
    def read(cls, path: Path) -> Self:
        keys = json.loads(path.read_bytes())
        return cls(
            Study.read(path.with_suffix(".study")),
            Path(keys["results"]),
            Conditions(**keys["conditions"]),
            keys["fitter"],
            {name: Task(**_as_fields(task)) for name, task in keys["tasks"].items()},
            keys["due"],
            [Series(**_as_fields(series)) for series in keys["pending"]],
            {name: FitJob(**job) for name, job in keys["fit_jobs"].items()},
        )


def _as_json(value: Path | range) -> Any:
    return [value.start, value.stop] if isinstance(value, range) else str(value)


def _as_fields(task: dict[str, Any]) -> dict[str, Any]:
    paths = {key: list(map(Path, task[key])) for key in ("outputs", "inputs")}
    return task | paths | ({"items": range(*task["items"])} if "items" in task else {})


def _fit_jobs(
    study: Study, work: Work, pending: list[Series], conditions: Conditions, slots: int
) -> dict[str, FitJob]:
    """A job runs in one software environment, so each environment's methods are cut apart."""
    by_environment: dict[str, dict[str, list[Item]]] = {}
    conda = {method.name: method.conda for method in study.methods}
    for index, series in enumerate(pending):
        name, costs = series.arguments["name"], work.costs(series, conditions.standing)
        items = by_environment.setdefault(conda.get(name, ""), {}).setdefault(name, [])
        items += (Item(index, *each) for each in zip(series.items, costs, strict=True))
    jobs = (job for methods in by_environment.values() for job in cutting.cut(methods, slots))
    named = {}
    for number, items in enumerate(jobs):
        first = pending[items[0].series].arguments["name"]
        output = work.ledger.results / store.JOB_ROWS.format(method=first, number=number)
        named[str(output)] = _fit_job(items, pending)
    return named


def _fit_job(items: list[Item], pending: list[Series]) -> FitJob:
    shares = [(index, [x.number for x in own]) for index, own in groupby(items, lambda x: x.series)]
    own = [pending[index] for index, _ in shares]
    p, n = max((series.arguments["p"], series.arguments["n"]) for series in own)
    inputs = sorted({str(path) for series in own for path in series.inputs})
    allowance = sum(max(x.cost.seconds, _OF_A_SLOW_FIT * x.cost.is_guess) for x in items)
    description = _described(items, pending)
    return FitJob(inputs, shares, cutting.seconds(items), allowance, (n, p), description)


def _described(items: list[Item], pending: list[Series]) -> str:
    new = [item for item in items if not item.cost.is_stored]
    names = ", ".join(dict.fromkeys(pending[x.series].arguments["name"] for x in new or items))
    plural = "s" * (len(new or items) > 1)
    if new:
        return f"Fitting {names} to {len(new)} data set{plural}"
    return f"Scoring {len(items)} stored fit{plural} of {names}"
