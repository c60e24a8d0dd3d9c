"""The paper's layout: a block of methods for each setting, and the models under each metric."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self, TypeVar

from splcm.analysis.metrics import METRICS
from splcm.report.table import Cell, Column, Row, Table
from splcm.study.design import MethodEntry, ModelEntry, Setting

T = TypeVar("T")
Key = tuple[str, int, int, str, str]  # model, n, p, method, metric

# What fits on a page. There is room for fewer columns if a cell has WIDE characters.
MAX_COLUMNS, MAX_WIDE_COLUMNS, WIDE = 9, 6, 8
MAX_ROWS = 42


@dataclass(frozen=True, kw_only=True)
class Grid:
    """`legend` explains each mark, by its first character. A key not in `cells` shows a dash."""

    caption: str
    settings: Sequence[Setting]
    methods: Sequence[MethodEntry]
    models: Sequence[ModelEntry]
    metrics: Sequence[str]
    cells: Mapping[Key, Cell]
    legend: Mapping[str, str]

    def whole(self) -> Table:
        """One table, with n and p on every row."""
        return self._table(repeat_setting=True)

    def parts(self) -> list[Table]:
        """Tables that each fit a page."""
        wide = any(len(cell.text) >= WIDE for cell in self.cells.values())
        columns = MAX_WIDE_COLUMNS if wide else MAX_COLUMNS
        metrics = _chunks(self.metrics, columns // len(self.models))
        settings = _chunks(self.settings, MAX_ROWS // max(len(self.methods), 1))
        grids = [
            replace(self, metrics=some_metrics, models=some_models, settings=some_settings)
            for some_metrics in metrics
            for some_models in _chunks(self.models, columns)
            for some_settings in settings
        ]
        if len(grids) > 1:
            grids = [grid._numbered(index, len(grids)) for index, grid in enumerate(grids, 1)]
        return [grid._table(repeat_setting=False) for grid in grids]

    def _numbered(self, index: int, total: int) -> Self:
        return replace(self, caption=f"{self.caption} Part {index} of {total}.")

    def _table(self, repeat_setting: bool) -> Table:
        columns = [Column("n"), Column("p"), Column("Method", numeric=False)]
        columns += [
            Column(model.label, METRICS[metric].label)
            for metric in self.metrics
            for model in self.models
        ]
        methods = sorted(self.methods, key=lambda method: method.oracle)
        rows = []
        for setting in self.settings:
            for index, method in enumerate(methods):
                stub = [str(setting.n), str(setting.p)] if repeat_setting or not index else ["", ""]
                values = [
                    self.cells.get((model.name, setting.n, setting.p, method.name, metric), "–")
                    for metric in self.metrics
                    for model in self.models
                ]
                first_oracle = method.oracle and not methods[index - 1].oracle
                rows.append(Row([*stub, method.label, *values], index == 0, first_oracle))
        used = {mark[0] for row in rows for cell in row for mark in cell.marks.split()}
        note = " ".join(text for mark, text in self.legend.items() if mark in used)
        return Table(self.caption, columns, rows, note)


def _chunks(items: Sequence[T], limit: int) -> list[Sequence[T]]:
    """As few runs as hold at most `limit` items each (but at least one), of about equal length."""
    size = math.ceil(len(items) / math.ceil(len(items) / max(limit, 1)))
    return [items[start : start + size] for start in range(0, len(items), size)]
