"""What a user can say about a file."""

from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from fnmatch import fnmatchcase

from splcm.datafile.cells import listed, quoted


@dataclass(frozen=True)
class ReadOptions:
    """How to read a table: the options of `splcm fit` by the same names. None means detect.

    `keep_gaps` is for callers that handle missing values themselves: the table then has NaN there.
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
