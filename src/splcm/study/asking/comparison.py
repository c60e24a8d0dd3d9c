"""Reading another paper's numbers from the table that `published` names."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from splcm.datafile import ReadOptions
from splcm.datafile.cells import any_number
from splcm.datafile.formats import read_sheet
from splcm.study.asking.columns import is_number
from splcm.study.asking.design import AnyEntry, Setting, Study, blaming
from splcm.study.asking.parameters import unknown

_PLACE = ("model", "n", "p", "method", "metric")
_COLUMNS = (*_PLACE, "published")


def with_comparison(study: Study, file: str) -> Study:
    """The study with the file's rows. The file may hold more cells than the study repeats."""
    cells: dict[tuple[Any, ...], dict[str, Any]] = {}
    unused = []
    for line, row in _records(file):
        with blaming(f"{file}, {line}"):
            cell = _cell(row, study)
            if cell is None:
                unused.append(f"{line} ({row['method']} on {row['model']})")
                continue
            place = tuple(cell[name] for name in _PLACE)
            if place in cells:
                raise ValueError("repeats the cell of an earlier line")
            cells[place] = cell
    if not cells:
        raise ValueError(f"no row of {file} has a model, size and method of this study")
    return replace(study, compared_with=list(cells.values()), not_compared=unused)


def _records(file: str) -> Iterator[tuple[str, dict[str, str]]]:
    """The place and the cells of each row below the header, which is the first to name `metric`."""
    rows = iter(read_sheet(file, ReadOptions(), notes=[]).rows)
    lowered = ([cell.lower() for cell in row.cells] for row in rows)
    header = next((cells for cells in lowered if "metric" in cells), [])
    names = ["published" if name == "value" else name for name in header]
    if missing := [name for name in ("metric", *_COLUMNS) if name not in names]:
        raise ValueError(f"{file} has no column {missing[0]!r}; it needs {', '.join(_COLUMNS)}")
    for row in rows:
        if any(row.cells[len(names) :]):
            raise ValueError(f"{file}, {row.place}: has more cells than the header")
        yield row.place, {name: row.cell(j) for j, name in enumerate(names)}


def _cell(row: dict[str, str], study: Study) -> dict[str, Any] | None:
    metric = _entry("metric", study.metrics, row)
    if metric is None:
        raise ValueError(unknown("metric", row["metric"], [each.name for each in study.metrics]))
    setting = Setting(int(_number(row["n"])), int(_number(row["p"])))
    model, method = _entry("model", study.models, row), _entry("method", study.methods, row)
    if not (method and model and setting in study.settings):
        return None
    if model not in study.models_at(setting, method):
        return None
    return {
        "table": row.get("table", ""),
        "model": model.id,
        "n": setting.n,
        "p": setting.p,
        "method": method.id,
        "metric": metric.name,
        "published": _number(row["published"]),
        "replicates": int(
            _number(row.get("replicates") or str(study.replicates_at(model, setting)))
        ),
    }


def _entry(kind: str, entries: Sequence[AnyEntry], row: dict[str, str]) -> AnyEntry | None:
    """The entry with the row's name or label, and with its swept values if it has any."""
    text = row[kind].casefold()
    named = [entry for entry in entries if entry.name.casefold() == text]
    named = named or [entry for entry in entries if entry.label.casefold() == text]
    for entry in named:
        if all(_has_value(row, column, value) for column, value in entry.point.items()):
            return entry
    return None


def _has_value(row: dict[str, str], column: str, value: Any) -> bool:
    text = row.get(column.lower())
    if not text:
        raise ValueError(f"the study sweeps {column}, so the row needs a value for it")
    if is_number(value):
        return _number(text) == value
    return text.lower() == str(value).lower()


def _number(text: str) -> float:
    value = any_number(text)
    if value is None or not math.isfinite(value):
        raise ValueError(f"{text!r} is not a number")
    return value
