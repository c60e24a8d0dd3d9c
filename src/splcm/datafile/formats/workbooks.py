"""Spreadsheets. Their cells are laid out as freely as those of a text file."""

import io
from collections.abc import Sequence

from splcm.datafile.cells import as_cell, count_numbers, spread
from splcm.datafile.formats.parts import choose, reading
from splcm.datafile.sheet import Row, Sheet

_Values = Sequence[Sequence[object]]


def read(content: bytes, kind: str, wanted: str | None, notes: list[str]) -> Sheet:
    with reading(kind):
        book = _xlsx(content) if kind == "xlsx" else _other(content)
    sheets = {name: _rows(values) for name, values in book.items()}
    # A sheet of notes or totals can hold a few numbers too.
    numbers = {
        name: sum(count_numbers(spread(row.cells)) for row in rows) for name, rows in sheets.items()
    }
    return Sheet(sheets[choose("sheet", numbers, wanted, notes)])


def _xlsx(content: bytes) -> dict[str, _Values]:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # Some programs record too small a size.
    return {sheet.title: list(sheet.values) for sheet in book.worksheets}


def _other(content: bytes) -> dict[str, _Values]:
    from python_calamine import load_workbook

    book = load_workbook(io.BytesIO(content))
    return {
        name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        for name in book.sheet_names
    }


def _rows(values: _Values) -> list[Row]:
    width = max(map(len, values), default=0)
    rows = []
    for number, row in enumerate(values, start=1):
        cells = [as_cell(value) for value in row]
        if any(cells):
            rows.append(Row(number, cells + [""] * (width - len(cells)), "row"))
    return rows
