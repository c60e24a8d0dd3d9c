"""Matrices as papers print them: triangles with stars, numbered columns, and means beside them."""

import re
from typing import NamedTuple

from splcm.datafile.cells import any_number, is_missing, is_text, listed, quoted
from splcm.datafile.sheet import Row, Sheet

_STARS = re.compile(r"(?<=[\d)])(\s*[*∗†‡⁎ᵃᵇᶜ]+| ?n\.?s\.?|(?<=[.,]\d\d)[a-c])$")
_BRACKETED = re.compile(r"[(\[].*\d[)\]]")
_NUMBERED = re.compile(r"\(?(\d+)(?:[.):]+\s*|\s+|$)(.*)")
_STATISTIC = re.compile(
    r"m|means?|s\.? ?d\.?|std\.?( ?dev\w*\.?)?|standard deviation|n|α|ω|(cronbach.s )?(alpha|α)"
    r"|min|max|range|skew(ness)?|kurtosis|ave|cr",
    re.IGNORECASE,
)
_LARGEST = 300  # No paper prints more rows, and large files keep their fast path.


class _Line(NamedTuple):
    row: Row
    label: str
    entries: list[str]


def as_square(sheet: Sheet, notes: list[str]) -> Sheet | None:
    """The matrix with a full header and a cell for each entry; None unless it is a printed one."""
    if len(sheet.rows) > _LARGEST or _has_numbers_for_names(sheet.rows):
        return None
    header, lines = _split(sheet.rows)
    labels = [line.label for line in lines]
    extra = [name for name in header if _STATISTIC.fullmatch(name) and name not in labels]
    names = [name for name in header if name not in extra]
    last_name = max((header.index(name) for name in names), default=0)
    leading = sum(header.index(name) < last_name for name in extra)
    lines = [line for line in lines if line.label in header or not _STATISTIC.fullmatch(line.label)]
    if lines and names[-len(lines) :][1:] == labels[:-1] != [] and names[-1] != labels[-1]:
        first = names[-len(lines)]
        if len(lines[0].entries) == 1 and lines[0].entries != ["1"]:  # The top row would be empty.
            lines.insert(0, _Line(lines[0].row, first, []))
    p = len(lines)
    square = [line.entries[leading:] for line in lines]
    if len(extra) > leading:
        square = [entries[:p] for entries in square]
    lengths = list(map(len, square))
    if p < 2 or max(lengths) > p or max(lengths) < p - 1:
        return None
    if lengths in (list(range(p, 0, -1)), list(range(p - 1, -1, -1))):  # An upper triangle.
        square = [[""] * (p - len(entries)) + entries for entries in square]
    square = [entries + [""] * (p - len(entries)) for entries in square]

    variables = _names([line.label for line in lines], names[-p:])
    is_plain = len(set(lengths)) == 1 and variables == labels and not extra
    if is_plain and not any(map(_is_printed, (cell for row in square for cell in row))):
        return None
    if extra:
        notes.append(f"columns set aside: {listed([quoted(name) for name in extra])}")
    square = [[_STARS.sub("", cell) for cell in entries] for entries in square]
    _fill_diagonal(square, notes)
    body = [line.row._replace(cells=row) for line, row in zip(lines, square, strict=True)]
    return Sheet([Row(0, variables), *body], header=True)


def _has_numbers_for_names(rows: list[Row]) -> bool:
    """The same numbers on both margins, other than a paper's 1, 2, 3, are names and not entries."""
    margin = [row.cells[0] for row in rows[1:]]
    if not margin or margin == [str(k + 1) for k in range(len(margin))]:
        return False
    return list(rows[0].cells[-len(margin) :]) == margin and all(map(str.isdecimal, margin))


def _split(rows: list[Row]) -> tuple[list[str], list[_Line]]:
    """The header's cells, and the rows of the matrix, without titles and notes."""
    header: list[str] = []
    lines: list[_Line] = []
    for row in rows:
        filled = [cell for cell in row.cells if cell]
        numbered = [match[1] for match in map(_NUMBERED.fullmatch, filled) if match]
        counts_up = len(numbered) > 1 and numbered == [str(k + 1) for k in range(len(numbered))]
        line = _label_and_entries(row, has_row_numbers="1" in header)
        has_entries = any(not _is_word(cell) for cell in line.entries if cell)
        if not lines and (counts_up or (not has_entries and len(filled) > 1 and not numbered)):
            header = filled
        elif has_entries or (header and _names_a_variable(line.label, header, len(lines))):
            lines.append(line)
    return header, lines


def _names_a_variable(label: str, header: list[str], position: int) -> bool:
    """Without a diagonal, the first or the last row of a triangle is a label alone."""
    numbered = _NUMBERED.fullmatch(label)
    return label in header or (numbered is not None and int(numbered[1]) == position + 1)


def _label_and_entries(row: Row, has_row_numbers: bool) -> _Line:
    """Where spaces separate the cells, a label such as "2. Sleep quality" takes several."""
    cells = list(row.cells)
    while not cells[-1]:
        cells.pop()
    is_row_number = re.fullmatch(r"\(?\d+[.)]?", cells[0]) is not None
    starts = is_text(cells[0]) and not _BRACKETED.fullmatch(_STARS.sub("", cells[0]))
    starts = starts and any_number(_STARS.sub("", cells[0])) is None
    end = int(starts or (is_row_number and (has_row_numbers or _is_word(row.cell(1)))))
    while 0 < end < len(cells) and _is_word(cells[end]):
        end += 1
    return _Line(row, " ".join(cells[:end]), cells[end:])


def _is_word(cell: str) -> bool:
    """A mistyped number is no word, so that it is reported where it stands."""
    return is_text(cell) and not re.match(r"[(\[]?[-−–+]?[.,]?\d", cell)


def _is_printed(cell: str) -> bool:
    return bool(is_missing(cell) or _STARS.search(cell) or cell.startswith(("(", "[", ".")))


def _names(labels: list[str], header: list[str]) -> list[str]:
    """The rows' labels without their numbers, or else the header."""
    matches = [match for match in map(_NUMBERED.fullmatch, labels) if match]
    if [int(match[1]) for match in matches] == list(range(1, len(labels) + 1)):
        return [match[2] or match[1] for match in matches]
    return header if not any(labels) and len(header) == len(labels) else labels


def _fill_diagonal(square: list[list[str]], notes: list[str]) -> None:
    """Among correlations, a dash, a blank or a reliability in brackets stands where 1 would."""
    values = [any_number(cell) for j, row in enumerate(square) for cell in row[:j] + row[j + 1 :]]
    if any(abs(value or 0) > 1 for value in values):
        return
    diagonal = [row[j] for j, row in enumerate(square)]
    stand_ins = [is_missing(cell) or bool(_BRACKETED.fullmatch(cell)) for cell in diagonal]
    others = [
        any_number(c) for c, stand_in in zip(diagonal, stand_ins, strict=True) if not stand_in
    ]
    if any(stand_ins) and all(value is not None and 0.5 <= value <= 1 for value in others):
        for j, row in enumerate(square):
            row[j] = "1"
        notes.append("read as correlations, with 1 on the diagonal")
    elif all(re.fullmatch(r"0?[.,][5-9]\d|1([.,]0+)?", c) for c in diagonal) and set(others) != {1}:
        notes.append("read the diagonal as variances; if they are reliabilities, bracket them")
