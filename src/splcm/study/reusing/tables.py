"""Writing the tables of a finished study, with their provenance."""

import csv
import json
import platform
import re
import subprocess
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from subprocess import DEVNULL
from typing import Any

from splcm import atomic
from splcm.study.asking import columns
from splcm.study.asking.design import Entry, Study
from splcm.study.asking.shipped import ROOT
from splcm.study.reusing.store import FitRow
from splcm.text import csv_cell

_TEXTS = ("at_edge", "message", "warnings")


def write_tables(folder: Path, study: Study, rows: list[FitRow], used: Mapping[str, str]) -> None:
    """Write the four files of a finished study.

    The scored rows name their model and method by id. `used` gives the signature of everything that
    the jobs depended on.
    """
    checksum, processors = 0, set()
    models = {model.id: _identity("model", model) for model in study.models}
    methods = {method.id: _identity("method", method) for method in study.methods}
    model_rank = {name: index for index, name in enumerate(models)}
    method_rank = {name: index for index, name in enumerate(methods)}
    size_rank = {(size.n, size.p): index for index, size in enumerate(study.settings)}

    def position(row: FitRow) -> tuple[int, ...]:
        size = size_rank[row["n"], row["p"]]
        return size, model_rank[row["model"]], row["replicate"], method_rank[row["method"]]

    with (
        _table(folder / "replicates.csv", list(columns.replicates(study))) as replicates,
        _table(folder / "roc.csv", list(columns.roc(study))) as roc,
    ):
        for row in sorted(rows, key=position):
            row = row | models[row["model"]] | methods[row["method"]]
            scores = repr([row.get(metric.name) for metric in study.metrics])
            checksum += zlib.crc32(scores.encode())  # a sum ignores the order of the entries
            processors.add(row.get("arithmetic"))
            replicates.writerow(row | {key: csv_cell(row.get(key, "")) for key in _TEXTS})
            for step, (fpr, tpr) in enumerate(row["roc"]):
                point = {"step": step, "fpr": fpr, "tpr": tpr, "tuning": row["roc tuning"][step]}
                roc.writerow(row | point)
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
