"""Delimited text."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, islice
from typing import Any

import numpy as np

from splcm.datafile.cells import LazyCells, count_numbers, spread
from splcm.datafile.formats.encoding import decode_lines
from splcm.datafile.sheet import Row, Sheet
from splcm.matrices import Matrix

BULK_CELLS = 100_000  # For fewer, importing pandas takes longer than it saves.
_NO_DATA = re.compile(r'```|"?sep=.\W*$')  # A code fence; Excel's hint.
_USUAL_GAPS = ["", "NA", "NaN", "nan", "N/A", "#N/A", "null", "NULL", "."]


def read(content: bytes, encoding: str | None, notes: list[str]) -> Sheet:
    lines = [
        "" if _NO_DATA.match(line) else line for line in decode_lines(content, encoding, notes)
    ]
    # A spreadsheet that opened a table as a single column saves each line in quotes.
    if all(re.fullmatch(r'("[^"]*")*', line) for line in lines):
        lines = [line[1:-1].replace('""', '"') for line in lines]
    separator = _detect_separator(lines)
    return Sheet(list(_rows(lines, separator)), read_in_bulk=partial(_read_in_bulk, separator))


class _Line(LazyCells):
    """The cells of a line: a few at its `head`, and from `start` on the rest, split late."""

    __slots__ = ("head", "separator", "split", "start", "text", "width")

    def __init__(self, text: str, head: Sequence[str], start: int, separator: str) -> None:
        self.text, self.head, self.start, self.separator = text, head, start, separator
        self.width = len(head) + text.count(separator, start) + 1
        self.split: Sequence[str] = ()

    def __getitem__(self, index: Any) -> Any:
        if index == 0:  # The commonest by far.
            return self.head[0]
        if self.split and isinstance(index, int) and index >= len(self.head):
            return self.split[index - len(self.head)].strip()
        return super().__getitem__(index)

    def __len__(self) -> int:
        return self.width

    def cell(self, j: int) -> str:
        if j < len(self.head):
            return self.head[j]
        # Every row is asked for its first and last cells, and only a few for the rest.
        if j == self.width - 1:
            return self.text[self.text.rfind(self.separator) + 1 :].strip()
        self.split = self.split or self.text[self.start :].split(self.separator)
        return self.split[j - len(self.head)].strip()


def _rows(lines: list[str], separator: str) -> Iterator[Row]:
    numbered = enumerate(lines, start=1)
    for number, line in numbered:
        if separator == " ":
            line = " ".join(line.split()) if "  " in line or "\t" in line else line.strip()
        last_quote = line.rfind('"')
        end = line.find(separator, last_quote + 1)
        cells: Sequence[str]
        if end > 0 and last_quote < 0:
            cells = _Line(line, (line[:end].strip(),), end + 1, separator)
        elif end > 0 and line.count('"', 0, end) % 2 == 0:
            head, _ = next(_split([line[:end]], separator, number))
            cells = _Line(line, head, end + 1, separator)
        else:  # A quoted cell may go on in the next lines.
            following = chain([line], (text for _, text in numbered))
            cells, count = next(_split((f"{text}\n" for text in following), separator, number))
            if count > 1:
                _check_quote_closes(cells, separator, number)
        if (cells and cells[0]) or any(cells):
            yield Row(number, cells)


class _Stream(io.TextIOBase):
    """Lines as a file, a few at a time: a copy of them all costs as much as parsing them."""

    def __init__(self, lines: Iterator[str]) -> None:
        self.lines = lines

    def read(self, size: int | None = -1) -> str:
        batch = list(islice(self.lines, 50))
        return "\n".join([*batch, ""])


def _read_in_bulk(
    separator: str, rows: list[Row], positions: list[int], decimal: str, missing: Sequence[str]
) -> Matrix | None:
    """The numbers of a large table by pandas, if all are plainly written."""
    if len(rows) * len(positions) < BULK_CELLS or decimal == separator:
        return None
    import pandas as pd

    def as_text(cells: Sequence[str]) -> str:
        if isinstance(cells, _Line):
            return cells.text
        return separator.join('"' + cell.replace('"', '""') + '"' for cell in cells)

    # Allowing for padding costs half as much again.
    is_padded = any(f"{separator} " in as_text(row.cells) for row in spread(rows))
    # Before 3.1, pandas' default parser can be off in the last digit.
    is_exact = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
    try:
        frame = pd.read_csv(
            _Stream(as_text(row.cells) for row in rows),
            sep=separator,
            decimal=decimal,
            names=range(max(len(row.cells) for row in rows)),
            usecols=positions,
            low_memory=len(rows) > len(positions),  # Chunks only slow a wide table.
            na_values=[*_USUAL_GAPS, *missing],
            keep_default_na=False,
            skipinitialspace=is_padded,
            **({} if is_exact else {"float_precision": "round_trip"}),
        )
    except ValueError:
        return None
    are_numbers = all(dtype.kind in "if" for dtype in frame.dtypes)
    return frame.to_numpy(np.float64) if are_numbers and len(frame) == len(rows) else None


def _split(lines: Iterable[str], separator: str, start: int = 1) -> Iterator[tuple[list[str], int]]:
    """Each row's cells, with the number of lines read so far."""
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            yield [cell.strip() for cell in cells], reader.line_num
    except csv.Error as error:
        raise ValueError(f"line {start}: {error}; is a quotation mark left open?") from error


def _check_quote_closes(cells: list[str], separator: str, number: int) -> None:
    """A name may have a line break in it, but a cell must not swallow rows of data."""
    swallowed = (line for cell in cells for line in cell.splitlines()[1:])
    if any(count_numbers(line.split(separator)) >= 2 for line in swallowed):
        raise ValueError(f"line {number}: a quotation mark is never closed")


def _detect_separator(lines: list[str]) -> str:
    """The separator that uncovers the most numbers, and then the fewest other cells."""
    # The stars of a printed matrix would hide its numbers.
    sample = [
        line[:1000].replace("*", "") for line in spread([line for line in lines if line.strip()])
    ]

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
