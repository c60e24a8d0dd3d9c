"""The layout for sweeps and real data: a row for each model and size, a column for each method."""

from dataclasses import replace

from splcm.report.paper_layout import MAX_ROWS, Grid, chunks
from splcm.report.table import Column, Row, Table


class LongGrid(Grid):
    def parts(self) -> list[Table]:
        columns = self._most_columns
        grids = [
            replace(self, metrics=metrics, methods=methods, models=models)
            for metrics in chunks(self.metrics, columns // max(len(self.methods), 1))
            for methods in chunks(self.methods, columns)
            for models in chunks(self.models, MAX_ROWS // self._most_sizes)
        ]
        return self._numbered([grid.whole() for grid in grids])

    @property
    def _most_sizes(self) -> int:
        return max(len(model.settings or self.settings) for model in self.models)

    def whole(self) -> Table:
        """A row or a column with no value at all is left out."""
        methods = sorted(self.methods, key=lambda method: method.oracle)
        filled = {(method, metric) for _, _, _, method, metric in self.cells}
        pairs = [(m, x) for m in self.metrics for x in methods if (x.name, m.name) in filled]
        rows = []
        for model in self.models:
            for size in self.settings:
                keys = [(model.name, size.n, size.p, x.name, m.name) for m, x in pairs]
                if any(key in self.cells for key in keys):
                    values = [self.cells.get(key, "–") for key in keys]
                    rows.append(Row([model.label, str(size.n), str(size.p), *values]))
        columns = [Column("Model", numeric=False), Column("n"), Column("p")]
        columns += [Column(method.label, metric.label) for metric, method in pairs]
        return Table(self.caption, columns, rows, self._note(rows))
