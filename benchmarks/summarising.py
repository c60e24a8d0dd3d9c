"""The cost of a study's statistics and tables, with its rows repeated to stand for more."""

import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from shutil import copy
from typing import NamedTuple

import pandas as pd

from benchmarks.timing import gigabytes, new_processes
from splcm.report.build import tabulate
from splcm.study.reusing.results import load_study

FACTORS = (1, 10, 100, 1000)


class Cost(NamedTuple):
    fits: int
    seconds: float
    peak_megabytes: float
    rows_megabytes: float


def costs(study: Path) -> Iterator[Cost]:
    with tempfile.TemporaryDirectory() as scratch, new_processes() as pool:
        for factor in FACTORS:
            pool.submit(_enlarge, study, Path(scratch), factor).result()
            yield pool.submit(_cost, Path(scratch)).result()


def _enlarge(source: Path, target: Path, factor: int) -> None:
    results = load_study(source)
    fits, count = results.replicates, results.study.replicates
    copies = (fits.assign(replicate=fits["replicate"] + i * count) for i in range(factor))
    pd.concat(copies).to_csv(target / "replicates.csv", index=False)
    study = replace(results.study, replicates=count * factor)
    (target / "study.json").write_text(study.to_json(), encoding="utf-8")
    for name in "provenance.json", "roc.csv":
        copy(source / name, target)


def _cost(folder: Path) -> Cost:
    start = time.process_time()
    tabulate(folder)
    seconds, peak = time.process_time() - start, 1000 * gigabytes()
    rows = load_study(folder).replicates
    return Cost(len(rows), seconds, peak, rows.memory_usage(deep=True).sum() / 1e6)
