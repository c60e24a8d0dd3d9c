"""The functions that the rules call. This is the only module that looks inside Snakemake.

Snakemake cannot see imported code, and forgets its own records with the folder `.snakemake`. So
the ledger alone decides which jobs are due. Each run writes that decision into a new schedule file,
which is an input of every job. A job that is due finds the file newer than its outputs. For any
other job the file is marked as `ancient`, and Snakemake ignores its age.
"""

import logging
import os
import shlex
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from snakemake.common.configfile import load_configfile
from snakemake.io import ancient
from snakemake.logging import logger
from snakemake.settings.types import DeploymentMethod

from splcm.applications.plan import ApplicationsPlan
from splcm.atomic import write_text
from splcm.study.asking.design import Setting, StudyError
from splcm.study.asking.resolve import resolve
from splcm.study.asking.studyfile import read_study_file, with_numbers
from splcm.study.checking.feasibility import check_feasible
from splcm.study.reusing import store
from splcm.study.reusing.retries import Conditions
from splcm.study.reusing.signatures import WORKSPACE
from splcm.study.running import costs, session
from splcm.study.running.keeping import keep_users_files
from splcm.study.running.schedule import FitJob, Schedule
from splcm.study.running.worker import ENVIRONMENT
from splcm.workflow import planning

Wildcards = Mapping[str, str]
FIT_OUTPUT = f"results/{{folder}}/{store.JOB_ROWS}"
_MOST_SLOTS = 2000  # for --jobs unlimited


class Run:
    """One run of Snakemake on the study in `config`.

    On a cluster, every job reads the Snakefile again. There the schedules are read, and not made.
    """

    def __init__(self, workflow: Any, config: dict[str, Any]) -> None:
        self._workflow, self._name = workflow, session.name_this_run()
        self._schedules: dict[Path, tuple[Schedule, Path]] = {}
        self._damaged: list[str] = []
        try:
            self._keys = self._study_keys(config)
            self.study = resolve(self._keys)
            if workflow.is_main_process:
                self._refuse_what_cannot_work()
            self.applications = ApplicationsPlan(self.study)
        except StudyError as error:
            sys.exit(f"Error: {error}")

    def _study_keys(self, config: dict[str, Any]) -> dict[str, Any]:
        """Snakemake's configuration, with each file read again by our stricter reader."""
        keys = dict(config)
        for path in self._workflow.overwrite_configfiles:
            ours, theirs = read_study_file(Path(path)), load_configfile(path)
            keys |= {k: ours[k] for k in ours if k in keys and keys[k] == theirs.get(k)}
        given = self._workflow.config_settings.config
        return keys | with_numbers({k: keys[k] for k in given if k in keys})

    def _refuse_what_cannot_work(self) -> None:
        check_feasible(self.study)
        planning.refuse_inputs_among_outputs(self.study)
        uses_conda = DeploymentMethod.CONDA in self._workflow.deployment_settings.deployment_method
        if not uses_conda and any(method.conda for method in self.study.methods):
            raise StudyError("an entry has `conda`, so add --software-deployment-method conda")
        if not self._workflow.output_settings.dryrun:
            session.require_writable(self.study.results, self.study.figures)

    def schedule_for(self, output: str) -> Callable[[Wildcards], str]:
        """An input function for the rule with this first output. It gives the schedule's file."""

        def schedule_file(wildcards: Wildcards) -> str:
            name = output.format(**wildcards)
            schedule, file = self._schedule(Path(*Path(name).parts[:2]))
            if name not in schedule.tasks and name not in schedule.fit_jobs:
                raise ValueError(f"{name} is no part of the study {self.study.name}")
            return str(file) if name in schedule.due else ancient(str(file))

        return schedule_file

    def fit_outputs(self, results: Path) -> Callable[[Wildcards], list[str]]:
        return lambda wildcards: list(self._schedule(results)[0].fit_jobs)

    def fit_inputs(self, wildcards: Wildcards) -> list[str]:
        return self._fit_job(wildcards).inputs

    def fit_description(self, wildcards: Wildcards, threads: int) -> str:
        """It takes `threads` so that Snakemake does not rerun a job for a new description."""
        return self._fit_job(wildcards).description

    def _fit_job(self, wildcards: Wildcards) -> FitJob:
        schedule, _ = self._schedule(Path("results", wildcards["folder"]))
        return schedule.fit_jobs[FIT_OUTPUT.format(**wildcards)]

    def memory_mb(self, wildcards: Wildcards, attempt: int) -> int:
        return costs.memory_mb(self._size(wildcards), attempt)

    def minutes(self, wildcards: Wildcards, attempt: int) -> int:
        if wildcards.get("number"):
            seconds = self._fit_job(wildcards).allowance
        else:
            seconds = store.SPAN * costs.scoring_seconds(self._size(wildcards))
        return costs.minutes(seconds, self.study.timeout, attempt)

    def _size(self, wildcards: Wildcards) -> Setting:
        if wildcards.get("number"):
            return Setting(*self._fit_job(wildcards).size)
        return Setting(int(wildcards["n"]), int(wildcards["p"]))

    def environment(self, wildcards: Wildcards) -> str | None:
        """The conda file of a fit job whose method has one. Other jobs need no environment."""
        files = {method.name: method.conda for method in self.study.methods}
        file = wildcards.get("folder") == self.study.name and files.get(wildcards["method"])
        return str(Path(file).resolve()) if file else None

    def python(self, wildcards: Wildcards, threads: int) -> str:
        """The command for the Python that runs Snakemake, with our variables.

        Snakemake does not track a parameter whose function takes `threads`, so a new path to Python
        reruns nothing.
        """
        # Snakemake clears PYTHONPATH for a conda environment, but our own processes need it.
        variables = ENVIRONMENT | {"PYTHONPATH": os.environ.get("PYTHONPATH", "")}
        variables["SPLCM_THREADS"] = str(threads)
        return shlex.join(["env", *map("=".join, variables.items()), sys.executable, "-P"])

    def _schedule(self, results: Path) -> tuple[Schedule, Path]:
        """A folder's schedule and its file. It is made when a rule first needs the folder."""
        if results not in self._schedules:
            file = WORKSPACE / ".schedules" / f"{results.name}.pickle"
            is_main = self._workflow.is_main_process
            made = self._plan(results, file) if is_main else (Schedule.read(file), file)
            self._schedules[results] = made
        return self._schedules[results]

    def _plan(self, results: Path, file: Path) -> tuple[Schedule, Path]:
        # There are no execution settings with options such as --dag or --summary.
        may_run = self._workflow.execution_settings is not None
        is_real = may_run and not self._workflow.dryrun
        if not session.take_over(results):
            if is_real:
                sys.exit(
                    f"Error: another run is writing to {results}. If none is, add --unlock once"
                )
            file = file.with_stem(f".beside-{file.stem}")  # the other run's jobs read the usual one
        if results == self.applications.results:
            work, later, notes = planning.applications_work(self.applications, self._name, may_run)
        else:
            work, later, notes = planning.study_work(self.study, self._keys, self._name, may_run)
        for note in notes:
            _tell("note", note)
        if is_real:
            work.ledger.save_generations()
            session.remove_scratch_at_exit(results, self._name)
        conditions = Conditions.now(self.study, self._name, self._is_fit_forced())
        schedule = Schedule.of(self.study, work, later, conditions, self._slots())
        schedule.save(file)
        planning.backdate_due_outputs(schedule, file)
        self._damaged += work.ledger.damaged
        texts = [(results / name).absolute() for name in (store.HEADLINE, store.VERDICT)]
        _tell("planned", folder=results.absolute(), texts=texts, is_run=is_real)
        return schedule, file

    def _is_fit_forced(self) -> bool:
        settings = self._workflow.dag_settings
        return settings.forceall or any(str(name).endswith("fit") for name in settings.forcerun)

    def _slots(self) -> int:
        """How many jobs may run at once: --jobs on a cluster, and --cores otherwise."""
        settings = self._workflow.resource_settings
        return min([*filter(None, [settings.nodes, settings.cores]), _MOST_SLOTS])

    def start(self) -> None:
        """Prepare the folders, once Snakemake has locked them and is about to start jobs."""
        jobs = list(self._workflow.dag.needrun_jobs())
        outputs = {str(path) for job in jobs for path in job.output}
        schedules = [schedule for schedule, _ in self._schedules.values()]
        for schedule in schedules:
            write_text(schedule.results / store.PROGRESS, "")
            if schedule.results != self.applications.results:
                write_text(schedule.results / store.PLANNED_STUDY, self.study.to_json())
            if schedule.due:
                (schedule.results / store.VERDICT).unlink(missing_ok=True)
            for note in keep_users_files(schedule, outputs):
                _tell("note", note)
        if damaged := sorted(set(self._damaged)):
            more = f" So are {len(damaged) - 1} more files." if damaged[1:] else ""
            _tell("note", f"Note: {damaged[0]} is missing or damaged, and is rebuilt.{more}")
        fit_jobs = [x for each in schedules for name, x in each.fit_jobs.items() if name in outputs]
        fits = sum(len(items) for job in fit_jobs for _, items in job.shares)
        progress = [(schedule.results / store.PROGRESS).absolute() for schedule in schedules]
        _tell("started", fits=fits, progress=progress)

    def show_verdict(self) -> None:
        """End Snakemake's own log with the table, which its later lines have scrolled away."""
        for results in self._schedules:
            if (results / store.VERDICT).exists():
                files = filter(Path.exists, (results / store.HEADLINE, results / store.VERDICT))
                logger.warning("".join(f"\n{file.read_text(encoding='utf-8')}" for file in files))


def _tell(event: str, message: str = "", **details: Any) -> None:
    """Log an event for the terminal of `splcm run`. Snakemake's own log shows the message."""
    level = logging.WARNING if message else logging.INFO
    logger.log(level, message, extra={"splcm": event, **details})
