"""Cells of text: whether one holds a number, a date or a word, and the rows that they form.

Every format is first read into a `Sheet` of such cells, so that one set of rules serves them all.
"""

import math
import re
import unicodedata
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

from splcm.matrices import Matrix

T = TypeVar("T")

FLAGS = "*#†‡§"  # Publishers put these beside values that are estimated or provisional.
MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
TRAILING_MINUS = re.compile(r"^([\d.,' ]*\d) ?[-−–]$")

_MISSING = re.compile(
    r"|[.?–—-]|--|n\.?[/.]?a\.?|[+-]?nan|<na>|nat|null|none|missing|\\n"
    r"|#(n/a|nv|div/0!|value!|num!|ref!|null!|name\?)",
    re.IGNORECASE,
)
_INFINITE = re.compile(r"[+-]?(inf|infinity|∞)", re.IGNORECASE)
_PLAIN = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_FLAGGED = re.compile(rf"[-+−]?\d*[.,]\d+ ?[{FLAGS}]+")
_DATE = re.compile(
    r"(19|20)\d\d((0[1-9]|1[0-2])([0-3]\d)?|[-/.: ]?[QM]\d\d?|[-/.:]\d\d?)?"
    r"|(\d{1,4}([-/.])\d\d?\6\d{1,4})([ T].*)?"
    rf"|(\d\d?[- ]?)?({MONTHS})[a-z]*[-. ]*[\d, ]{{2,}}",
    re.IGNORECASE,
)
_CURRENCY = re.compile(r"\s*[$€£¥]\s*")
_LABEL_NAME = re.compile(
    r"(?i:(.*[ _.-])?(id|date)|id[ _.-].*|index|idx|unnamed: \d+|\.\.\.\d+|#|no\.|nr\.?"
    r"|datum|datetime|timestamp|(row|sample|subject|patient|participant|person|gene|obs)"
    r"[ _.]?(id|names?|no\.?|number)?|entrez.*|(probe|probeset|feature)([ _.]?id)?|permno|gvkey"
    r"|seqn|(case|resp|respondent|person|user|sub|subj|p)id)|No|.*[a-z](ID|Id|Date)"
)


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"[1-9]\d{{0,2}}(?:[{thousands} '’]\d{{3}})+|\d*"
    return re.compile(
        rf"(?P<sign>[+-]?)(?=[{decimal}]?\d)(?P<whole>{whole})"
        rf"(?:[{decimal}](?P<fraction>\d+)|(?<!\.\d{{3}})\.)?"
        r"(?:[eE](?P<exponent>[+-]?\d{1,4}))?(?P<percent> ?%)?"
    )


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


def parse_number(cell: str, decimal: str) -> float | None:
    """The value of `cell` with the given decimal mark: NaN if it is missing, None if it is text."""
    if decimal == "." and _PLAIN.fullmatch(cell):
        return float(cell)
    if is_missing(cell):
        return math.nan
    cell = _CURRENCY.sub("", unicodedata.normalize("NFKC", cell)).replace("−", "-")
    cell = cell.replace("–", "-")  # Typesetters print a minus sign as either.
    if cell.startswith("(") and cell.endswith(")"):  # An accountant's minus sign.
        cell = f"-{cell[1:-1]}"
    if _INFINITE.fullmatch(cell):
        return math.inf
    if not (match := _NUMBER[decimal].fullmatch(cell)):
        return None
    whole = re.sub(r"\D", "", match["whole"])
    exponent = int(match["exponent"] or 0) - (2 if match["percent"] else 0)
    return float(f"{match['sign']}{whole}.{match['fraction'] or 0}e{exponent}")


def any_number(cell: str) -> float | None:
    """The value of `cell` with either decimal mark, or None if it is missing or text."""
    value = parse_number(cell, ".")
    if value is None:
        value = parse_number(cell, ",")
    return None if value is None or math.isnan(value) else value


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell) is not None


def is_number(cell: str) -> bool:
    """A flagged fraction such as 14.2* counts. A flagged integer such as 3# may be a name."""
    if _PLAIN.fullmatch(cell) or any_number(cell) is not None:
        return True
    return bool(_FLAGGED.fullmatch(cell) or TRAILING_MINUS.fullmatch(cell))


def is_text(cell: str) -> bool:
    return not is_number(cell) and not is_missing(cell)


def is_whole(cell: str) -> bool:
    return cell.removeprefix("-").isdecimal()


def is_date(cell: str) -> bool:
    return _DATE.fullmatch(cell) is not None


def is_label_name(name: str) -> bool:
    """Whether people give this name to a column of identifiers or dates."""
    return _LABEL_NAME.fullmatch(name) is not None


def count_numbers(cells: Iterable[str]) -> int:
    return sum(map(is_number, cells))


def spread(items: Sequence[T], count: int = 60) -> Sequence[T]:
    """At most `count` evenly spaced items, so that detection costs the same in any large file."""
    return items[:: max(1, math.ceil(len(items) / count))]


def quoted(text: str) -> str:
    """A cell or a name as it appears in a message: in quotes, on one line, and short."""
    return repr(text if len(text) <= 40 else f"{text[:37]}...")


def listed(items: Sequence[str], limit: int = 5) -> str:
    more = f" and {len(items) - limit} more" if len(items) > limit else ""
    return ", ".join(items[:limit]) + more


class LazyCells(Sequence[str]):
    """Cells that are made on demand, because finding a large table's layout needs few of them."""

    __slots__ = ()

    @abstractmethod
    def cell(self, j: int) -> str: ...

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self.cell(j) for j in range(len(self))[index]]
        return self.cell(index if index >= 0 else index + len(self))

    def __iter__(self) -> Iterator[str]:
        return map(self.cell, range(len(self)))


class SheetRow(NamedTuple):
    """A row that is not empty. `number` is its line in a text file, or its row in a workbook."""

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


@dataclass(frozen=True)
class Sheet:
    """Rows of cells, with what the file's format declares about them.

    Attributes
    ----------
    has_header : True if the first row is known to hold the names and the rest to hold data.
    annotations : how many of the first columns describe the rows and are not variables.
    read_in_bulk : a fast reader of numbers. It takes rows, column positions, the decimal mark and
        the codes for missing, and returns None if the cells must be parsed one by one.
    doubts : for a column's name, the reason why its numbers may not be measurements.
    warnings : what the library that read the file warned of.
    """

    rows: list[SheetRow]
    has_header: bool = False
    annotations: int = 0
    read_in_bulk: (
        Callable[[list[SheetRow], list[int], str, Sequence[str]], Matrix | None] | None
    ) = None
    doubts: dict[str, str] = field(default_factory=dict)
    warnings: Sequence[str] = ()
