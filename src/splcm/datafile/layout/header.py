"""Finding the header and the body among titles, units, comments and totals."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import mode

import numpy as np

from splcm.datafile.cells import (
    any_number,
    count_numbers,
    is_label_name,
    is_number,
    is_text,
    is_whole,
    listed,
    spread,
)
from splcm.datafile.layout.names import joined_names
from splcm.datafile.options import ReadOptions
from splcm.datafile.sheet import Row, Sheet

_COMMENT = re.compile(r"#+( +|$)")
_REMARK = re.compile(r"(sources?|notes?)\b|[*©]|\S+( \S+){3}", re.IGNORECASE)
_SUMMARY = re.compile(
    r"((grand )?totals?|sums?|summe|gesamt|mean|average|avg|median|sd|std|stdev|count):?",
    re.IGNORECASE,
)
# The reads that HTSeq and STAR could give to no gene.
_UNASSIGNED = re.compile(
    r"__(no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique)"
    r"|N_(unmapped|multimapping|noFeature|ambiguous)"
)


@dataclass(frozen=True)
class Layout:
    """A rectangle of cells. A name is empty where the file gives none."""

    names: list[str]
    body: list[Row]


def find_layout(sheet: Sheet, options: ReadOptions, notes: list[str]) -> Layout:
    rows = sheet.rows
    if sheet.header and len(rows) > 1:
        headers, body, needed = rows[:1], rows[1:], len(rows[0].cells)
        names = list(rows[0].cells)
    else:
        numeric = _numeric_columns(rows)
        header, body = _split_header(rows, numeric, options.header, notes)
        names, headers = joined_names(header, rows, numeric) if header else ([], [])
        if len(headers) > 1:
            notes.append(f"joined {listed([row.place for row in headers])} into the names")
            body = [row for row in body if row.number > max(each.number for each in headers)]
        body = [row for row in body if not _is_comment(row)]
        while len(body) > 1 and _is_footer(body, numeric, kept=[*names, *options.keep]):
            body.pop()
        needed = numeric[-1] + 1
    unassigned = {row.number for row in body[:5] + body[-5:] if _UNASSIGNED.match(row.cells[0])}
    body = [row for row in body if row.number not in unassigned]
    if not body:
        raise ValueError("there are no rows of numbers below the header")

    used = {row.number for row in headers + body}
    if skipped := [row.place for row in rows if row.number not in used]:
        notes.append(f"skipped as titles, units, comments or totals: {listed(skipped)}")
    if headers:
        names = _align_names(names, headers[0], body)
    else:
        names = [""] * max(needed, mode(len(row.cells) for row in body))
    for row in body:
        _check_width(row, len(names), needed)
    return Layout(names, body)


def _extent(cells: Sequence[str]) -> int:
    """The number of cells up to the last that is not empty."""
    return next((j + 1 for j in reversed(range(len(cells))) if cells[j]), 0)


def _is_comment(row: Row) -> bool:
    return _COMMENT.match(row.cells[0]) is not None


def _has_number(row: Row) -> bool:
    return is_number(row.cells[-1]) or any(map(is_number, spread(row.cells)))


def _numeric_columns(rows: list[Row]) -> list[int]:
    """A sample of the columns that hold mostly numbers, ending with the last of them."""
    rows = [row for row in spread(rows, 2000) if not _is_comment(row)]
    sample = [row for row in spread(rows, 200) if _has_number(row)]
    if not sample:
        raise ValueError("found no rows of numbers")
    width = mode(len(row.cells) for row in reversed(sample))
    sample = [row for row in spread(sample) if len(row.cells) >= width] or sample
    columns = {*spread(range(width)), *range(max(0, width - 20), width)}

    def is_numeric(j: int) -> bool:
        cells = [row.cell(j) for row in sample]
        numbers = count_numbers(cells)
        return 2 * numbers > len(cells) or numbers >= max(1, sum(map(is_text, cells)))

    if numeric := sorted(filter(is_numeric, columns)):
        return numeric
    raise ValueError("found no column of numbers")


def _split_header(
    rows: list[Row], numeric: list[int], has_header: bool | None, notes: list[str]
) -> tuple[Row | None, list[Row]]:
    """The header, if there is one, and every row from the first row of data on."""

    def is_full(row: Row) -> bool:
        return not _is_comment(row) and 2 * count_numbers(row.pick(numeric)) > len(numeric)

    def is_words(row: Row) -> bool:
        cells = row.pick(numeric)
        names_the_index = is_label_name(row.cells[0])  # pandas gives that a row of its own.
        has_no_units = set(row.cells) <= {"", "-", "--", "–"}
        has_words = names_the_index or has_no_units or any(map(is_text, cells))
        return has_words and not count_numbers(cells)

    first = next((i for i, row in enumerate(rows) if is_full(row)), len(rows) - 1)
    above, below = rows[:first], rows[first:]
    header = None if has_header is False else _named_header(above, below[0], numeric)
    if header:
        # Between the header and the first full row, words are units and the rest is data.
        gap = [row for row in above if row.number > header.number and not is_words(row)]
        return header, gap + below
    if has_header or (has_header is None and _numbers_are_names(below, numeric)):
        if has_header is None:
            notes.append(f"took {below[0].place} for the header (--no-header keeps it as data)")
        return below[0], below[1:]
    if has_header is None:
        notes.append(f"found no header (--header takes {below[0].place} for one)")
    return None, [row for row in above if not is_words(row) and not _is_title(row)] + below


def _is_title(row: Row) -> bool:
    """A title, or a key with its value."""
    filled = [cell for cell in row.cells if cell]
    return is_text(filled[0]) and len(filled) <= 2 and not re.match(r"\d", filled[0])


def _named_header(above: list[Row], first: Row, numeric: list[int]) -> Row | None:
    """The row with the most distinct words: group names and units repeat, and titles are short."""

    def could_be_header(row: Row) -> bool:
        cells = row.pick(numeric)
        names = sum(map(is_text, cells))
        return names > count_numbers(cells) and 2 * names >= len(numeric) - 1

    def rank(i: int) -> tuple[bool, int, bool]:
        row = above[i]
        as_wide_as_data = abs(len(row.cells) - len(first.cells)) <= 1
        no_empty_row_below = first.number - row.number == len(above) - i
        return as_wide_as_data, len(set(filter(is_text, row.cells))), no_empty_row_below

    above = [_uncommented(row) for row in above]
    candidates = [i for i, row in enumerate(above) if len(row.cells) > 1 and could_be_header(row)]
    return above[max(candidates, key=rank)] if candidates else None


def _uncommented(row: Row) -> Row:
    """numpy writes its header as a comment."""
    if not _is_comment(row):
        return row
    first = _COMMENT.sub("", row.cells[0], count=1)
    return row._replace(cells=([first] if first else []) + list(row.cells[1:]))


def _numbers_are_names(rows: list[Row], numeric: list[int]) -> bool:
    """Whether a first row of numbers is a header: positions, years or wavelengths."""
    first, rest = rows[0], spread(rows[1:])
    corner = first.cells[0]
    if is_label_name(corner) or (not corner and _has_row_names(rows[1:])):
        return True
    values = np.array([value for value in map(any_number, first.cells) if value is not None])
    if not rest or len(set(values)) < len(values) or not np.isfinite(values).all():
        return False
    steps = np.diff(values)
    if len(set(np.sign(steps))) > 1:
        return False
    if len(steps) >= 2 and np.allclose(steps, steps[0], rtol=1e-3, atol=0):
        return True
    below = [cell for row in rest for cell in row.pick(numeric[1:]) if is_number(cell)]
    fractions = sum(not is_whole(cell) for cell in below)
    return all(map(is_whole, filter(is_number, first.cells))) and fractions > 0.95 * len(below)


def _has_row_names(rows: list[Row]) -> bool:
    """Whether the first cells are all different, and none is a fraction."""
    cells = [row.cells[0] for row in spread(rows)]
    return len(set(cells)) == len(cells) and all(is_text(cell) or is_whole(cell) for cell in cells)


def _is_footer(body: list[Row], numeric: list[int], kept: list[str]) -> bool:
    """Whether the last row is a total or a remark. A row that is cut short is neither."""
    last = body[-1]
    filled = [cell for cell in last.cells if cell]
    if filled[0] in kept:
        return False
    if _SUMMARY.fullmatch(filled[0]):
        return True
    if filled[0].lower() in ("min", "max"):  # Also the names of people and genes.
        columns = (_values(body, j) for j in numeric[-5:])
        return all(column[-1] in column[:-1] for column in columns)
    if is_text(filled[0]) and not count_numbers(last.pick(numeric)):
        stands_apart = last.number > body[-2].number + 1
        return stands_apart or numeric[0] == 0 or _REMARK.match(filled[0]) is not None
    # Where values have one sign, a sample of the rows is enough to rule out a total.
    *terms, total = _values([*spread(body[:-1]), last], numeric[-1])
    if min(terms, default=0) >= 0 and 1.001 * total < sum(terms) and len(body) > 1000:
        return False
    return len(body) > 5 and all(
        _ends_with_its_sum(_values(body, j)) for j in reversed(numeric[-5:])
    )


def _values(body: list[Row], column: int) -> list[float]:
    return [any_number(row.cell(column)) or 0.0 for row in body]


def _ends_with_its_sum(values: list[float]) -> bool:
    *terms, total = values
    return sum(map(bool, terms)) > 2 and math.isclose(sum(terms), total, rel_tol=1e-6)


def _align_names(names: list[str], header: Row, body: list[Row]) -> list[str]:
    """R's write.table leaves the row names out of the header."""
    width = mode(_extent(row.cells) for row in spread(body, 200))
    named = _extent(names)
    if width <= len(names) and any(len(row.cells) >= named for row in body):
        return names
    if width == len(names) + 1 and _has_row_names(body):
        return ["", *names]
    raise ValueError(
        f"{header.place} has {len(names)} names, but the rows below it have {width} values"
    )


def _check_width(row: Row, width: int, needed: int) -> None:
    """Only cells beyond the last column of numbers, such as remarks, may be left off."""
    if len(row.cells) == width >= needed:
        return
    if len(row.cells) < needed:
        raise ValueError(f"{row.place} is cut short: it has {len(row.cells)} of {width} values")
    count = _extent(row.cells)
    if count > width:
        raise ValueError(f"{row.place} has {count} values, but the table has {width} columns")
