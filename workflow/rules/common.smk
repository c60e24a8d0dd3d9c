# Reads and checks the study, and defines the names that the rules share.

import functools
import logging
import os
import shlex
import sys
from pathlib import Path

from snakemake.common.configfile import load_configfile
from snakemake.exceptions import WorkflowError
from snakemake.logging import logger
from snakemake.settings.types import DeploymentMethod

from splcm.applications import plan as real
from splcm.atomic import write_text
from splcm.report import outputs
from splcm.study.running import plan
from splcm.study.running import job as running
from splcm.study.reusing import store
from splcm.study.asking.design import StudyError
from splcm.study.checking.feasibility import check_feasible, notes_on
from splcm.study.asking.resolve import resolve
from splcm.study.checking.spot_checks import spot_check
from splcm.study.reusing.ledger import Ledger
from splcm.study.reusing.signatures import WORKSPACE
from splcm.study.asking.studyfile import read_study_file, with_numbers


def study_keys():
    """Snakemake's configuration, with each file read again by our stricter reader."""
    keys = dict(config)
    for path in workflow.overwrite_configfiles:
        ours, theirs = read_study_file(Path(path)), load_configfile(path)
        keys |= {k: ours[k] for k in ours if k in keys and keys[k] == theirs.get(k)}
    return keys | {k: with_numbers(keys[k]) for k in workflow.config_settings.config if k in keys}


def tell(event, message="", **details):
    """Log an event for the terminal of `splcm run`. Snakemake's own log shows the message."""
    logger.log(
        logging.WARNING if message else logging.INFO, message, extra={"splcm": event, **details}
    )


def refuse_what_cannot_work():
    check_feasible(STUDY)
    uses_conda = DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method
    if not uses_conda and any(method.conda for method in STUDY.methods):
        raise StudyError("an entry has `conda`, so add --software-deployment-method conda")
    if not workflow.output_settings.dryrun:
        running.require_writable(STUDY.results, STUDY.figures)
    running.name_this_run()


def before_planning(folder):
    """An input function that names no file, for the first rule that writes into `folder`.

    Snakemake calls it once it knows that the run needs the folder, and before it compares stamps.
    """

    @functools.cache
    def prepare():
        if not workflow.dryrun:
            running.take_over(folder)
        if folder == STUDY.results and not APPLICATIONS.is_whole_study:
            for note in notes_on(STUDY, KEYS) + spot_check(STUDY, LEDGER):
                tell("note", note)
            if not workflow.dryrun:
                LEDGER.save_generations()
        place, is_run = folder.absolute(), not workflow.dryrun
        tell("planned", folder=place, verdict=place / store.VERDICT, is_run=is_run)

    def no_files(wildcards):
        # There are no execution settings with options such as --dag or --summary.
        if workflow.is_main_process and workflow.execution_settings is not None:
            prepare()
        return []

    return no_files


try:
    KEYS = study_keys()
    STUDY = resolve(KEYS)
    if workflow.is_main_process:
        refuse_what_cannot_work()
    LEDGER = Ledger(STUDY.results)
    APPLICATIONS = real.ApplicationsPlan(STUDY)
except StudyError as error:
    sys.exit(f"Error: {error}")

PLAN = plan.Plan(STUDY, LEDGER)
STUDY_FILE = running.save_for_jobs(STUDY)
RESULTS, FIGURES = STUDY.results, STUDY.figures
DATA = f"{RESULTS}/{store.DATA}"
ROWS = f"{RESULTS}/{store.ROWS}"
SCORES = f"{RESULTS}/{store.SCORES}"
FINISHED_STUDY = [f"{RESULTS}/{name}" for name in store.FINISHED_STUDY]


def run(function):
    """A parameter with the command that runs this function of splcm as a job.

    It takes `threads`, so Snakemake does not count a change in it as a reason to rerun the job.
    """

    def command(wildcards, threads):
        words = running.command(function, STUDY_FILE, wildcards, threads)
        if environment(wildcards) is None:
            return words
        # Snakemake clears PYTHONPATH for the environment's sake, but our own processes need it.
        search_path = shlex.quote(f"PYTHONPATH={os.environ.get('PYTHONPATH', '')}")
        return f"env SPLCM_IN_CONDA=1 {search_path} {words}"

    return command


def environment(wildcards):
    """The conda file of a job whose method has one. Other jobs run in Snakemake's environment."""
    files = {store.folder_name(method.id): method.conda for method in STUDY.methods}
    file = wildcards.get("n") and files.get(wildcards.get("method"))
    return str(Path(file).resolve()) if file else None


def fit_threads(wildcards):
    try:
        return plan.threads(workflow.cores)
    except WorkflowError:  # a cluster's profile may give --jobs alone
        return plan.threads(None)


def announce_start():
    if any(job.name == "anchor" for job in workflow.dag.jobs):
        write_text(RESULTS / store.PLANNED_STUDY, STUDY.to_json())
        write_text(RESULTS / store.PROGRESS, "")
        (RESULTS / store.VERDICT).unlink(missing_ok=True)
    if damaged := sorted({*LEDGER.damaged, *APPLICATIONS.ledger.damaged}):
        more = f" So are {len(damaged) - 1} more files." if damaged[1:] else ""
        tell("note", f"Note: {damaged[0]} is missing or damaged, and is rebuilt.{more}")
    fit_jobs = [job for job in workflow.dag.needrun_jobs() if job.name == "fit"]
    fits = sum(PLAN.fits_in(job.wildcards) for job in fit_jobs)
    tell("started", fits=fits, progress=(RESULTS / store.PROGRESS).absolute())


def show_verdict():
    if (RESULTS / store.VERDICT).exists():
        logger.warning("\n" + (RESULTS / store.VERDICT).read_text(encoding="utf-8"))
