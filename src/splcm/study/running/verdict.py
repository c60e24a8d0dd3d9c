"""The last words of a run: how its fits ended, and where its outputs are."""

import csv
import shlex
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from splcm.study.asking import columns
from splcm.study.reusing import store
from splcm.study.reusing.store import FitRow
from splcm.study.running.calling import UNREPEATABLE
from splcm.study.running.fits import PATH_ERROR
from splcm.study.running.job import Job
from splcm.study.running.scoring import METRIC_ERROR

_ONLY_WARNINGS = (UNREPEATABLE, PATH_ERROR)


def verdict(job: Job) -> None:
    """The job fails if a fit, a metric or a user's figure did."""
    folder = job.study.results
    statuses: Counter[str] = Counter()
    warned: Counter[str] = Counter()
    faults: dict[tuple[str, str, str], list[FitRow]] = {}
    with (folder / "replicates.csv").open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            statuses[row["status"]] += 1
            warned[row["method"]] += bool(row["warnings"])
            for kind, message in _faults(row):
                key = row["method"], kind, message.partition(":")[0]
                faults.setdefault(key, []).append(row | {"message": message})
    counts = ", ".join(f"{count:,} {status}" for status, count in statuses.most_common())
    print(f"{statuses.total():,} fits: {counts}.")
    if +warned:
        listed = ", ".join(f"{method} {count:,}" for method, count in (+warned).items())
        print(f"Fits with warnings, which the report lists: {listed}.")
    print(f"Tables and report.html are in {folder}/, and figures in {job.study.figures}/.")
    print(f"Open {folder}/report.html")
    if job.study.name == "paper":
        print("The paper's two analyses of real data are the target `applications`.")
    for (method, kind, _), (first, *others) in faults.items():
        print(f"\n{method}, {1 + len(others):,} × {kind}: {first['message']}")
        if kind != UNREPEATABLE:
            names = ("method", "model", "n", "p", "replicate")
            fit = [first.get(f"{name}_id") or first[name] for name in names]
            print(f"  {splcm_command('replay', str(folder), *fit)}")
    failed_figures = _text_if_any(folder / store.FAILED_FIGURES)
    if failed_figures:
        print(f"\n{failed_figures}", end="")
    if failed_figures or any(kind not in _ONLY_WARNINGS for _, kind, _ in faults):
        sys.exit(1)
    job.outputs[0].touch()


def _text_if_any(path: Path) -> str:
    return path.read_text(encoding="utf-8") if path.exists() else ""


def _faults(row: FitRow) -> Iterator[tuple[str, str]]:
    """The kind and the message of each problem of a fit that the terminal must show."""
    if row["status"] not in columns.SCORED:
        yield row["status"], row["message"]
    for warning in row["warnings"].split(columns.SEPARATOR):
        kind, _, message = warning.partition(": ")
        if kind in (METRIC_ERROR, *_ONLY_WARNINGS):
            yield kind, message


def splcm_command(*words: str) -> str:
    """A command line that the user can paste, whether or not their environment is activated."""
    python = Path(sys.executable)
    if python.is_relative_to(Path.cwd()) and python.parent != Path.cwd():
        python = python.relative_to(Path.cwd())
    return shlex.join([str(python), "-m", "splcm", *words])
