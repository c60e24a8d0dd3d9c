"""Reading another paper's numbers from the CSV file that `published` names."""

import csv
import io
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from splcm.study.design import Entry, Setting, Study
from splcm.study.reading.catalogue import blaming
from splcm.study.reading.spelling import pick

_COLUMNS = ("model", "n", "p", "method", "metric", "published")


def read_comparison(file: str, study: Study) -> list[dict[str, Any]]:
    """The rows whose cell the study has. The file may hold more than is repeated here."""
    text = Path(file).read_text(encoding="utf-8-sig")
    delimiter = max(",;\t", key=text.partition("\n")[0].count)
    reader = csv.DictReader(io.StringIO(text), delimiter=delimiter, restval="")
    names = [name.strip().lower() for name in reader.fieldnames or ()]
    reader.fieldnames = ["published" if name == "value" else name for name in names]
    if missing := [name for name in _COLUMNS if name not in reader.fieldnames]:
        raise ValueError(f"{file} has no column {missing[0]!r}; it needs {', '.join(_COLUMNS)}")
    cells: dict[tuple[Any, ...], dict[str, Any]] = {}
    for row in reader:
        with blaming(f"{file}, line {reader.line_num}"):
            if None in row:
                raise ValueError("has more cells than the header")
            row = {name: value.strip() for name, value in row.items()}
            cell = _cell(row, study) if any(row.values()) else None
            if cell:
                place = tuple(cell[name] for name in _COLUMNS[:-1])
                if place in cells:
                    raise ValueError("repeats the cell of an earlier line")
                cells[place] = cell
    if not cells:
        raise ValueError(f"no row of {file} has a model, size and method of this study")
    return list(cells.values())


def _cell(row: dict[str, str], study: Study) -> dict[str, Any] | None:
    pick("metric", row["metric"], {metric.name: metric for metric in study.metrics})
    setting = Setting(int(_number(row["n"])), int(_number(row["p"])))
    model = _entry(study.models_at(setting), row["model"], row)
    method = _entry(study.methods, row["method"], row)
    if not (model and method and setting in study.settings):
        return None
    return {
        "table": row.get("table", ""),
        "model": model.id,
        "n": setting.n,
        "p": setting.p,
        "method": method.id,
        "metric": row["metric"],
        "published": _number(row["published"]),
        "replicates": int(_number(row.get("replicates") or str(study.replicates))),
    }


def _entry(entries: Sequence[Entry], name: str, row: dict[str, str]) -> Entry | None:
    """The entry of that name whose swept values, if it has any, are those in the row."""

    def has(column: str, value: Any) -> bool:
        if not (text := row.get(column.lower())):
            raise ValueError(f"{name} is swept, so the row needs a value for {column}")
        is_number = isinstance(value, int | float) and not isinstance(value, bool)
        return _number(text) == value if is_number else text.lower() == str(value).lower()

    named = (entry for entry in entries if entry.name == name)
    return next((e for e in named if all(has(*item) for item in e.point.items())), None)


def _number(text: str) -> float:
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise ValueError(f"{text!r} is not a number; write numbers with a decimal point")
