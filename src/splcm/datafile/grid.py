"""What a layout is read into: numbers, with the words that say where each one is."""

from dataclasses import dataclass, replace
from itertools import compress
from shlex import quote
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from splcm.datafile.cells import listed, quoted
from splcm.matrices import Matrix


class Observation(NamedTuple):
    """Where an observation is in the file: on a line, or in a column if the file is transposed."""

    place: str
    label: str = ""
    is_column: bool = False

    @property
    def drop_option(self) -> str:
        """The option that leaves it out, ready for a shell."""
        if self.is_column:
            return f"--drop {quote(self.label)}"
        return f"--drop-row {self.place.split()[-1]}"


@dataclass(frozen=True)
class Grid:
    """Observations by variables, with NaN for missing. `kind` is what a variable is in the file."""

    values: Matrix
    columns: list[str]
    rows: list[Observation]
    kind: str = "column"

    @property
    def row_kind(self) -> str:
        return "row" if self.kind == "column" else "column"

    def place(self, i: int, j: int) -> str:
        return f"{self.rows[i].place}, {self.kind} {quoted(self.columns[j])}"

    def name_columns(self, chosen: NDArray[np.bool_]) -> str:
        return listed([quoted(name) for name in compress(self.columns, chosen)])

    def name_rows(self, chosen: NDArray[np.bool_]) -> str:
        return listed([row.place for row in compress(self.rows, chosen)])

    def select_columns(self, kept: NDArray[np.bool_]) -> Self:
        if kept.all():
            return self
        names = list(compress(self.columns, kept))
        return replace(self, values=self.values[:, kept], columns=names)

    def select_rows(self, kept: NDArray[np.bool_]) -> Self:
        if kept.all():
            return self
        return replace(self, values=self.values[kept], rows=list(compress(self.rows, kept)))
