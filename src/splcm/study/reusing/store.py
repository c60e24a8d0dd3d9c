"""A study's folder: the names of its files, and the data sets and fits that they hold."""

import json
import shutil
import zipfile
import zlib
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from splcm.atomic import atomic_path
from splcm.data import DataSet
from splcm.matrices import Matrix
from splcm.study.asking.design import Place, Setting
from splcm.study.reusing.signatures import digest

FitRow = dict[str, Any]

# Data sets and rows are stored in spans of replicates, and estimates, which are larger, in blocks.
SPAN = 250
BLOCK = 10

DATA = "data/{model}/n{n}_p{p}/{first}.npz"
ESTIMATES = "estimates/{method}/{model}/n{n}_p{p}/{first}.npz"
ROWS = "rows/{method}/{model}/n{n}_p{p}/{first}.json"
FINISHED_STUDY = ("study.json", "provenance.json", "replicates.csv", "roc.csv")
HEADLINE = "headline.txt"
REPORT = "report.html"

JOB_ROWS = "jobs/{method}/{number}.json"
PLANNED_STUDY = "logs/study.json"
PROGRESS = "logs/progress"
VERDICT = "logs/verdict.log"
FAILED_FIGURES = "logs/figures.txt"
COMPLETE = ".complete"
SCRATCH = ".scratch"
KEPT = "kept"
_TABLE = "table.npy"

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


def identity(method: str, place: Place) -> FitRow:
    """The columns that say which fit a row is. The method and the model are named by their ids."""
    size = {"n": place.setting.n, "p": place.setting.p}
    return {"model": place.model, **size, "replicate": place.replicate, "method": method}


def conda_file(method: str) -> str:
    """The file that says where Snakemake built the method's environment."""
    return f"rows/{method}/conda.txt"


@dataclass(frozen=True)
class Split:
    """A data set of a real table, as the numbers of its rows and columns.

    The first `n` of `rows` are for training, the next `validation` validate, and the others are
    held out.
    """

    table: Matrix
    rows: NDArray[np.integer]
    columns: NDArray[np.integer]
    n: int
    validation: int

    def data_set(self) -> DataSet:
        """All rows are centred and scaled by the training rows alone."""
        n, drawn = self.n, self.table[np.ix_(self.rows, self.columns)]
        scaled = (drawn - drawn[:n].mean(axis=0)) / drawn[:n].std(axis=0)
        extra = scaled[n : n + self.validation] if self.validation else None
        return DataSet(scaled[:n], held_out=scaled[n + self.validation :], validation=extra)


def write_data_sets(path: Path, data_sets: Iterable[tuple[int, DataSet | Split]]) -> list[Path]:
    """Write a span of replicates to one .npz file, whose members end in the replicate's number.

    Replicates that share a true matrix store it once, as `truth_D`, and `draw_R` holds their D. A
    real table is stored once for all sizes, in a further file. Returns the further files.
    """
    draws: set[int] = set()
    tables: list[Path] = []
    with atomic_path(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        for replicate, data in data_sets:
            arrays = {k: x for k, x in vars(data).items() if k not in ("truth", "table")}
            if isinstance(data, Split):
                arrays["rows"] = data.rows.astype(np.min_scalar_type(len(data.table)))
                if not tables:
                    tables.append(_write_table(path.parents[1] / _TABLE, data.table))
                    # Whatever is made from this file then depends on the table's numbers too.
                    _add_arrays(archive, {"table_hash": digest(data.table).encode()})
            elif data.draw not in draws:
                _add_arrays(archive, {f"truth_{data.draw}": data.truth})
                draws.add(data.draw)
            _add_arrays(archive, {f"{k}_{replicate}": x for k, x in arrays.items()})
    return tables


def _write_table(path: Path, table: Matrix) -> Path:
    with atomic_path(path) as temporary:
        np.save(temporary, table)
    return path


def read_data_set(path: Path, replicate: int) -> DataSet:
    with np.load(path) as arrays:

        def member(name: str) -> Any:
            return arrays.get(f"{name}_{replicate}")

        if (rows := member("rows")) is not None:
            table, sizes = np.load(path.parents[1] / _TABLE), (member("n"), member("validation"))
            return Split(table, rows, member("columns"), *map(int, sizes)).data_set()
        draw = int(arrays[f"draw_{replicate}"])
        further = {name: member(name) for name in ("held_out", "validation", "r_state")}
        return DataSet(member("Y"), arrays.get(f"truth_{draw}"), draw, **further)


@dataclass(frozen=True)
class StoredFit:
    """A fit's columns in replicates.csv before it is scored, and its matrices unless it failed.

    The row also has the ROC points, as `roc`. `precision` is there if it holds the method's zeros.
    `search` has a record for each candidate that the method scored.
    """

    row: FitRow
    estimate: Matrix | None = None
    precision: Matrix | None = None
    search: list[dict[str, Any]] = field(default_factory=list)

    @property
    def with_zeros(self) -> Matrix | None:
        """The matrix that holds the method's zeros. It is None if the fit failed."""
        return self.estimate if self.precision is None else self.precision


class Block:
    """The fits of up to ten replicates, in one .npz file.

    Replicate R has the member `record_R` and, unless its fit failed, `estimate_R`. It may also have
    `precision_R` and `search_R`. The search and the record are JSON. The record has the fit's
    `row`, and the facts by which `StoredFits` tells whether it still holds.

    Jobs that share a block cannot all write its file. They put each fit in a *loose* file beside
    it, and the block absorbs those when the jobs have ended.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._loose: dict[int, Block] = {}

    @cached_property
    def records(self) -> dict[int, dict[str, Any]]:
        """The records by replicate. A file that is missing or unreadable has none."""
        try:
            with self.path.open("rb") as content, np.load(content) as arrays:
                names = [name for name in arrays if name.startswith("record_")]
                return {int(name[7:]): json.loads(arrays[name].item()) for name in names}
        except UNREADABLE:
            return {}

    @cached_property
    def is_whole(self) -> bool:
        """Whether the file exists, and all its members have their checksums."""
        try:
            with zipfile.ZipFile(self.path) as archive:
                return archive.testzip() is None
        except UNREADABLE:
            return False

    @property
    def earlier(self) -> list["Block"]:
        """The files of the fits that were set aside, whether from this block or its loose files."""
        paths = sorted(self.path.parent.glob(f"{KEPT}/{self.path.stem}[-.]*"))
        return list(map(_kept_block, paths))

    def loose(self, replicate: int) -> "Block":
        path = self.path.with_suffix(f".{replicate}.npz")
        return self._loose.setdefault(replicate, Block(path))

    def holder(self, replicate: int) -> "Block":
        """The file with the replicate's latest fit. A loose one is always the later."""
        return self.loose(replicate) if self.loose(replicate).records else self

    def fit(self, replicate: int) -> StoredFit:
        """Raises KeyError if another run has replaced the fit since `records` was read."""
        with np.load(self.path) as arrays:
            if json.loads(arrays[f"record_{replicate}"].item()) != self.records[replicate]:
                raise KeyError(replicate)
            names = ("estimate", "precision", "search")
            estimate, precision, search = (arrays.get(f"{name}_{replicate}") for name in names)
        candidates = [] if search is None else json.loads(search.item())
        return StoredFit(self.records[replicate]["row"], estimate, precision, candidates)

    def save(self, replicate: int, record: dict[str, Any], fit: StoredFit) -> None:
        text = json.dumps(record | {"row": fit.row})
        members = {
            "record": text.encode(),
            "estimate": fit.estimate,
            "precision": fit.precision,
            "search": json.dumps(fit.search).encode() if fit.search else None,
        }
        self.set_aside([replicate])
        with atomic_path(self.path) as temporary:
            if self.records:
                shutil.copyfile(self.path, temporary)  # spares compressing the others again
            with _appending(temporary) as archive:
                _add_arrays(archive, {f"{name}_{replicate}": x for name, x in members.items()})
        self.records[replicate], self.is_whole = json.loads(text), True

    def set_aside(self, replicates: Collection[int]) -> None:
        """Remove these fits, after copying the file into the folder `kept`."""
        if not (self.records and self.is_whole):
            self.records = {}
        if self.records.keys().isdisjoint(replicates):
            return
        name = f"{self.path.stem}-{digest(self.records)}.npz"
        with atomic_path(self.path.parent / KEPT / name) as temporary:
            shutil.copyfile(self.path, temporary)
        self.records = {r: record for r, record in self.records.items() if r not in replicates}
        endings = tuple(f"_{replicate}.npy" for replicate in self.records)
        with (
            atomic_path(self.path) as temporary,
            zipfile.ZipFile(self.path) as old,
            _appending(temporary) as new,
        ):
            for member in old.namelist():
                if member.endswith(endings):
                    new.writestr(member, old.read(member))

    def absorb(self) -> None:
        """Move the fits of the loose files into this one."""
        files = [Block(path) for path in sorted(self.path.parent.glob(f"{self.path.stem}.*.npz"))]
        if fits := {r: file for file in files if file.is_whole for r in file.records}:
            self.set_aside(fits)
        for replicate, file in fits.items():
            self.save(replicate, file.records[replicate], file.fit(replicate))
        for file in files:
            file.path.unlink()


# A kept file never changes, since its name is the hash of its records.
_kept_block = lru_cache(maxsize=1024)(Block)


def _appending(path: Path) -> zipfile.ZipFile:
    return zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1)


def _add_arrays(archive: zipfile.ZipFile, arrays: dict[str, Any]) -> None:
    """Add members to an .npz file, leaving out those that are None."""
    for name, array in arrays.items():
        if array is not None:
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)
