"""The work that follows a study's table of fits: its tables, its figures and its verdict."""

import os

from splcm.atomic import write_text
from splcm.report import outputs
from splcm.study.reusing import store
from splcm.study.reusing.signatures import digest, source_hash
from splcm.study.running.job import Job
from splcm.study.running.plan import Plan
from splcm.study.running.traced import trace_of
from splcm.study.running.work import Task


def tasks(plan: Plan) -> list[Task]:
    """These depend on the study only through the files of `collect`, which include study.json."""
    study, finished = plan.study, plan.collect.outputs
    headline, report = study.results / store.HEADLINE, study.results / store.REPORT
    tables = [study.results / name for name in outputs.table_files(study)]
    figures = [study.figures / name for name in outputs.figure_files(study)]
    code = source_hash("analysis", "report", "study/reusing/results.py", "text.py")
    return [
        Task(list(dict.fromkeys([headline, *tables])), code, finished),
        Task([report, *figures], code, finished),
        Task([study.results / store.COMPLETE], digest("verdict"), [headline, report]),
    ]


def tabulate(job: Job) -> None:
    """Write the tables, and show the main one without waiting for the figures."""
    from splcm.report import build  # brings pandas

    build.tabulate(job.study.results)
    print(job.outputs[0].read_text(encoding="utf-8"))


def illustrate(job: Job) -> None:
    from splcm.report import build

    study = job.study
    # The workers that draw users' figures inherit these variables, and so record what they use.
    trace = trace_of([(x.origin, x.kind) for x in study.chosen_figures if x.origin], job.ledger)
    os.environ.update(trace.environment)
    processes = int(os.environ.get("SPLCM_THREADS", "1"))
    failures = build.illustrate(study.results, study.figures, processes)
    write_text(study.results / store.FAILED_FIGURES, "".join(f"{line}\n" for line in failures))
    job.lists.add(job.ledger.store(trace.dependencies()))
    job.conditions |= {job.schedule.conditions.of("error", line) for line in failures}
