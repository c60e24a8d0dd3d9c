"""From the bytes of a text file or a workbook to rows of cells."""

import codecs
import csv
import gzip
import io
import re
import sys
import warnings
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from splcm.datafile.cells import count_numbers, listed, quoted, spread
from splcm.datafile.options import ReadOptions

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    "utf-8": (codecs.BOM_UTF8,),
}
_NON_LATIN_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gbk", "cp949", "cp950"]
_NOT_A_TABLE = "this is neither a text table nor an xlsx workbook; save it as CSV or xlsx"


class Row(NamedTuple):
    """A row that is not empty. `number` is its line in a text file, or its row in a sheet."""

    number: int
    cells: list[str]
    unit: str = "line"

    @property
    def place(self) -> str:
        return f"{self.unit} {self.number}"


def read_rows(path: str | Path, options: ReadOptions, notes: list[str]) -> list[Row]:
    """The kind of file is told from its content, so that standard input needs no name."""
    content = sys.stdin.buffer.read() if path == "-" else Path(path).read_bytes()
    if content.startswith(b"\x1f\x8b"):
        try:
            content = gzip.decompress(content)
        except (OSError, EOFError, zlib.error) as error:
            raise ValueError(f"the gzip file is damaged: {error}") from error
    if content.startswith(b"PK\x03\x04"):
        return _workbook_rows(content, options.sheet, notes)
    if options.sheet is not None:
        raise ValueError("--sheet was given, but this is not an xlsx workbook")
    return _text_rows(_decode(content, options.encoding, notes))


def _decode(content: bytes, encoding: str | None, notes: list[str]) -> str:
    encoding = encoding or _detect_encoding(content, notes)
    try:
        text = content.decode(encoding)
    except LookupError as error:
        raise ValueError(f"there is no encoding called {encoding!r}") from error
    except UnicodeDecodeError as error:
        raise ValueError(
            f"byte {error.start + 1} is not valid {encoding}; name the encoding with --encoding"
        ) from error
    text = text.strip("\ufeff\x1a")  # Old Windows programs end a file with Ctrl-Z.
    if re.search(r"[\x00-\x08]", text):
        raise ValueError(_NOT_A_TABLE)
    return text


def _detect_encoding(content: bytes, notes: list[str]) -> str:
    for encoding, marks in _BYTE_ORDER_MARKS.items():
        if content.startswith(marks):
            return encoding
    if b"\0" in content:  # Without a mark, UTF-16 shows as a zero beside each digit.
        for encoding, high_bytes in ("utf-16-le", content[1::2]), ("utf-16-be", content[::2]):
            if high_bytes.count(0) > 0.8 * len(high_bytes):
                return encoding
        raise ValueError(_NOT_A_TABLE)
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        encoding = _guess_code_page(content)
        notes.append(f"not UTF-8, so read as {encoding} (--encoding sets another)")
        return encoding
    return "utf-8"


def _guess_code_page(content: bytes) -> str:
    """A few accents are too little for a detector, so it is asked only about whole words."""
    if not re.search(rb"[\x80-\xff]{4}", content):
        return "cp1252"
    from charset_normalizer import from_bytes

    lines = b"\n".join(line for line in content.splitlines() if not line.isascii())
    guess = from_bytes(lines, cp_isolation=_NON_LATIN_CODE_PAGES).best()
    return guess.encoding if guess else "cp1252"


def _text_rows(text: str) -> list[Row]:
    lines = [
        "\n" if re.match(r'```|"?sep=.\W*$', line) else line  # A code fence; Excel's hint.
        for line in io.StringIO(text, newline=None)
    ]
    # A spreadsheet that opened a table as a single column saves each line in quotes.
    if all(re.fullmatch(r'("[^"]*")*\n?', line) for line in lines):
        lines = [line.strip()[1:-1].replace('""', '"') + "\n" for line in lines]
    separator = _detect_separator(lines)
    reader = _split(lines, separator)
    rows, number = [], 1
    for cells, lines_read in reader:
        if lines_read > number:
            _check_quote_closes(cells, separator, number)
        if any(cells):
            rows.append(Row(number, cells))
        number = lines_read + 1
    return rows


def _split(lines: Iterable[str], separator: str) -> Iterator[tuple[list[str], int]]:
    """Each row's cells, with the number of lines read so far."""
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            yield [cell.strip() for cell in cells], reader.line_num
            start = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"line {start}: {error}; is a quotation mark left open?") from error


def _check_quote_closes(cells: list[str], separator: str, number: int) -> None:
    """A name may have a line break in it, but a cell must not swallow rows of data."""
    swallowed = (line for cell in cells for line in cell.splitlines()[1:])
    if any(count_numbers(line.split(separator)) >= 2 for line in swallowed):
        raise ValueError(f"line {number}: a quotation mark is never closed")


def _detect_separator(lines: list[str]) -> str:
    """The separator that uncovers the most numbers, and then the fewest other cells."""
    sample = [line[:1000] for line in spread([line for line in lines if line.strip()])]

    def split(separator: str) -> list[list[str]]:
        return [cells for line in sample for cells, _ in _split([line], separator)]

    def score(separator: str) -> tuple[int, int]:
        cells = [cell for row in split(separator) for cell in row]
        return count_numbers(cells), -len(cells)

    # These never occur inside a number or between words, as commas and spaces do.
    for separator in "\t;|":
        if 2 * sum(count_numbers(row) >= 2 for row in split(separator)) > len(sample):
            return separator
    return max(",;\t| ", key=score)


def _workbook_rows(content: bytes, sheet: str | None, notes: list[str]) -> list[Row]:
    sheets = _read_sheets(content)
    if sheet is not None:
        if sheet not in sheets:
            names = listed([quoted(name) for name in sheets])
            raise ValueError(f"there is no sheet {quoted(sheet)}; the sheets are {names}")
        return sheets[sheet]

    def numbers(name: str) -> int:
        return sum(count_numbers(spread(row.cells)) for row in sheets[name])

    # A sheet of notes or totals can hold a few numbers too.
    counts = {name: numbers(name) for name in sheets}
    sheet = next(name for name in sheets if 4 * counts[name] >= max(counts.values()))
    if len(sheets) > 1:
        notes.append(f"read sheet {quoted(sheet)} of {len(sheets)} (--sheet picks another)")
    return sheets[sheet]


def _read_sheets(content: bytes) -> dict[str, list[Row]]:
    import openpyxl

    try:
        # openpyxl warns about styles and extensions, which do not concern the values.
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            values = {}
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # Some programs record too small a size.
                values[sheet.title] = list(sheet.values)
    except Exception as error:  # A damaged archive fails in many ways, with no common base class.
        raise ValueError("this is not a readable xlsx workbook; save it as xlsx or CSV") from error
    return {name: _sheet_rows(rows) for name, rows in values.items()}


def _sheet_rows(values: list[tuple[object, ...]]) -> list[Row]:
    width = max(map(len, values), default=0)
    rows = []
    for number, row in enumerate(values, start=1):
        cells = ["" if value is None else str(value).strip() for value in row]
        if any(cells):
            rows.append(Row(number, cells + [""] * (width - len(cells)), "row"))
    return rows
