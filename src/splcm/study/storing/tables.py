"""Writing a study's tables of fits and ROC points, beside its configuration and provenance."""

import csv
import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from splcm import atomic
from splcm.study.design import Entry, Study
from splcm.study.storing import columns
from splcm.study.storing.provenance import provenance
from splcm.text import csv_cell

Row = dict[str, Any]

_TEXTS = ("at_edge", "message", "warnings")


def write_tables(
    folder: Path, study: Study, groups: Iterable[list[Row]], used: Mapping[str, str]
) -> None:
    """Each group holds the scored rows of one setting, which name their model and method by id."""
    models = {model.id: _identity("model", model) for model in study.models}
    methods = {method.id: _identity("method", method) for method in study.methods}
    model_rank = {name: index for index, name in enumerate(models)}
    method_rank = {name: index for index, name in enumerate(methods)}

    def position(row: Row) -> tuple[int, int, int]:
        return model_rank[row["model"]], row["replicate"], method_rank[row["method"]]

    with (
        _table(folder / "replicates.csv", list(columns.replicates(study))) as replicates,
        _table(folder / "roc.csv", list(columns.roc(study))) as roc,
    ):
        for rows in groups:
            for row in sorted(rows, key=position):
                row = row | models[row["model"]] | methods[row["method"]]
                replicates.writerow(row | {key: csv_cell(row.get(key, "")) for key in _TEXTS})
                for step, (fpr, tpr) in enumerate(row["roc"]):
                    roc.writerow(row | {"step": step, "fpr": fpr, "tpr": tpr})
    atomic.write_text(folder / "study.json", study.to_json() + "\n")
    atomic.write_text(folder / "provenance.json", json.dumps(provenance(used), indent=2) + "\n")


def _identity(kind: str, entry: Entry) -> Row:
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
