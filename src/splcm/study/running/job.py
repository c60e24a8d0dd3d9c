"""What happens around every job: it reads its task from the schedule, and leaves a receipt."""

import atexit
import gc
import pkgutil
import sys
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from splcm.study.asking.design import Study
from splcm.study.reusing.ledger import Ledger
from splcm.study.reusing.record import receipts_behind
from splcm.study.running.schedule import Schedule
from splcm.study.running.session import end_with_the_run
from splcm.study.running.work import Task


@dataclass
class Job:
    """What a job's function receives. It adds to the last four fields, for the receipt."""

    schedule: Schedule
    task: Task
    ledger: Ledger
    lists: set[str] = field(default_factory=set)  # the ledger's lists of what its plug-ins used
    wrote: list[Path] = field(default_factory=list)  # beyond its outputs
    conditions: set[str] = field(default_factory=set)
    gathered: dict[str, list[str]] = field(default_factory=dict)

    @property
    def study(self) -> Study:
        return self.schedule.study

    @property
    def inputs(self) -> list[Path]:
        return self.task.inputs

    @property
    def outputs(self) -> list[Path]:
        return self.task.outputs

    def lists_behind(self) -> set[str]:
        """The ledger's lists for all the work that led to this job's inputs."""
        return {name for _, x in receipts_behind(self.ledger, *self.inputs) for name in x.lists}

    def require_current_inputs(self, lists: Iterable[str] | None = None) -> None:
        """Raise if anything behind the inputs has changed, so that no table mixes two versions."""
        names = sorted(self.lists_behind() if lists is None else lists)
        for item in (item for name in names for item in self.ledger.changes(name)):
            kind, name, *_ = item.split(":")
            raise ValueError(f"{name or kind} was edited during the run; run the study again")


def run(function: str, schedule: Schedule, output: str) -> None:
    ledger = Ledger(schedule.results, schedule.conditions.run)
    task = schedule.tasks.get(output)
    job = Job(schedule, task or Task([Path(output)], ""), ledger)
    pkgutil.resolve_name(function)(job)
    if task:  # a fit job is no task, and its series get their receipts when they are collected
        wrote = task.outputs + job.wrote
        ledger.remove_outdated(wrote)
        ledger.write_receipt(task.key, wrote, task.inputs, job.lists, job.conditions, job.gathered)


def main(function: str, schedule_file: str, output: str) -> None:
    schedule = Schedule.read(Path(schedule_file))
    end_with_the_run(schedule.conditions.run)
    # A job makes little garbage. Searching the imported libraries for it, also at exit, would take
    # a fifth of a small job's time.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    try:
        run(function, schedule, output)
    except (OSError, ValueError) as error:
        sys.exit(f"Error: {error}")
