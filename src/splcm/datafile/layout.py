"""Finding the names and the rows of a table among titles, units, comments and totals."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate
from statistics import mode
from typing import Any

import numpy as np

from splcm.datafile.cells import (
    Sheet,
    SheetRow,
    any_number,
    count_numbers,
    is_label_name,
    is_number,
    is_text,
    is_whole,
    listed,
    quoted,
    spread,
)
from splcm.datafile.table import ReadOptions, matching

_LINES = re.compile(r"(\d{1,9})(?:-(\d{1,9}))?")
_WORDS_OF_SENTENCES = {"the", "of", "and", "for", "with", "are", "is", "by", "from", "was"}
_COMMENT = re.compile(r"#+( +|$)")
_REMARK = re.compile(r"(sources?|notes?)\b|[*©]|\S+( \S+){3}", re.IGNORECASE)
_SUMMARY = re.compile(
    r"((grand )?totals?|sums?|summe|gesamt|mean|average|avg|median|sd|std|stdev|count):?",
    re.IGNORECASE,
)
# HTSeq and STAR count in these rows the reads that they could assign to no gene.
_UNASSIGNED = re.compile(
    r"__(no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique)"
    r"|N_(unmapped|multimapping|noFeature|ambiguous)"
)


def find_table(sheet: Sheet, options: ReadOptions, notes: list[str]) -> tuple[list[str], Sheet]:
    """The columns' names, which are empty where the file has none, and the rows of data."""
    if not sheet.rows:
        raise ValueError("the file is empty")
    if known := _known_layout(sheet):
        notes.append(f"read as {known[0]}")
        sheet = replace(sheet, rows=known[1], annotations=known[2], has_header=True)
    rows = without_dropped(sheet.rows, options.drop_row, notes)
    rows = _first_table(rows if sheet.has_header else _joined_exports(rows, notes), notes)
    if sheet.has_header and len(rows) > 1:
        headers, body, needed = rows[:1], rows[1:], len(rows[0].cells)
        names = list(rows[0].cells)
    else:
        numeric = _numeric_columns(rows)
        header, body = _split_header(rows, numeric, options.header, notes)
        names, headers = _joined_names(header, rows, numeric) if header else ([], [])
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
        names = _align_names(names, headers[0], body, needed)
    else:
        names = [""] * max(needed, mode(len(row.cells) for row in body))
    _check_widths(body, len(names), needed, notes)
    return names, replace(sheet, rows=body)


def _known_layout(sheet: Sheet) -> tuple[str, list[SheetRow], int] | None:
    """The name, the rows and the number of annotation columns of a layout that announces itself."""
    rows, corner = sheet.rows, sheet.rows[0].cells[0]
    if corner in ("#1.2", "#1.3") and len(rows) >= 3:
        # The second line counts the genes and samples, and in 1.3 the annotations of each.
        counts = [int(cell) for cell in rows[1].cells if cell.isdecimal()]
        counts += [1, 0] if corner == "#1.2" else []
        if len(counts) != 4:
            raise ValueError(f"{rows[1].place} should hold the sizes of this GCT file")
        genes, _, gene_annotations, sample_annotations = counts
        if len(body := rows[3 + sample_annotations :]) != genes:
            raise ValueError(f"{rows[1].place} announces {genes} rows, but there are {len(body)}")
        return "a GCT file", [rows[2], *body], 1 + gene_annotations
    marks = [row.cells[0] for row in rows] if corner.startswith("!") else []
    if "!series_matrix_table_begin" in marks:
        if "!series_matrix_table_end" not in marks:
            raise ValueError("the file is cut short: it has no line !series_matrix_table_end")
        first, end = (marks.index(f"!series_matrix_table_{mark}") for mark in ("begin", "end"))
        if end - first <= 2:
            raise ValueError("this GEO series has no values; see its supplementary files")
        return "a GEO series matrix", rows[first + 1 : end], 1
    if corner[:1] in "#@" and (series := _grace_series(rows)):
        return "a Grace (xvg) file", series, 1
    for i, row in enumerate(rows[:3]):
        if row.pick(range(6)) == ["Geneid", "Chr", "Start", "End", "Strand", "Length"]:
            return "a featureCounts table", rows[i:], 6
    if len(rows) > 3 and rows[2].cells[0].startswith('{"ImportId"'):
        # The two rows below the names hold the questions' wording and identifiers.
        return "a Qualtrics export", [rows[0], *rows[3:]], sheet.annotations
    return None


def _grace_series(rows: list[SheetRow]) -> list[SheetRow] | None:
    """A header and the data, if the lines that start with @ are commands of the plotter Grace."""
    commands = {r.number: " ".join(r.cells) for r in rows if r.cells[0].startswith("@")}
    body = [r for r in rows if r.number not in commands and not r.cells[0].startswith(("#", "&"))]
    if not body or not any(re.match(r"@ ?(type xy|xaxis )", x, re.I) for x in commands.values()):
        return None
    legends = (re.fullmatch(r"@ ?s(\d+) legend (.*)", command) for command in commands.values())
    names = {int(legend[1]): legend[2] for legend in legends if legend}
    header = ["x axis", *(names.get(j, f"s{j}") for j in range(len(body[0].cells) - 1))]
    return [SheetRow(max(commands), header), *body]


def without_dropped(
    rows: list[SheetRow], wanted: Sequence[str], notes: list[str]
) -> list[SheetRow]:
    """The rows that --drop-row leaves. Each item is a line number, a range, or a row's label."""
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
    places = [row.place for row in rows if row.number in dropped]
    notes.append(f"left out by --drop-row: {listed(places)}")
    return [row for row in rows if row.number not in dropped]


def _joined_exports(rows: list[SheetRow], notes: list[str]) -> list[SheetRow]:
    """The rows without later copies of the opening lines, as when files are joined end to end.

    The copies may differ in their dates and numbers, except for the header. A header under
    another title starts another table, and stays.
    """
    size = next((i for i, row in enumerate(rows[:100]) if _numbers(row) >= 2), 0)
    if not size or len(rows[size - 1].cells) < 2:
        return rows
    header = _bare_names(rows[size - 1])

    def wording(lines: list[SheetRow]) -> list[str]:
        return [re.sub(r"[\d\W]", "", "".join(row.cells)) for row in lines]

    copies: list[SheetRow] = []
    for i in range(size + 1, len(rows)):
        if _bare_name(rows[i].cells[0]) != header[0] or _bare_names(rows[i]) != header:
            continue
        above = rows[i - size + 1 : i]
        if _numbers(rows[i - 1]) >= 2:
            copies.append(rows[i])
        elif wording(above) == wording(rows[: size - 1]) and _numbers(rows[i - size]) >= 2:
            copies += [*above, rows[i]]
    if not copies:
        return rows
    notes.append(
        f"joined tables that repeat the header: skipped {listed([r.place for r in copies])}"
    )
    skipped = {row.number for row in copies}
    return [row for row in rows if row.number not in skipped]


def _bare_name(cell: str) -> str:
    """A file's byte order mark stays in front of its first name when the file is appended."""
    return cell.strip('\ufeff"').casefold()


def _bare_names(row: SheetRow) -> list[str]:
    return [_bare_name(cell) for cell in row.cells[: _extent(row.cells)]]


def _first_table(rows: list[SheetRow], notes: list[str]) -> list[SheetRow]:
    """The rows above any second table, which follows an empty line and has its own header."""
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
            names = set(_bare_names(below[0]))
            shared = max(len(names.intersection(_bare_names(row))) for row in rows[: min(i, 20)])
            if start == 1 and shared >= max(2, 0.75 * len(names)):
                raise ValueError(
                    f"{rows[i].place} starts a second table with much the same names; to join the "
                    "tables, give them the same columns in the same order, and no titles; "
                    f"--drop-row {rows[i].number}-{rows[-1].number} reads only the first"
                )
            notes.append(
                f"read only the first table; another starts at {rows[i].place} "
                f"(--drop-row 1-{rows[i].number - 1} reads that one)"
            )
            return rows[:i]
    return rows


def _numbers(row: SheetRow) -> int:
    return count_numbers(spread(row.cells))


def _extent(cells: Sequence[str]) -> int:
    """The number of cells up to the last that is not empty."""
    return next((j + 1 for j in reversed(range(len(cells))) if cells[j]), 0)


def _is_comment(row: SheetRow) -> bool:
    return _COMMENT.match(row.cells[0]) is not None


def _numeric_columns(rows: list[SheetRow]) -> list[int]:
    """A sample of the columns that hold mostly numbers, ending with the last of them."""
    rows = [row for row in spread(rows, 2000) if not _is_comment(row)]
    sample = [r for r in spread(rows, 200) if any(map(is_number, [r.cells[-1], *spread(r.cells)]))]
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
    rows: list[SheetRow], numeric: list[int], has_header: bool | None, notes: list[str]
) -> tuple[SheetRow | None, list[SheetRow]]:
    """The header, if there is one, and every row from the first row of data on."""

    def is_full(row: SheetRow) -> bool:
        return not _is_comment(row) and 2 * count_numbers(row.pick(numeric)) > len(numeric)

    def is_words(row: SheetRow) -> bool:
        cells = row.pick(numeric)
        names_the_index = is_label_name(row.cells[0])  # pandas gives that a row of its own.
        has_no_units = not "".join(row.cells).strip("-–")
        has_words = names_the_index or has_no_units or any(map(is_text, cells))
        return has_words and not count_numbers(cells)

    first = next((i for i, row in enumerate(rows) if is_full(row)), len(rows) - 1)
    above, below = rows[:first], rows[first:]
    header = None if has_header is False else _named_header(above, below, numeric)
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


def _is_title(row: SheetRow) -> bool:
    """Whether the row is a title, or a setting with its value."""
    filled = [cell for cell in row.cells if cell]
    return is_text(filled[0]) and len(filled) <= 2 and not re.match(r"\d", filled[0])


def _named_header(
    above: list[SheetRow], below: list[SheetRow], numeric: list[int]
) -> SheetRow | None:
    """The row of words above the data that best fits it, and is no sentence.

    Among equals the one with the most distinct words wins, since units and group names repeat.
    """
    first, widest = below[0], max(len(row.cells) for row in below)

    def could_be_header(row: SheetRow) -> bool:
        cells = row.pick(numeric)
        names = sum(map(is_text, cells))
        return names > count_numbers(cells) and 2 * names >= len(numeric) - 1

    def rank(i: int) -> tuple[int, ...]:
        row = above[i]
        fits = len(row.cells) >= min(len(first.cells), numeric[-1] + 1) - 1
        fits = fits and _extent(row.cells) <= widest
        is_names = _WORDS_OF_SENTENCES.isdisjoint(row.cells)
        as_wide_as_data = abs(len(row.cells) - len(first.cells)) <= 1
        words = len(set(filter(is_text, row.cells)))
        no_empty_row_below = first.number - row.number == len(above) - i
        return fits, is_names, as_wide_as_data, words, no_empty_row_below

    is_remark = [_is_comment(r) and not _WORDS_OF_SENTENCES.isdisjoint(r.cells) for r in above]
    above = [_uncommented(row) for row in above]
    candidates = [
        i
        for i, row in enumerate(above)
        if len(row.cells) > 1 and could_be_header(row) and not is_remark[i]
    ]
    return above[max(candidates, key=rank)] if candidates else None


def _uncommented(row: SheetRow) -> SheetRow:
    """The row without its leading #, because NumPy writes its header as a comment."""
    if not _is_comment(row):
        return row
    first = _COMMENT.sub("", row.cells[0], count=1)
    return row._replace(cells=([first] if first else []) + list(row.cells[1:]))


def _numbers_are_names(rows: list[SheetRow], numeric: list[int]) -> bool:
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


def _has_row_names(rows: list[SheetRow]) -> bool:
    """Whether the first cells are all different, and none is a fraction."""
    cells = [row.cells[0] for row in spread(rows)]
    return len(set(cells)) == len(cells) and all(is_text(cell) or is_whole(cell) for cell in cells)


def _joined_names(
    header: SheetRow, rows: list[SheetRow], numeric: list[int]
) -> tuple[list[str], list[SheetRow]]:
    """The names, and the rows that they come from, such as a row of fields above one of tickers.

    A neighbouring row is joined to the header only if it tells apart repeated or empty names.
    """
    used = [header]
    i = next(i for i, row in enumerate(rows) if row.number == header.number)
    variables = range(numeric[0], numeric[-1] + 1)
    if _count_distinct(used, variables) == len(variables) and all(header.pick(variables[1:])):
        return _tidied(header), used
    for k in i + 1, i - 1, i + 2, i - 2:
        if 0 <= k < len(rows) and _holds_names(rows[k], rows[k + 1 :], numeric):
            more = sorted([*used, rows[k]], key=lambda row: row.number)
            is_adjacent = more[-1].number - more[0].number < len(more)
            if is_adjacent and _count_distinct(more, variables) > _count_distinct(used, variables):
                used = more
    if len(used) == 1:
        return _tidied(header), used
    names = _join(used, max(len(row.cells) for row in used))
    below = next((row for row in rows if row.number == used[-1].number + 1), None)
    if below and not any(below.cells[1:]):  # pandas gives the index's name a row of its own.
        return [below.cells[0], *names[1:]], [*used, below]
    return names, used


def _tidied(row: SheetRow) -> list[str]:
    return [" ".join(cell.split()) for cell in row.cells]


def _holds_names(row: SheetRow, below: list[SheetRow], numeric: list[int]) -> bool:
    """Whether a row has only words, or whole numbers above fractions or an index's name."""
    cells = row.pick(numeric)
    if sum(map(bool, row.cells)) < 2:
        return False
    if not count_numbers(cells):
        return True
    if not below or not all(map(is_whole, filter(is_number, cells))):
        return False
    numbers = [cell for r in spread(below) for cell in r.pick(numeric[1:]) if is_number(cell)]
    return not any(below[0].cells[1:]) or sum(map(is_whole, numbers)) < 0.05 * len(numbers)


def _join(rows: list[SheetRow], width: int) -> list[str]:
    """A merged cell is saved in its first column only, so the upper rows are filled rightwards."""
    *upper, lowest = (_tidied(row) + [""] * (width - len(row.cells)) for row in rows)
    filled: list[Any] = [accumulate(cells, lambda left, cell: cell or left) for cells in upper]
    return ["_".join(filter(None, parts)) for parts in zip(*filled, lowest, strict=True)]


def _count_distinct(rows: list[SheetRow], columns: range) -> int:
    names = _join(rows, max(columns.stop, *(len(row.cells) for row in rows)))
    return len({names[j] for j in columns})


def _is_footer(body: list[SheetRow], numeric: list[int], kept: list[str]) -> bool:
    """Whether the last row is a total or a remark. A row that is cut short is neither."""
    last = body[-1]
    filled = [cell for cell in last.cells if cell]
    if filled[0] in kept:
        return False
    if _SUMMARY.fullmatch(filled[0]):
        return True
    if filled[0].lower() in ("min", "max"):  # These are also names, so the values must agree.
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


def _values(body: list[SheetRow], column: int) -> list[float]:
    return [any_number(row.cell(column)) or 0.0 for row in body]


def _ends_with_its_sum(values: list[float]) -> bool:
    *terms, total = values
    return sum(map(bool, terms)) > 2 and math.isclose(sum(terms), total, rel_tol=1e-6)


def _align_names(
    names: list[str], header: SheetRow, body: list[SheetRow], needed: int
) -> list[str]:
    """The names of all columns. R's write.table gives no name to the column of row names."""
    width = mode(_extent(row.cells) for row in spread(body, 200))
    named = _extent(names)
    if width <= len(names) and any(len(row.cells) >= named for row in body):
        return names
    if any(needed <= len(row.cells) == len(names) for row in body):
        return names  # The longer rows end with remarks.
    if width == len(names) + 1 and _has_row_names(body):
        return ["", *names]
    raise ValueError(
        f"{header.place} has {len(names)} names, but the rows below it have {width} values; "
        "give each column one name, in quotes if it has spaces"
    )


def _check_widths(body: list[SheetRow], width: int, needed: int, notes: list[str]) -> None:
    """Every row must have the `needed` cells, up to the last number. Words may follow them."""
    remarks = []
    for row in body:
        if len(row.cells) < needed:
            raise ValueError(
                f"{row.place} is cut short: it has {len(row.cells)} of {width} values; complete "
                f"it, or leave it out with --drop-row {row.number}"
            )
        if len(row.cells) > width and (count := _extent(row.cells)) > width:
            # A number here means that a stray separator has shifted the values.
            word = next(filter(None, row.cells[min(needed, width) :]))
            if not is_text(word) or re.match(r"[-+<>]?[.,]?\d", word):
                raise ValueError(
                    f"{row.place} has {count} values, but the table has {width} columns; correct "
                    f"it, or leave it out with --drop-row {row.number}"
                )
            remarks.append(f"{row.place} ({quoted(row.cells[width] or word)})")
    if remarks:
        notes.append(f"ignored the words after the last column: {listed(remarks)}")
