"""How well a run uses its cores: `python -m benchmarks.engine [edit] [spread] [estimate]`.

Run it from the repository's root, after the paper study. It writes to results/benchmark/.
"""

import heapq
import itertools
import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from contextlib import chdir
from pathlib import Path

from benchmarks.running import save
from splcm.report.table import listing
from splcm.study.asking.design import Study
from splcm.study.reusing import store
from splcm.study.reusing.retries import Conditions
from splcm.study.running.costs import scoring_seconds
from splcm.study.running.plan import Plan, setting_of
from splcm.study.running.schedule import Schedule

ROOT = Path.cwd()
PAPER = ROOT / "results" / "paper"
QUICK = """import numpy as np, splcm

@splcm.method
def mine(data):
    return np.where(np.abs(data.S) > {threshold}, data.S, 0)
"""
COMPILED = """import splcm, splcm.methods.splcm as built_in

@splcm.method
def mine(data):
    return built_in.splcm(data)
"""
SLEEPING = """import time, splcm

@splcm.method
def mine(data):
    if data.scratch:  # a fit of the study, and not a spot check
        start = time.time()
        time.sleep({seconds})
        with open("spans", "a") as file:
            print(start, time.time(), file=file)
    return data.S
"""


def edit() -> None:
    """The wait for the table after an edit to a quick method, beside a run with nothing to do."""
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        Path("results").mkdir()
        Path("results/paper").symlink_to(PAPER)
        _write_study({"extends": "paper"}, QUICK.format(threshold=0.2))
        _run(2)
        edited, unchanged = [], []
        for step in range(3):
            Path("mine.py").write_text(QUICK.format(threshold=0.21 + step / 100))
            edited.append(_run(2))
            unchanged.append(_run(2)[1])
    table, end = map(statistics.median, zip(*edited, strict=True))
    base = statistics.median(unchanged)
    waits = {"Nothing to do": base, "The table, after an edit": table, "The report, after it": end}
    rows = [[name, f"{seconds:.1f}", f"{seconds / base:.1f}"] for name, seconds in waits.items()]
    caption = "A quick method beside the paper's seven, on two cores. Medians of three runs."
    save("edit", listing(caption, ["Wait", "Seconds", "Ratio"], rows, text=1))


def spread() -> None:
    """How many of a sleeping method's 120 fits are under way at once."""
    rows = []
    for cores, seconds in (9, 1), (21, 3), (64, 10):
        with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
            keys = {"replicates": 40, "settings": [{"n": 20, "p": 10}]}
            _write_study(keys, SLEEPING.format(seconds=seconds))
            _run(cores, "results/mine/replicates.csv")
            spans = [line.split() for line in Path("spans").read_text().splitlines()]
        steps = sorted((float(t), step) for x in spans for t, step in zip(x, (1, -1), strict=True))
        rows.append([str(cores), str(seconds), str(max(itertools.accumulate(x for _, x in steps)))])
    caption = "One method that sleeps, with 120 fits at one size."
    save("spread", listing(caption, ["Cores", "Seconds a fit", "Most fits at once"], rows, text=1))


def estimate() -> None:
    """The time of the paper study's fit jobs, were each core as fast as this machine's.

    The jobs are cut as in a first run. Each takes its fits' stored times, their scoring and a
    measured start-up, and goes to the first free core.
    """
    study, start_up, rows = Study.read(PAPER / "study.json"), _start_up(), []
    for cores in 2, 8, 64, 512:
        with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
            schedule = Schedule.of(study, Plan(study), [], Conditions.now(study, "run"), cores)
        stored = [json.loads((ROOT / x.outputs[0]).read_bytes()) for x in schedule.pending]
        scoring = [scoring_seconds(setting_of(study, series)) for series in schedule.pending]
        fitting, whole = [], []
        for job in schedule.fit_jobs.values():
            fits = [
                (stored[i][r % store.SPAN], scoring[i]) for i, items in job.shares for r in items
            ]
            fitting.append(sum(row["seconds"] for row, _ in fits))
            rest = sum(row.get("path seconds", 0) + score for row, score in fits)
            whole.append(start_up + fitting[-1] + rest)
        share = f"1/{sum(fitting) / max(fitting):.0f}"
        rows.append([str(cores), str(len(whole)), share, f"{_makespan(whole, cores):.0f}"])
    caption = f"An estimate for the paper study's fits, with {start_up:.1f} seconds to start a job."
    names = ["Cores", "Fit jobs", "Longest job's share of the fitting", "Seconds"]
    save("estimate", listing(caption, names, rows, text=1))


def _start_up() -> float:
    """The seconds that one more fit job adds to a run on one core, if it loads SpLCM's solvers."""
    times = []
    for count in 1, 1, 7:  # the first run fills the caches
        with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
            # Each new method of a user's gets a job of its own.
            methods = [{"name": f"m{index}", "use": "mine"} for index in range(count)]
            keys = {"replicates": 1, "models": ["ma1"], "settings": [{"n": 20, "p": 5}]}
            _write_study(keys | {"methods": methods}, COMPILED)
            times.append(_run(1, "results/mine/replicates.csv")[1])
    return (times[2] - times[1]) / 6


def _makespan(jobs: Iterable[float], cores: int) -> float:
    ends = [0.0] * cores
    for seconds in jobs:
        heapq.heapreplace(ends, ends[0] + seconds)
    return max(ends)


def _write_study(keys: dict[str, object], plugin: str) -> None:
    Path("mine.py").write_text(plugin)
    study = {"name": "mine", "plugins": ["mine.py"], "methods": ["mine"]} | keys
    Path("study.yaml").write_text(json.dumps(study))


def _run(cores: int, *targets: str) -> tuple[float, float]:
    """The seconds until the table appears, and until the run ends."""
    command = [sys.executable, "-m", "splcm", "run", "study.yaml", *targets, f"--cores={cores}"]
    start, table, lines = time.perf_counter(), 0.0, []
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as run:
        for line in run.stdout or ():
            lines.append(line.decode())
            if line.startswith(b"Model "):
                table = table or time.perf_counter() - start
    if run.returncode:
        raise RuntimeError("".join(lines))
    return table, time.perf_counter() - start


if __name__ == "__main__":
    parts = {"edit": edit, "spread": spread, "estimate": estimate}
    for part in sys.argv[1:] or parts:
        parts[part]()
