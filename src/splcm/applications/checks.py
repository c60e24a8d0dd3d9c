"""Spot checks of users' methods in the applications."""

import random
from functools import partial

from splcm.applications.plan import ApplicationsWork
from splcm.matrices import Vector
from splcm.study.asking.design import MethodEntry
from splcm.study.checking.trials import SLOWEST, TIMEOUT, Subject, Trial, joined, judge
from splcm.study.reusing.store import FitRow
from splcm.study.running.work import Series
from splcm.study.running.worker import Worker


def spot_check(work: ApplicationsWork) -> list[str]:
    """Repeat one stored item of each series. Returns the user's notes."""
    worker = partial(Worker, log=False)
    subjects = {
        x.name: Subject("method", x.name, worker) for x in work.methods.values() if x.is_users
    }
    for series in work.series:
        subject = subjects.get(series.arguments["name"])
        if subject is None or not work.ledger.is_current(series.outputs[0], series.key):
            continue
        rows = {
            item: row for item, row in enumerate(work.stored_rows(series)) if not row["message"]
        }
        if quick := [item for item, row in rows.items() if row["seconds"] <= SLOWEST]:
            item = random.SystemRandom().choice(quick)
            repeat = partial(_repeat, work, work.methods[subject.id], series, item)
            place = f"the {series.arguments['analysis']} data"
            subject.trials.append(Trial(place, repeat, _numbers(rows[item]), tolerance=1e-4))
        elif rows:
            subject.is_partly_slow = True
    return judge(list(subjects.values()), work.ledger, f"delete {work.ledger.results}/rows/")


def _repeat(
    work: ApplicationsWork, method: MethodEntry, series: Series, item: int, worker: Worker
) -> Vector:
    from splcm.applications.jobs import ask  # brings pandas

    return _numbers(ask(worker, work.study, method, series, item, TIMEOUT))


def _numbers(row: FitRow) -> Vector:
    return joined(row[name] for name in ("covariance", "checksum", "error") if name in row)
