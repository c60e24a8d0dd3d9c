"""A study's folder: the names of its files, and the data sets and fits that they hold."""

import json
import shutil
import threading
import zipfile
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from splcm.atomic import atomic_path
from splcm.data import DataSet
from splcm.matrices import Matrix
from splcm.study.asking.design import Place, Setting
from splcm.study.reusing.signatures import digest

FitRow = dict[str, Any]

# A job covers a span of replicates, which keeps Snakemake's graph small. Beneath the jobs,
# finished fits are stored in blocks, so a job that runs again repeats none of them.
SPAN = 250
BLOCK = 10

DATA = "data/{model}/n{n}_p{p}/{first}.npz"
ROWS = "rows/{method}/n{n}_p{p}/{first}.json"
ESTIMATES = "estimates/{method}/{model}/n{n}_p{p}/{first}.npz"
SCORES = "scores/n{n}_p{p}/{first}.json"
FINISHED_STUDY = ("study.json", "provenance.json", "replicates.csv", "roc.csv")

PLANNED_STUDY = "logs/study.json"
PROGRESS = "logs/progress"
HEADLINE = "headline.txt"
VERDICT = "logs/verdict.log"
SCRATCH = "scratch"

# What reading an .npz file raises if that is missing or damaged.
UNREADABLE = (OSError, EOFError, KeyError, ValueError, zipfile.BadZipFile, zlib.error)


def spans(replicates: int) -> list[range]:
    return [range(first, min(first + SPAN, replicates)) for first in range(0, replicates, SPAN)]


def folder_name(id: str) -> str:
    """An entry's id as a folder. It has no comma, at which a cluster would split the wildcard."""
    return id.replace(",", "@")


def file(pattern: str, setting: Setting, replicate: int, **ids: str) -> str:
    """The file of this pattern that holds a replicate. `ids` name its model or its method."""
    first = replicate - replicate % (BLOCK if pattern == ESTIMATES else SPAN)
    folders = {kind: folder_name(id) for kind, id in ids.items()}
    return pattern.format(n=setting.n, p=setting.p, first=first, **folders)


def data_file(place: Place) -> str:
    return file(DATA, place.setting, place.replicate, model=place.model)


def estimates_file(method: str, place: Place) -> str:
    return file(ESTIMATES, place.setting, place.replicate, method=method, model=place.model)


def conda_file(method: str) -> str:
    """The file that says where Snakemake built the method's environment."""
    return f"rows/{folder_name(method)}/conda.txt"


def write_data_sets(path: Path, data_sets: Iterable[tuple[int, DataSet]]) -> None:
    """Write a span of replicates to one .npz file, whose members end in the replicate's number.

    Replicates that share a true matrix store it once, as `truth_D`, and `draw_R` holds their D.
    """
    draws: set[int] = set()
    with atomic_path(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        for replicate, data in data_sets:
            arrays = {f"{k}_{replicate}": x for k, x in vars(data).items() if k != "truth"}
            if data.draw not in draws:
                arrays[f"truth_{data.draw}"] = data.truth
            _add_arrays(archive, arrays)
            draws.add(data.draw)


def read_data_set(path: Path, replicate: int) -> DataSet:
    with np.load(path) as arrays:
        draw = int(arrays[f"draw_{replicate}"])
        further = {k: arrays.get(f"{k}_{replicate}") for k in ("held_out", "validation", "r_state")}
        return DataSet(arrays[f"Y_{replicate}"], arrays.get(f"truth_{draw}"), draw, **further)


@dataclass(frozen=True)
class StoredFit:
    """A fit's columns in replicates.csv before it is scored, and its matrices unless it failed.

    The row also has the ROC points, as `roc`. `precision` is there if it holds the method's zeros.
    """

    row: FitRow
    estimate: Matrix | None = None
    precision: Matrix | None = None

    @property
    def with_zeros(self) -> Matrix | None:
        """The matrix that holds the method's zeros. It is None if the fit failed."""
        return self.estimate if self.precision is None else self.precision


class Block:
    """The finished fits of up to ten replicates, in one .npz file.

    Replicate R has the members `estimate_R`, perhaps `precision_R`, and `record_R`. The record is
    JSON. It has the fit's `row`, a `key` that hashes its data and parameters, and the name of its
    list of `dependencies`. Before a fit is replaced, the file is copied into the folder `kept`.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._lock = threading.Lock()
        self._is_kept = False

    @cached_property
    def records(self) -> dict[int, dict[str, Any]]:
        """The records by replicate. A file that is missing or damaged has none."""
        try:
            with self.path.open("rb") as content, np.load(content) as arrays:
                names = [name for name in arrays if name.startswith("record_")]
                found = {int(name[7:]): json.loads(arrays[name].item()) for name in names}
                return {} if arrays.zip.testzip() else found
        except UNREADABLE:
            return {}

    @cached_property
    def earlier(self) -> list["Block"]:
        """The copies of this block that were kept."""
        return [Block(path) for path in sorted(self.path.parent.glob(f"kept/{self.path.stem}-*"))]

    def matrices(self, replicate: int) -> tuple[Matrix | None, Matrix | None]:
        with np.load(self.path) as arrays:
            return arrays.get(f"estimate_{replicate}"), arrays.get(f"precision_{replicate}")

    def save(self, replicate: int, key: str, dependencies: str, fit: StoredFit) -> None:
        record = {"key": key, "dependencies": dependencies, "row": fit.row}
        arrays = {
            f"record_{replicate}": json.dumps(record).encode(),
            f"estimate_{replicate}": fit.estimate,
            f"precision_{replicate}": fit.precision,
        }
        with self._lock:
            self._keep_if_replacing(replicate)
            with (
                atomic_path(self.path) as temporary,
                self._copy_without(replicate, temporary) as archive,
            ):
                _add_arrays(archive, arrays)
            self.records[replicate] = record

    def _keep_if_replacing(self, replicate: int) -> None:
        if replicate in self.records and not self._is_kept:
            name = f"{self.path.stem}-{digest(self.records)}.npz"
            with atomic_path(self.path.parent / "kept" / name) as temporary:
                shutil.copyfile(self.path, temporary)
            self._is_kept = True

    def _copy_without(self, replicate: int, target: Path) -> zipfile.ZipFile:
        """An open archive at `target`, which holds the other replicates."""
        is_replacing = replicate in self.records
        if self.records and not is_replacing:
            shutil.copyfile(self.path, target)  # spares compressing them again
        archive = zipfile.ZipFile(target, "a", zipfile.ZIP_DEFLATED, compresslevel=1)
        if is_replacing:
            with zipfile.ZipFile(self.path) as old:
                for name in old.namelist():
                    if not name.endswith(f"_{replicate}.npy"):
                        archive.writestr(name, old.read(name))
        return archive


def _add_arrays(archive: zipfile.ZipFile, arrays: dict[str, Any]) -> None:
    """Add members to an .npz file, leaving out those that are None."""
    for name, array in arrays.items():
        if array is not None:
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)
