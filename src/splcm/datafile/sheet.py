"""What every format is read into: rows of cells, as text."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from splcm.matrices import Matrix


class Row(NamedTuple):
    """A row that is not empty. `number` is its line in a text file, or its row in a sheet."""

    number: int
    cells: Sequence[str]
    unit: str = "line"

    @property
    def place(self) -> str:
        return f"{self.unit} {self.number}"

    def cell(self, j: int) -> str:
        """The cell in column j, which is empty beyond the end of the row."""
        try:
            return self.cells[j]
        except IndexError:
            return ""

    def pick(self, columns: Sequence[int]) -> list[str]:
        return [self.cell(j) for j in columns]


# From rows, column positions, the decimal mark and the words for missing, to numbers or None.
BulkReader = Callable[[list[Row], list[int], str, Sequence[str]], Matrix | None]


@dataclass(frozen=True)
class Sheet:
    """Rows of cells, with whatever the format or a known layout says of them.

    Attributes
    ----------
    header : whether the first row holds the names; None if that has to be detected.
    annotations : how many of the first columns describe the rows, whatever they hold.
    read_in_bulk : a fast way to the numbers. If it gives None, they are read cell by cell.
    """

    rows: list[Row]
    header: bool | None = None
    annotations: int = 0
    read_in_bulk: BulkReader | None = None
