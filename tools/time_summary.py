"""Time and memory of summarising: `python -m tools.time_summary results/paper`.

The study's rows are repeated to stand for more replicates, and each size runs in a new process.
"""

import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from shutil import copy

import pandas as pd

from splcm.report.table import listing, to_markdown
from splcm.report.tabulate import tabulate
from splcm.study.results import load_study

FACTORS = (1, 10, 100, 1000)


def enlarge(source: Path, target: Path, factor: int) -> int:
    results = load_study(source)
    fits, count = results.replicates, results.study.replicates
    copies = (fits.assign(replicate=fits["replicate"] + i * count) for i in range(factor))
    pd.concat(copies).to_csv(target / "replicates.csv", index=False)
    study = replace(results.study, replicates=count * factor)
    (target / "study.json").write_text(study.to_json(), encoding="utf-8")
    for name in "provenance.json", "roc.csv":
        copy(source / name, target)
    return len(fits) * factor


def measure(folder: Path) -> list[str]:
    start = time.process_time()
    tabulate(folder)
    seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024  # Linux counts in kB
    rows = load_study(folder).replicates.memory_usage(deep=True).sum() / 2**20
    return [f"{seconds:.1f}", f"{peak:.0f}", f"{rows:.1f}"]


if __name__ == "__main__":
    lines = []
    with (
        tempfile.TemporaryDirectory() as scratch,
        ProcessPoolExecutor(1, max_tasks_per_child=1) as pool,
    ):
        for factor in FACTORS:
            fits = pool.submit(enlarge, Path(sys.argv[1]), Path(scratch), factor).result()
            lines.append([f"{fits:,}", *pool.submit(measure, Path(scratch)).result()])
    names = ["Fits", "CPU seconds", "Peak memory (MB)", "The rows alone (MB)"]
    print(to_markdown(listing("", names, lines, text=0)), end="")
