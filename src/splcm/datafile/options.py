from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class ReadOptions:
    """How to read a table: the options of `splcm fit` by the same names. None means detect."""

    drop: Sequence[str] = ()
    keep: Sequence[str] = ()
    transpose: bool = False
    drop_incomplete: bool = False
    drop_constant: bool = False
    header: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
