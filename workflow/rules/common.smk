# The study, and the names that all rules share.

import shlex
import sys
from pathlib import Path

from splcm.study.storing import layout
from splcm.study.jobs import resources
from splcm.study.design import StudyError
from splcm.study.jobs.feasibility import check_feasible
from splcm.study.fingerprint import source_hash
from splcm.study.jobs.plan import Plan
from splcm.study.reading.resolve import resolve
from splcm.study.reading.files import read_keys
from splcm.study.reading.inheritance import replaces_the_paper_study
from splcm.study.shipped import ROOT

try:
    for path in workflow.overwrite_configfiles:
        read_keys(path)  # Snakemake's own reader lets a repeated key replace the first
    STUDY = resolve(config)
    if workflow.is_main_process:
        check_feasible(STUDY)
        if replaces_the_paper_study(config):
            print("Note: this study has no `name`, so it writes to results/paper/.", file=sys.stderr)
except StudyError as error:
    sys.exit(f"Error: {error}")

PLAN = Plan(STUDY)
RESULTS, FIGURES = PLAN.results, PLAN.figures
STUDY_FILES = [
    f"{RESULTS}/{name}" for name in ("study.json", "provenance.json", "replicates.csv", "roc.csv")
]
VERDICT = f"{RESULTS}/logs/verdict.log"

# Jobs run in the environment that runs Snakemake. Each process has one thread for linear algebra,
# which avoids oversubscription and keeps the order of every sum the same on any number of cores.
ENVIRONMENT = str(ROOT / "environment.yml")
PYTHON = shlex.join(
    [
        "env",
        *(f"{name}_NUM_THREADS=1" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")),
        "VECLIB_MAXIMUM_THREADS=1",
        "PYTHONHASHSEED=0",
        "PYTHONUTF8=1",
        sys.executable,
        "-P",
    ]
)


def fit_threads(wildcards):
    return resources.threads(workflow.cores)


def show_verdict():
    if Path(VERDICT).exists():
        print(f"\n{Path(VERDICT).read_text(encoding='utf-8')}", file=sys.stderr)
