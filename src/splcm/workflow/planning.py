"""The steps of a run that come before its first job."""

import contextlib
import os
from pathlib import Path
from typing import Any

from splcm.applications.plan import ApplicationsPlan
from splcm.report import outputs
from splcm.study.asking.design import Study, StudyError
from splcm.study.checking.feasibility import notes_on
from splcm.study.checking.spot_checks import spot_check
from splcm.study.reusing import store
from splcm.study.reusing.ledger import Ledger
from splcm.study.reusing.record import named_by_study
from splcm.study.running.plan import Plan
from splcm.study.running.schedule import Schedule
from splcm.study.running.work import Task, Work
from splcm.workflow import reporting

# The work, the tasks that follow it, and notes for the user.
Planned = tuple[Work, list[Task], list[str]]


def refuse_inputs_among_outputs(study: Study) -> None:
    results = [*store.FINISHED_STUDY, store.REPORT, *outputs.table_files(study)]
    written = {(study.results / name).resolve() for name in results}
    for name in named_by_study(study):
        if Path(name).resolve() in written:
            raise StudyError(f"the study reads {name}, and would also write it; rename that file")


def study_work(study: Study, keys: dict[str, Any], run: str, check: bool) -> Planned:
    """The spot checks come first, because one that fails changes the keys of the work."""
    ledger = Ledger(study.results, run)
    notes = notes_on(study, keys) + spot_check(study, ledger) if check else []
    plan = Plan(study, ledger)
    return plan, reporting.tasks(plan), notes


def applications_work(applications: ApplicationsPlan, run: str, check: bool) -> Planned:
    from splcm.applications.checks import spot_check as check_applications

    ledger = Ledger(applications.results, run)
    notes = check_applications(applications.work(ledger)) if check else []
    work = applications.work(ledger)
    return work, work.later, notes


def backdate_due_outputs(schedule: Schedule, file: Path) -> None:
    """Make the schedule's file newer than every output that is due.

    It already is, unless the output was copied from a machine whose clock is ahead.
    """
    now = file.stat().st_mtime
    for name in schedule.due:
        with contextlib.suppress(OSError):
            if Path(name).stat().st_mtime >= now:
                os.utime(name, (now - 2, now - 2))
