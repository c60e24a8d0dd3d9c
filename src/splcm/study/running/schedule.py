"""What one run has to do in one folder of results, and the file in which its jobs read that."""

import functools
import pickle
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Self

from splcm.atomic import atomic_path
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
    allowance: float = 0.0  # the seconds that it may take, if every guessed fit is slow
    size: tuple[int, int] = (1, 1)  # the largest n and p
    description: str = "Nothing is left to fit"


@dataclass(frozen=True)
class Schedule:
    """The tasks by their first output, and the fit jobs by theirs.

    `due` names the outputs of the tasks and jobs that must run, and `pending` holds the series that
    the fit jobs share. If `collect` is not due, `fit_jobs` repeats the last run's jobs with nothing
    to fit, because Snakemake would rerun `collect` if its list of inputs changed. `named` gives the
    time of each file that the entries name, as it was when the keys were made.
    """

    study: Study
    results: Path
    conditions: Conditions
    fitter: str
    tasks: dict[str, Task]
    due: list[str]
    pending: list[Series]
    fit_jobs: dict[str, FitJob]
    named: dict[str, int | None]

    @classmethod
    def of(
        cls, study: Study, work: Work, later: Sequence[Task], conditions: Conditions, slots: int
    ) -> Self:
        """Decide from the ledger alone what is due. `later` are tasks that follow the work's."""
        named = {name: _modified(name) for name in work.named}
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
        what = by_output, due, pending, jobs
        return cls(study, ledger.results, conditions, work.fitter, *what, named)

    def require_named_files_unchanged(self) -> None:
        """A job reads those files again, and must not store other numbers under the same keys."""
        for name, time in self.named.items():
            if _modified(name) != time:
                raise ValueError(f"{name} was edited during the run; run the study again")

    def save(self, path: Path) -> None:
        with atomic_path(path) as temporary:
            temporary.write_bytes(pickle.dumps(self))

    @classmethod
    def read(cls, path: Path) -> Self:
        """Only the jobs of the run that wrote the file read it, so it needs no stable format."""
        return pickle.loads(path.read_bytes())


def _modified(name: str) -> int | None:
    return Path(name).stat().st_mtime_ns if Path(name).exists() else None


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
    return FitJob(inputs, shares, allowance, (n, p), description)


def _described(items: list[Item], pending: list[Series]) -> str:
    new = [item for item in items if not item.cost.is_stored]
    names = ", ".join(dict.fromkeys(pending[x.series].arguments["name"] for x in new or items))
    plural = "s" * (len(new or items) > 1)
    if new:
        return f"Fitting {names} to {len(new)} data set{plural}"
    return f"Scoring {len(items)} stored fit{plural} of {names}"
