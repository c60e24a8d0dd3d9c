"""Building a finished study's tables again from its rows, for `splcm verify`."""

import csv
import itertools
import re
import shutil
import tempfile
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

from splcm.study.asking import columns
from splcm.study.asking.design import Study
from splcm.study.checking import finished
from splcm.study.checking.differences import SAME_MACHINE, is_close
from splcm.study.reusing import store

_NUMBER = re.compile(r"(-?\d+\.\d+(?:e[+-]?\d+)?)")
_PICTURE = re.compile(r"<figure>.*?</figure>", re.DOTALL)  # a table is a figure with a class


def check_tables(study: Study, folder: Path, build: Callable[[Path], None]) -> dict[str, str]:
    """The first difference in each file that is made from the rows, or "" if it has none.

    `build` writes those files into a folder that holds the rows. Results in an earlier format have
    other tables, so only their means in summary.csv are compared.
    """
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch, folder.resolve().name)
        copy.mkdir()
        for name in store.FINISHED_STUDY:
            shutil.copyfile(folder / name, copy / name)
        if finished.provenance(folder)["format_version"] < columns.FORMAT_VERSION:
            if not (folder / "summary.csv").exists():
                return {}
            build(copy)
            return {"summary.csv": _of_means(study, folder / "summary.csv", copy / "summary.csv")}
        # The labels and the choice of tables must be the study file's, if that is what was given.
        (copy / "study.json").write_text(study.to_json(), encoding="utf-8")
        build(copy)
        names = {path.name for path in copy.glob("[!.]*")} - set(store.FINISHED_STUDY)
        # A run may have been asked for the rows alone, and a table that is absent misleads nobody.
        present = sorted(name for name in names if (folder / name).is_file())
        return {name: _of_text(folder / name, copy / name) for name in present}


def _of_text(stored: Path, built: Path) -> str:
    lines = (_lines(path) for path in (stored, built))
    for number, pair in enumerate(itertools.zip_longest(*lines, fillvalue=""), 1):
        # The pieces are text and decimal numbers in turn.
        for then, now in itertools.zip_longest(*map(_NUMBER.split, pair), fillvalue=""):
            is_number = _NUMBER.fullmatch(then) and _NUMBER.fullmatch(now)
            if then != now and not (is_number and is_close(then, now, SAME_MACHINE)):
                return f"line {number} has {then[:60]!r} where the rows give {now[:60]!r}"
    return ""


def _lines(path: Path) -> list[str]:
    return _PICTURE.sub("", path.read_text("utf-8-sig", "replace")).splitlines()


def _of_means(study: Study, stored: Path, built: Path) -> str:
    # Earlier formats average a metric of the ROC path over other replicates.
    metrics = {metric.name for metric in study.metrics if metric.of != "roc"}

    def means(path: Path) -> dict[str, list[str]]:
        """The means by cell. The points of a sweep share a cell, and go in order of size."""
        found = defaultdict(list)
        with path.open(encoding="utf-8", newline="") as file:
            for row in csv.DictReader(file):
                if row["metric"] in metrics and row["mean"]:
                    cell = "{metric} of {method} on {model} at n = {n}, p = {p}".format(**row)
                    found[cell].append(row["mean"])
        return {cell: sorted(values, key=float) for cell, values in found.items()}

    rebuilt = means(built)
    for cell, values in means(stored).items():
        for then, now in itertools.zip_longest(values, rebuilt.get(cell, ())):
            if not is_close(then, now, SAME_MACHINE):
                return f"the mean {cell} is {then} where the rows give {now}"
    return ""
