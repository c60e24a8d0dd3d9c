"""Which rows of a sheet are the table's: those that the user keeps, down to any second table."""

import re
from collections.abc import Sequence

from splcm.datafile.cells import count_numbers, is_text, listed, spread
from splcm.datafile.options import matching
from splcm.datafile.sheet import Row

_LINES = re.compile(r"(\d{1,9})(?:-(\d{1,9}))?")


def without_dropped(rows: list[Row], wanted: Sequence[str], notes: list[str]) -> list[Row]:
    """An item is a line number or a range of them. Otherwise it names the rows' first cells."""
    if not wanted:
        return rows
    labels = [row.cells[0] for row in rows]
    dropped: set[int] = set()
    for item in wanted:
        for part in [item] if item in labels else item.split(","):
            lines = _LINES.fullmatch(part)
            span = range(int(lines[1]), int(lines[2] or lines[1]) + 1) if lines else ()
            if not (found := {row.number for row in rows if row.number in span}):
                names = matching("--drop-row", [part], labels)
                found = {row.number for row in rows if row.cells[0] in names}
            dropped |= found
    notes.append(
        f"left out by --drop-row: {listed([r.place for r in rows if r.number in dropped])}"
    )
    return [row for row in rows if row.number not in dropped]


def first_table(rows: list[Row], notes: list[str]) -> list[Row]:
    """A second table follows an empty line, and has a header of its own."""
    for i in range(3, len(rows)):
        if rows[i].number == rows[i - 1].number + 1 or _numbers(rows[i]) >= 2:
            continue
        below = rows[i : i + 8]
        start = next((k for k, row in enumerate(below) if _numbers(row) >= 2), 0)
        if not any(sum(map(is_text, spread(row.cells))) >= 2 for row in below[:start]):
            continue
        # A few narrow rows above a table are its settings, not a table of their own.
        width = min(map(_numbers, rows[max(0, i - 3) : i]))
        if width >= 2 and (i > 10 or 2 * width > _numbers(below[start])):
            notes.append(
                f"read only the first table; another starts at {rows[i].place} "
                f"(--drop-row 1-{rows[i].number - 1} reads that one)"
            )
            return rows[:i]
    return rows


def _numbers(row: Row) -> int:
    return count_numbers(spread(row.cells))
