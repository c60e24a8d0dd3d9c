"""The paper's layout: a block of methods for each setting, and the models under each metric."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from splcm.report.table import Cell, Column, Row, Table
from splcm.study.design import MethodEntry, MetricEntry, ModelEntry, Setting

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
    metrics: Sequence[MetricEntry]
    cells: Mapping[Key, Cell]
    legend: Mapping[str, str]

    def whole(self) -> Table:
        """One table, with n and p on every row."""
        return self._table(repeat_setting=True)

    def parts(self) -> list[Table]:
        """Tables that each fit a page."""
        columns = self._most_columns
        metrics = chunks(self.metrics, columns // len(self.models))
        settings = chunks(self.settings, MAX_ROWS // max(len(self.methods), 1))
        grids = [
            replace(self, metrics=some_metrics, models=some_models, settings=some_settings)
            for some_metrics in metrics
            for some_models in chunks(self.models, columns)
            for some_settings in settings
        ]
        return self._numbered([grid._table(repeat_setting=False) for grid in grids])

    @property
    def _most_columns(self) -> int:
        wide = any(len(cell.text) >= WIDE for cell in self.cells.values())
        return MAX_WIDE_COLUMNS if wide else MAX_COLUMNS

    def _numbered(self, tables: list[Table]) -> list[Table]:
        tables = [table for table in tables if table.rows] or tables[:1]
        if len(tables) == 1:
            return tables
        return [
            replace(table, caption=f"{self.caption} Part {index} of {len(tables)}.")
            for index, table in enumerate(tables, 1)
        ]

    def _table(self, repeat_setting: bool) -> Table:
        columns = [Column("n"), Column("p"), Column("Method", numeric=False)]
        columns += [
            Column(model.label, metric.label) for metric in self.metrics for model in self.models
        ]
        methods = sorted(self.methods, key=lambda method: method.oracle)
        rows = []
        for setting in self.settings:
            for index, method in enumerate(methods):
                stub = [str(setting.n), str(setting.p)] if repeat_setting or not index else ["", ""]
                values = [
                    self.cells.get(
                        (model.name, setting.n, setting.p, method.name, metric.name), "–"
                    )
                    for metric in self.metrics
                    for model in self.models
                ]
                first_oracle = method.oracle and not methods[index - 1].oracle
                rows.append(Row([*stub, method.label, *values], index == 0, first_oracle))
        return Table(self.caption, columns, rows, self._note(rows))

    def _note(self, rows: Sequence[Row]) -> str:
        used = {mark[0] for row in rows for cell in row for mark in cell.marks.split()}
        return " ".join(text for mark, text in self.legend.items() if mark in used)


def chunks(items: Sequence[T], limit: int) -> list[Sequence[T]]:
    """As few runs as hold at most `limit` items each (but at least one), of about equal length."""
    if not items:
        return [items]
    size = math.ceil(len(items) / math.ceil(len(items) / max(limit, 1)))
    return [items[start : start + size] for start in range(0, len(items), size)]
