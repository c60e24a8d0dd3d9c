"""The tables of a finished study: writing them with their provenance, and reading them back."""

import csv
import json
import platform
import re
import subprocess
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from subprocess import DEVNULL
from typing import TYPE_CHECKING, Any

from splcm import atomic
from splcm.study.asking import columns
from splcm.study.asking.design import Entry, Study
from splcm.study.asking.shipped import ROOT
from splcm.study.reusing.store import FitRow
from splcm.text import csv_cell

if TYPE_CHECKING:
    import pandas as pd

_TEXTS = ("at_edge", "message", "warnings")


@dataclass(frozen=True)
class StudyResults:
    """A study's folder in memory.

    Attributes
    ----------
    study : the resolved configuration.
    provenance : the format version, package versions, commit and platform.
    replicates : one row for each fit. An undefined metric is NaN.
    roc : one row for each point of each tuning path.
    """

    study: Study
    provenance: dict[str, Any]
    replicates: "pd.DataFrame"
    roc: "pd.DataFrame"


def load_study(folder: str | Path) -> StudyResults:
    """Load a finished study into pandas.

    Parameters
    ----------
    folder : str or path
        The study's folder, such as "results/paper".

    Returns
    -------
    StudyResults
        It has four attributes. `replicates` is a data frame with a row for each fit, and `roc` one
        with a row for each point of each tuning path. `study` is the resolved study file, and
        `provenance` a dict of versions.

    Examples
    --------
    After ``splcm run quick``:

    >>> import splcm
    >>> fits = splcm.load_study("results/quick").replicates
    >>> errors = fits.groupby("method", observed=True)["frobenius"].mean()
    >>> "sample" in errors
    True
    """
    import pandas as pd  # slow to import, and the jobs that write the tables do without it

    folder = Path(folder)
    if not (folder / "provenance.json").is_file():
        raise FileNotFoundError(f"{folder} holds no finished study; those are in results/<name>")
    provenance = json.loads((folder / "provenance.json").read_text(encoding="utf-8"))
    if provenance["format_version"] > columns.FORMAT_VERSION:
        raise ValueError(
            f"{folder} has format version {provenance['format_version']}; upgrade splcm to read it"
        )
    study = Study.read(folder / "study.json")

    def read(name: str, types: dict[str, str]) -> pd.DataFrame:
        # Only an empty number is missing: a method may well be called "NA" or "null".
        missing = {key: [""] for key, kind in types.items() if kind == "float64" or "." in key}
        return pd.read_csv(folder / name, dtype=types, keep_default_na=False, na_values=missing)

    replicates = read("replicates.csv", columns.replicates(study))
    if "warnings" not in replicates:  # format 1 did not keep them
        replicates["warnings"] = pd.Series("", replicates.index, "category")
    return StudyResults(study, provenance, replicates, read("roc.csv", columns.roc(study)))


def write_tables(
    folder: Path, study: Study, groups: Iterable[list[FitRow]], used: Mapping[str, str]
) -> None:
    """Write the four files of a finished study.

    Each group holds the scored rows of one setting, which name their model and method by id. `used`
    gives the signature of everything that the jobs depended on.
    """
    checksum, processors = 0, set()
    models = {model.id: _identity("model", model) for model in study.models}
    methods = {method.id: _identity("method", method) for method in study.methods}
    model_rank = {name: index for index, name in enumerate(models)}
    method_rank = {name: index for index, name in enumerate(methods)}

    def position(row: FitRow) -> tuple[int, int, int]:
        return model_rank[row["model"]], row["replicate"], method_rank[row["method"]]

    with (
        _table(folder / "replicates.csv", list(columns.replicates(study))) as replicates,
        _table(folder / "roc.csv", list(columns.roc(study))) as roc,
    ):
        for rows in groups:
            for row in sorted(rows, key=position):
                row = row | models[row["model"]] | methods[row["method"]]
                scores = repr([row.get(metric.name) for metric in study.metrics])
                checksum += zlib.crc32(scores.encode())  # a sum ignores the order of the entries
                processors.add(row.get("arithmetic"))
                replicates.writerow(row | {key: csv_cell(row.get(key, "")) for key in _TEXTS})
                for step, (fpr, tpr) in enumerate(row["roc"]):
                    roc.writerow(row | {"step": step, "fpr": fpr, "tpr": tpr})
    atomic.write_text(folder / "study.json", study.to_json() + "\n")
    facts = _provenance(used, _date_of(str(checksum), folder))
    facts["arithmetic"] = sorted(filter(None, processors))
    atomic.write_text(folder / "provenance.json", json.dumps(facts, indent=2) + "\n")


def _identity(kind: str, entry: Entry) -> FitRow:
    values = {column: csv_cell(str(columns.cell(value))) for column, value in entry.point.items()}
    return {kind: entry.name, f"{kind}_id": entry.id} | values


@contextmanager
def _table(path: Path, names: list[str]) -> Iterator[csv.DictWriter]:
    with (
        atomic.atomic_path(path) as temporary,
        temporary.open("w", encoding="utf-8", newline="") as file,
    ):
        writer = csv.DictWriter(file, names, extrasaction="ignore", lineterminator="\n")
        writer.writeheader()
        yield writer


def _date_of(numbers: str, folder: Path) -> str:
    """When the numbers with this checksum were first written. A rerun keeps that date."""
    record = folder / ".created"
    earlier, _, date = record.read_text().partition(" ") if record.exists() else ("", "", "")
    if earlier != numbers or not date:
        date = datetime.now(UTC).isoformat(timespec="seconds")
        atomic.write_text(record, f"{numbers} {date}")
    return date


def _provenance(used: Mapping[str, str], created: str) -> dict[str, Any]:
    needed = [line for line in metadata.requires("splcm") or () if "extra ==" not in line]
    names = ["splcm", *(re.split(r"[^\w.-]", line)[0] for line in needed)]
    others = {
        "r": used.get("R:"),
        "r_packages": _versions(used, "R package"),
        "programs": _versions(used, "program"),
    }
    return {
        "format_version": columns.FORMAT_VERSION,
        "created": created,
        "commit": _commit(),
        "python": platform.python_version(),
        "platform": platform.platform(),
        "packages": {name: metadata.version(name) for name in names} | _versions(used, "package"),
        **{key: value for key, value in others.items() if value},
    }


def _versions(used: Mapping[str, str], kind: str) -> dict[str, str]:
    """The packages of one kind, without the folders that some names carry after an @."""
    return {
        item.removeprefix(f"{kind}:").partition("@")[0]: version
        for item, version in sorted(used.items())
        if item.startswith(f"{kind}:") and version != "absent"
    }


def _commit() -> str | None:
    """The commit of splcm's checkout, with "-dirty" after edits, or the one that pip installed."""
    if not (ROOT / ".git").exists():
        source = metadata.distribution("splcm").read_text("direct_url.json")
        return json.loads(source or "{}").get("vcs_info", {}).get("commit_id")
    command = ["git", "-C", str(ROOT), "describe", "--always", "--dirty", "--abbrev=40"]
    try:
        return subprocess.check_output([*command, "--exclude=*"], text=True, stderr=DEVNULL).strip()
    except (OSError, subprocess.CalledProcessError):
        return None
