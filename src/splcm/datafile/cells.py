"""What one cell holds: a number in some spelling, a missing value, or text."""

import math
import re
import unicodedata
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")

_MISSING = re.compile(
    r"|[.?–—-]|--|n\.?[/.]?a\.?|[+-]?nan|<na>|nat|null|none|missing|\\n"
    r"|#(n/a|nv|div/0!|value!|num!|ref!|null!|name\?)",
    re.IGNORECASE,
)
_INFINITE = re.compile(r"[+-]?(inf|infinity|∞)", re.IGNORECASE)
_PLAIN = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_DATE = re.compile(
    r"(19|20)\d\d((0[1-9]|1[0-2])([0-3]\d)?|[-/.: ]?[QM]\d\d?|[-/.:]\d\d?)?"
    r"|(\d{1,4}([-/.])\d\d?\6\d{1,4})([ T].*)?"
    r"|(\d\d?[- ]?)?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-. ]*[\d, ]{2,}",
    re.IGNORECASE,
)
_CURRENCY = re.compile(r"\s*[$€£¥]\s*")
_LABEL_NAME = re.compile(
    r"(?i:(.*[ _.-])?(id|date)|id[ _.-].*|index|idx|unnamed: \d+|\.\.\.\d+|#|no\.|nr\.?"
    r"|datum|datetime|timestamp|(row|sample|subject|patient|participant|gene|obs)"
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
    return _PLAIN.fullmatch(cell) is not None or any_number(cell) is not None


def is_text(cell: str) -> bool:
    return not is_number(cell) and not is_missing(cell)


def is_whole(cell: str) -> bool:
    """Whether `cell` is written as an integer."""
    return cell.removeprefix("-").isdecimal()


def is_date(cell: str) -> bool:
    return _DATE.fullmatch(cell) is not None


def is_label_name(name: str) -> bool:
    """Whether people give this name to a column of identifiers or dates."""
    return _LABEL_NAME.fullmatch(name) is not None


def as_cell(value: object) -> str:
    """A typed value as text. Many formats store every number as a float, identifiers too."""
    if isinstance(value, float | np.floating):
        return repr(float(value)).removesuffix(".0")
    return "" if value is None else str(value).strip()


class LazyCells(Sequence[str]):
    """Cells that are made on demand. A large table's layout is found from very few of them."""

    __slots__ = ()

    @abstractmethod
    def cell(self, j: int) -> str: ...

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self.cell(j) for j in range(len(self))[index]]
        return self.cell(index if index >= 0 else index + len(self))

    def __iter__(self) -> Iterator[str]:
        return map(self.cell, range(len(self)))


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
