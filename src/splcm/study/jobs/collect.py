"""Gather the rows of all fits into the study's tables, beside its configuration and provenance."""

import csv
import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from splcm import atomic
from splcm.study import jobs
from splcm.study.design import Setting, Study
from splcm.study.storing import columns, layout
from splcm.study.storing.provenance import provenance
from splcm.text import csv_cell


@dataclass(frozen=True)
class Job:
    folder: str
    study: Any
    fingerprint: str

    def run(self) -> None:
        folder, study = Path(self.folder), Study.from_json(json.dumps(self.study))
        with (
            _table(folder / "replicates.csv", list(columns.REPLICATES)) as replicates,
            _table(folder / "roc.csv", list(columns.ROC)) as roc,
        ):
            for setting in study.settings:
                for row in _rows(folder, study, setting):
                    texts = {key: csv_cell(row.get(key, "")) for key in ("at_edge", "message")}
                    replicates.writerow(row | texts)
                    for step, (fpr, tpr) in enumerate(row["roc"]):
                        roc.writerow(row | {"step": step, "fpr": fpr, "tpr": tpr})
        atomic.write_text(folder / "study.json", study.to_json() + "\n")
        atomic.write_text(folder / "provenance.json", json.dumps(provenance(), indent=2) + "\n")


def _rows(folder: Path, study: Study, setting: Setting) -> list[dict[str, Any]]:
    """One setting's rows, by model, replicate and method in the study's order."""
    rows = [
        row | vars(setting)
        for first in layout.span_starts(study.replicates)
        for method in study.methods
        for row in json.loads((folder / layout.rows_file(method.name, setting, first)).read_bytes())
    ]
    position = {model.name: index for index, model in enumerate(study.models)}
    return sorted(rows, key=lambda row: (position[row["model"]], row["replicate"]))


@contextmanager
def _table(path: Path, names: list[str]) -> Iterator[csv.DictWriter]:
    with (
        atomic.atomic_path(path) as temporary,
        temporary.open("w", encoding="utf-8", newline="") as file,
    ):
        writer = csv.DictWriter(file, names, extrasaction="ignore", lineterminator="\n")
        writer.writeheader()
        yield writer


if __name__ == "__main__":
    jobs.main(Job)
