"""What a finished study's folder claims: its design, and the row and the path of each fit."""

import csv
import json
from dataclasses import replace
from pathlib import Path
from typing import Any

from splcm import registry
from splcm.study.asking import columns
from splcm.study.asking.design import Entry, Place, Study
from splcm.study.asking.entries import find
from splcm.study.reusing.store import FitRow
from splcm.text import csv_cell

Key = tuple[str, Place]  # a method's id, and the data set that it was fitted to
_SWEPT = ("model.", "method.", "distribution.")


def stored_study(folder: Path) -> Study:
    """The study whose results are in this folder."""
    if not (folder / "study.json").is_file():
        raise ValueError(f"{folder} holds no finished study; run the study first")
    study = Study.read(folder / "study.json")
    if all(method.origin for method in study.methods):
        return study
    # Format 1 did not record where each plug-in is defined.
    catalogue = registry.Catalogue(study.plugins)

    def origin(kind: type[registry.Definition], use: str) -> str:
        return find(catalogue, kind, use).origin

    methods = tuple(replace(m, origin=origin(registry.Method, m.use)) for m in study.methods)
    models = tuple(
        replace(
            model,
            origin=origin(registry.Model, model.use),
            distribution_origin=origin(registry.Distribution, model.distribution["use"]),
        )
        for model in study.models
    )
    return replace(study, methods=methods, models=models)


def provenance(folder: Path) -> dict[str, Any]:
    return json.loads((folder / "provenance.json").read_bytes())


def stored_rows(study: Study, folder: Path) -> dict[Key, FitRow]:
    """The rows of replicates.csv as text, each with its rows of roc.csv under the key "roc".

    Raises unless they are exactly the fits that the study describes.
    """
    if (seed := stored_study(folder).seed) != study.seed:
        raise ValueError(f"{folder} has results for the seed {seed}; run the study again")
    planned: dict[tuple[Any, ...], tuple[Entry, Place]] = {
        (method.id, place.model, *map(str, (size.n, size.p, place.replicate))): (method, place)
        for size in study.settings
        for method in study.methods
        for place in study.places(method, size)
    }
    is_current = provenance(folder)["format_version"] == columns.FORMAT_VERSION

    def read(name: str, header: dict[str, str]) -> list[tuple[Key, FitRow]]:
        found = []
        with (folder / name).open(encoding="utf-8-sig", newline="") as file:
            reader = csv.DictReader(file, restval="")
            if is_current and set(reader.fieldnames or ()) != set(header):
                raise ValueError(
                    f"{file.name} does not have the study's columns; run the study again"
                )
            for row in reader:
                ids = [row.get(f"{kind}_id", row.get(kind)) for kind in ("method", "model")]
                fit = planned.get((*ids, row["n"], row["p"], row["replicate"]))
                if not (fit and _names(row, fit[0], study.model(fit[1].model))):
                    problem = f"{file.name}, line {reader.line_num}, is no fit of the study"
                    raise ValueError(f"{problem}; run the study again")
                found.append(((fit[0].id, fit[1]), row))
        return found

    listed = read("replicates.csv", columns.replicates(study))
    rows: dict[Key, FitRow] = {key: row | {"roc": []} for key, row in listed}
    if not len(listed) == len(rows) == len(planned):
        raise ValueError(
            f"{folder / 'replicates.csv'} has {len(listed):,} rows for {len(rows):,} of the "
            f"study's {len(planned):,} fits; run the study again"
        )
    for key, point in read("roc.csv", columns.roc(study)):
        rows[key]["roc"].append(point)
    return rows


def _names(row: FitRow, method: Entry, model: Entry) -> bool:
    """Whether the row has the entries' names and swept values, and no other swept value."""
    point = {column: columns.cell(value) for column, value in (model.point | method.point).items()}
    swept = [column for column in row if str(column).startswith(_SWEPT)]
    has_names = (row["method"], row["model"]) == (method.name, model.name)
    return has_names and all(row[each] == csv_cell(str(point.get(each, ""))) for each in swept)
