"""The checks of rows as the commands make them: rows are named by line, and remedies as options."""

from dataclasses import dataclass

from splcm.data import Data
from splcm.datafile import DataTable
from splcm.datafile.cells import is_date, is_missing
from splcm.datafile.table import option
from splcm.datafile.variables import without_last_numbers
from splcm.estimators.advice import Adviser
from splcm.estimators.rows.review import Reviewer


def reviewer(table: DataTable, outliers: bool, dependence: bool) -> Reviewer:
    return Reviewer(
        lambda row: table.rows[row].place,
        table.groups,
        {name: _labels(table.label(name)) for name in table.labels if dependence},
        outliers,
        dependence,
        lambda name: option("--groups", [name]),
    )


def _labels(cells: list[str]) -> list[object]:
    """The labels as --groups would read them, except that a missing one is a group of its own."""
    if len(set(cells)) == len(cells) and not is_date(cells[0]):
        cells = without_last_numbers(cells)
    return [i if is_missing(cell) else cell for i, cell in enumerate(cells)]


@dataclass
class CommandAdviser(Adviser):
    """Names rows by their place in the file, and remedies as options."""

    table: DataTable

    without_repeats = "--drop-repeated keeps one of each"
    changes = "give --transform returns or --transform differences"
    general_estimator = "--method stacked"
    with_weights = "give --set robust=true"

    def place(self, row: int) -> str:
        return self.rows[row].place

    def without(self, rows: list[int]) -> str:
        # One wrong value makes two large changes. Leaving out a lasting jump only moves it on.
        if self.table.holds_changes and any({row - 1, row + 1}.isdisjoint(rows) for row in rows):
            return "adjust the series if the jump is a stock split or a change of unit"
        return "give " + " ".join(self.rows[row].drop_option for row in rows)

    def for_dependence(self, n: int) -> str:
        if self.method.criterion(self.given) == "bic" or self.method.name == "pair_tests":
            return f"give --effective-n {n}"
        if "ordered_rows" in self.method.handles:
            return "give --set shuffle=false"
        return f"give --method splcm --effective-n {n}"

    def note(self, text: str) -> None:
        self.table.notes.append(text)

    def collinearity(self, data: Data) -> str | None:
        """Shares of a whole are collinear by nature, and dropping one of them mends nothing."""
        return None if self.table.has_constant_sum else super().collinearity(data)
