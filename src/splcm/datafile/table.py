"""What a user can say about a file, and the table that is read from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from fnmatch import fnmatchcase
from itertools import compress
from shlex import quote
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from splcm.datafile.cells import listed, quoted
from splcm.matrices import Matrix

CHANGES = ("differences", "returns", "log-returns")  # The transforms that compare adjacent rows.


@dataclass(frozen=True)
class ReadOptions:
    """How to read a table: the options of `splcm fit` by the same names. None means detect.

    `keep_gaps` is for callers that handle missing values themselves: the table then has NaN there.
    `groups` names a column that says which rows belong together, and is no variable.
    Two more serve `splcm compare`, and apply after any transform. `skip` leaves out observations by
    their places, such as "line 7", and `blocks` cuts a series into that many consecutive groups.
    """

    drop: Sequence[str] = ()
    keep: Sequence[str] = ()
    transpose: bool = False
    drop_incomplete: bool = False
    drop_constant: bool = False
    header: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    columns: Sequence[str] = ()
    drop_row: Sequence[str] = ()
    drop_gappy: bool = False
    drop_repeated: bool = False
    missing: Sequence[str] = ()
    transform: str | None = None
    most_variable: int | None = None
    as_is: bool = False
    keep_gaps: bool = False
    groups: str | None = None
    flag: Sequence[str] = ()
    sort_dates: bool = False
    pseudocount: float | None = None
    correlations: str | None = None
    skip: Sequence[str] = ()
    blocks: int | None = None

    @property
    def needs_dates(self) -> bool:
        return self.sort_dates or self.transform in CHANGES


def matching(option: str, wanted: Sequence[str], names: Sequence[str]) -> set[str]:
    """The names that an option picks. Each item is a name, a pattern such as Q*, or a list."""
    picked = set()
    for item in wanted:
        for part in [item] if item in names else map(str.strip, item.split(",")):
            found = [part] if part in names else [n for n in names if fnmatchcase(n, part)]
            if not found:
                known = get_close_matches(part, names) or names
                raise ValueError(
                    f"{option} names {quoted(part)}, which is not there; "
                    f"there are {listed([quoted(name) for name in known])}"
                )
            picked.update(found)
    return picked


def option(name: str, values: Sequence[str]) -> str:
    """An option with each of the values, on one line, as a user would type it in a shell."""
    return " ".join(f"{name} {quote(' '.join(value.splitlines()))}" for value in values)


class Observation(NamedTuple):
    """Where an observation is in the file: on a line, or in a column if the file is transposed.

    `date` holds the cell with its date, and then any cells with its month, hour and so on.
    `position` is its index in the columns of `DataTable.labels`.
    """

    place: str
    label: str = ""
    is_column: bool = False
    date: tuple[str, ...] = ()
    group: str = ""
    position: int = 0

    @property
    def drop_option(self) -> str:
        return drop_option([self])


def drop_option(rows: Sequence[Observation]) -> str:
    """The option that leaves these observations out. Adjacent lines are given as a range."""
    if rows[0].is_column:
        return option("--drop", [row.label for row in rows])
    lines = np.sort([int(row.place.split()[-1]) for row in rows])
    runs = np.split(lines, np.flatnonzero(np.diff(lines) > 1) + 1)
    return "--drop-row " + ",".join(f"{r[0]}-{r[-1]}" if len(r) > 1 else f"{r[0]}" for r in runs)


@dataclass(frozen=True)
class DataTable:
    """Observations in rows and variables in columns, with NaN for a missing value.

    Attributes
    ----------
    notes : everything that was guessed or left out.
    rows : where each observation is in the file.
    warnings : reasons why an estimate from the table may mislead, each with its remedy.
    kind : what a variable is in the file: a "column", or a "row" if the file is transposed.
    has_constant_sum : whether the rows are shares of a whole, or their centred log-ratios.
    holds_changes : whether each row is the change from the row before it in the file.
    labels : the file's columns of text and identifiers, by name, with all their rows.
    """

    values: Matrix
    columns: list[str]
    notes: list[str]
    rows: list[Observation] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    kind: str = "column"
    has_constant_sum: bool = False
    holds_changes: bool = False
    labels: Mapping[str, Sequence[str]] = field(default_factory=dict)

    @property
    def groups(self) -> list[str]:
        """The group of each row, or an empty list if the options ask for no groups."""
        return [row.group for row in self.rows if row.group]

    def label(self, name: str) -> list[str]:
        """Each row's cell in the column of labels that has this name."""
        return [self.labels[name][row.position] for row in self.rows]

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

    def doubt(self, names: Sequence[str], reason: str, options: ReadOptions) -> None:
        """Warn that these columns of the file may not be data, unless the user has named them."""
        if names := [name for name in names if name not in (*options.keep, *options.columns)]:
            self.warnings.append(
                f"used column {listed([quoted(name) for name in names])}, although {reason}; "
                f"if that is no measurement, give {option('--drop', names[:20])}; otherwise "
                f"{option('--keep', names[:20])} ends this warning"
            )
