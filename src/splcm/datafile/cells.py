"""What one cell holds: a number in some spelling, a missing value, or text."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import TypeVar

T = TypeVar("T")

_MISSING = re.compile(
    r"|[.?–—-]|--|n\.?[/.]?a\.?|[+-]?nan|<na>|null|none|missing|\\n"
    r"|#(n/a|nv|div/0!|value!|num!|ref!|null!|name\?)",
    re.IGNORECASE,
)
_INFINITE = re.compile(r"[+-]?(inf|infinity|∞)", re.IGNORECASE)
_CURRENCY = re.compile(r"\s*[$€£¥]\s*")
_LABEL_NAME = re.compile(
    r"(?i:(.*[ _.-])?(id|date)|id[ _.-].*|index|idx|unnamed: \d+|\.\.\.\d+|#|no\.|nr\.?"
    r"|datum|datetime|timestamp|(row|sample|subject|patient|participant|gene|obs)"
    r"[ _.]?(id|names?|no\.?|number)?)|No|.*[a-z](ID|Id|Date)"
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
    if is_missing(cell):
        return math.nan
    cell = _CURRENCY.sub("", unicodedata.normalize("NFKC", cell)).replace("−", "-")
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
    return any_number(cell) is not None


def is_text(cell: str) -> bool:
    return not is_missing(cell) and not is_number(cell)


def is_whole(cell: str) -> bool:
    """Whether `cell` is written as an integer."""
    return cell.removeprefix("-").isdecimal()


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
