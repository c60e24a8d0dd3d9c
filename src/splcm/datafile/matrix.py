"""Covariance and correlation matrices: reading one, and recognising one that is given as data.

A matrix may be as a paper prints it: a triangle with stars, numbered columns, and means beside it.
"""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from splcm.datafile.cells import (
    Sheet,
    SheetRow,
    any_number,
    is_missing,
    is_number,
    is_text,
    listed,
    quoted,
)
from splcm.datafile.layout import without_dropped
from splcm.datafile.table import DataTable, ReadOptions, matching
from splcm.datafile.variables import read_variables
from splcm.matrices import Matrix, asymmetric, looks_like_covariance

_STARS = re.compile(r"(?<=[\d)])(\s*[*∗†‡⁎ᵃᵇᶜ]+| ?n\.?s\.?|(?<=[.,]\d\d)[a-c])$")
_BRACKETED = re.compile(r"[(\[].*\d[)\]]")
_NUMBERED = re.compile(r"\(?(\d+)(?:[.):]+\s*|\s+|$)(.*)")
_STATISTIC = re.compile(
    r"m|means?|s\.? ?d\.?|std\.?( ?dev\w*\.?)?|standard deviation|n|α|ω|(cronbach.s )?(alpha|α)"
    r"|min|max|range|skew(ness)?|kurtosis|ave|cr",
    re.IGNORECASE,
)
_LARGEST_PRINTED = 300  # No paper prints more rows, and a larger file would be slow to search.


def read_square(sheet: Sheet, options: ReadOptions, notes: list[str]) -> DataTable:
    """The square table in a sheet, with NaN where it has no entry."""
    sheet = replace(sheet, rows=without_dropped(sheet.rows, options.drop_row, notes))
    # A variable that is left out loses its row too, so every column is read first.
    whole = replace(options, drop=(), columns=(), drop_row=())
    first = sheet.rows[0].cells if sheet.rows else ()
    if not sheet.has_header and (printed := _printed_matrix(sheet.rows, notes)):
        names = [name for name in printed.rows[0].cells if name]
        sheet, whole = printed, replace(whole, header=None, transpose=False, keep=names)
    elif len(first) == len(sheet.rows) and all(map(is_number, first)):
        whole = replace(whole, header=False)  # A first row such as 3, 2, 1 looks like a header.
    table = _matched_by_name(read_variables(sheet, whole, notes), notes)
    rows, columns = table.values.shape
    if rows != columns:
        raise ValueError(f"the matrix is not square: it has {rows} rows and {columns} columns")
    chosen = matching("--columns", options.columns, table.columns) or set(table.columns)
    kept = np.isin(table.columns, list(chosen - matching("--drop", options.drop, table.columns)))
    return table.select_rows(kept).select_columns(kept)


def symmetric(table: DataTable, triangle: str | None) -> DataTable:
    """The whole matrix. With `triangle`, only that triangle is read, and the diagonal is 1."""
    values = table.values
    if triangle:
        values = np.where(np.tri(len(values)), values if triangle == "lower" else values.T, np.nan)
        np.fill_diagonal(values, 1)
    values = _mirrored(values)
    if (faults := np.isnan(values) | asymmetric(values)).any():
        i, j = np.argwhere(faults)[0]
        fault = f"{table.place(i, j)}: the value is missing"
        if not np.isnan(values[i, j]):
            fault = (
                f"the matrix is not symmetric: {table.place(i, j)} holds {values[i, j]:g}, "
                f"but {table.place(j, i)} holds {values[j, i]:g}"
            )
        for name in _triangles_of_correlations(table.values)[:1]:
            fault += f"; if the {name} triangle holds correlations, give --correlations {name}"
        raise ValueError(fault)
    return replace(table, values=np.ascontiguousarray((values + values.T) / 2))


def refuse_printed_matrix(sheet: Sheet, options: ReadOptions) -> None:
    """Refuse a matrix whose stars, ragged rows or means would hide it once it is read as data."""
    rows = sheet.rows
    if 0 < len(rows) <= _LARGEST_PRINTED and abs(max(len(r.cells) for r in rows) - len(rows)) < 20:
        try:
            table = read_square(sheet, options, [])
        except ValueError:
            return
        refuse_matrix(table)


def refuse_matrix(table: DataTable) -> None:
    """Refuse a table that has a cell for each pair of variables, and so holds no observations."""
    table = _matched_by_name(table, [])
    A, p = table.values, len(table.values)
    if p != A.shape[1] or p < 2:
        return
    diagonal, below = np.diag(A), np.tril_indices(p, -1)
    lower, upper, triangles = A[below], A.T[below], _triangles_of_correlations(A)
    is_symmetric = np.allclose(lower, upper, atol=0, equal_nan=True)
    is_triangle = np.isnan(lower).all() != np.isnan(upper).all()
    is_named_alike = [r.label for r in table.rows] == table.columns and is_text(table.columns[0])
    has_diagonal = len(np.unique(diagonal)) == 1 or (p > 3 and diagonal.min() > np.abs(lower).max())
    if looks_like_covariance(_mirrored(A)):
        remedy = "fit it with --from-covariance N, where N is the number of observations"
        if triangles and 0.5 <= diagonal.min() < 1 and diagonal.max() <= 1:
            remedy += f"; if its diagonal holds reliabilities, add --correlations {triangles[0]}"
    elif (
        p > 2
        and triangles
        and (
            is_symmetric or is_triangle or is_named_alike or (has_diagonal and len(triangles) == 2)
        )
    ):
        remedy = (
            f"fit its {triangles[0]} triangle with --from-covariance N --correlations "
            f"{triangles[0]}, where N is the number of observations"
        )
    elif p > 3 and is_symmetric and np.isfinite(lower).any():
        remedy = "complete it, or give the observations that it was computed from"
    else:
        return
    raise ValueError(
        f"this {p} by {p} table looks like a covariance or correlation matrix, not data; {remedy}; "
        "if its rows are observations after all, give --as-is"
    )


def _mirrored(square: Matrix) -> Matrix:
    return np.where(np.isnan(square), square.T, square)


def _triangles_of_correlations(square: Matrix) -> list[str]:
    """Which triangles are complete, lie between −1 and 1, and have fractions in them."""
    below = np.tril_indices(len(square), -1)
    sizes = {"lower": np.abs(square[below]), "upper": np.abs(square.T[below])}
    return [name for name, size in sizes.items() if (size <= 1).all() and (size % 1).any()]


def _matched_by_name(table: DataTable, notes: list[str]) -> DataTable:
    """If the rows are named after most of the columns, those columns in the order of the rows."""
    labels = [row.label for row in table.rows]
    position = {name: j for j, name in enumerate(table.columns) if not name.isdecimal()}
    is_matched = len(set(labels) & position.keys()) == len(labels) > max(2, len(position) / 2)
    if not is_matched or labels == table.columns:
        return table
    if others := [quoted(name) for name in table.columns if name not in labels]:
        notes.append(f"columns set aside, as no row has their names: {listed(others)}")
    return replace(table, values=table.values[:, [position[x] for x in labels]], columns=labels)


class _Line(NamedTuple):
    row: SheetRow
    label: str
    entries: list[str]


def _printed_matrix(rows: list[SheetRow], notes: list[str]) -> Sheet | None:
    """A printed matrix as a sheet with a header and a cell for each entry, or else None."""
    if len(rows) > _LARGEST_PRINTED or _has_numbers_for_names(rows):
        return None
    header, lines = _split(rows)
    labels = [line.label for line in lines]
    extra = [name for name in header if _STATISTIC.fullmatch(name) and name not in labels]
    names = [name for name in header if name not in extra]
    last_name = max((header.index(name) for name in names), default=0)
    leading = sum(header.index(name) < last_name for name in extra)
    lines = [line for line in lines if line.label in header or not _STATISTIC.fullmatch(line.label)]
    # A lower triangle without a diagonal may leave out the first variable's empty row.
    if lines and names[-len(lines) :][1:] == labels[:-1] != [] and names[-1] != labels[-1]:
        first = names[-len(lines)]
        if len(lines[0].entries) == 1 and lines[0].entries != ["1"]:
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
    return Sheet([SheetRow(0, variables), *body], has_header=True)


def _has_numbers_for_names(rows: list[SheetRow]) -> bool:
    """Whether both margins have the same numbers, other than a paper's 1, 2, 3."""
    margin = [row.cells[0] for row in rows[1:]]
    if not margin or margin == [str(k + 1) for k in range(len(margin))]:
        return False
    return list(rows[0].cells[-len(margin) :]) == margin and all(map(str.isdecimal, margin))


def _split(rows: list[SheetRow]) -> tuple[list[str], list[_Line]]:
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
    """Whether a row without entries belongs to the matrix, as one at a triangle's tip does."""
    numbered = _NUMBERED.fullmatch(label)
    return label in header or (numbered is not None and int(numbered[1]) == position + 1)


def _label_and_entries(row: SheetRow, has_row_numbers: bool) -> _Line:
    """Split a row after its label. One such as "2. Sleep quality" may take several cells."""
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
    """Among correlations, put 1 for a dash, a blank or a bracketed reliability on the diagonal."""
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
