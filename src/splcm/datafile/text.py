"""Reading delimited text: its encoding, its separator, and the cells of its lines."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain, islice
from typing import Any

import numpy as np

from splcm.datafile.cells import LazyCells, Sheet, SheetRow, count_numbers, spread
from splcm.matrices import Matrix

BULK_CELLS = 100_000  # For fewer cells, importing pandas takes longer than it saves.
_NO_DATA = re.compile(r'```|"?sep=.\W*$')  # A Markdown fence, or Excel's line about the separator.
_USUAL_GAPS = ["", "NA", "NaN", "nan", "N/A", "#N/A", "null", "NULL", "."]
_UNICODE = ["utf_16", "utf_16_le", "utf_16_be", "utf_32"]
_CODE_PAGES = ["cp1252", "cp1251", "cp932", "gbk", "cp949", "cp950"]
_NOT_A_TABLE = "this is neither text nor a binary table of a known format; save it as CSV"


def read_text(content: bytes, encoding: str | None, notes: list[str]) -> Sheet:
    lines = _lines(_decode(content, encoding) if encoding else _guess_text(content, notes))
    lines = ["" if _NO_DATA.match(line) else line for line in lines]
    # A spreadsheet that opened a table as a single column saves each line in quotes.
    if all(re.fullmatch(r'("[^"]*")*', line) for line in lines):
        lines = [line[1:-1].replace('""', '"') for line in lines]
    separator = _detect_separator(lines)
    return Sheet(list(_rows(lines, separator)), read_in_bulk=partial(_read_in_bulk, separator))


def _decode(content: bytes, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except LookupError as error:
        raise ValueError(f"there is no encoding called {encoding!r}") from error
    except UnicodeDecodeError as error:
        raise ValueError(
            f"byte {error.start + 1} is not valid {encoding}; give the right --encoding NAME"
        ) from error


def _guess_text(content: bytes, notes: list[str]) -> str:
    """The detector is made for prose, and would take some tables in UTF-8 for Korean."""
    with suppress(UnicodeDecodeError):
        if "\0" not in (text := content.decode("utf-8")):
            return text
    from charset_normalizer import from_bytes

    # A single accent in a line without spaces can give a "mess" of 1, and prose has under 0.2.
    plausible = from_bytes(content, cp_isolation=_UNICODE + _CODE_PAGES, threshold=1.1)
    if not plausible:
        raise ValueError(_NOT_A_TABLE)
    # A table's few accents fit many code pages, of which the Western one is the commonest.
    guess = min(plausible, key=lambda match: (not match.bom, match.encoding != "cp1252"))
    if guess.encoding in _CODE_PAGES:
        notes.append(f"not UTF-8, so read as {guess.encoding} (--encoding NAME sets another)")
    return str(guess)


def _lines(text: str) -> list[str]:
    if "\0" in text or re.search(r"[\x01-\x08]", text[:2000]):
        raise ValueError(_NOT_A_TABLE)
    text = text.lstrip("\ufeff").rstrip("\x1a\r\n")  # Old Windows programs end with Ctrl-Z.
    return (re.sub("\r\n?", "\n", text) if "\r" in text else text).split("\n")


def _detect_separator(lines: list[str]) -> str:
    """The separator that gives the most numbers. A tie goes to the one that gives fewer cells."""
    # The stars of a printed matrix would hide its numbers.
    sample = [
        line[:1000].replace("*", "") for line in spread([line for line in lines if line.strip()])
    ]

    def split(separator: str) -> list[list[str]]:
        return [_split([line], separator) for line in sample]

    def score(separator: str) -> tuple[int, int]:
        cells = [cell for row in split(separator) for cell in row]
        return count_numbers(cells), -len(cells)

    # These never occur inside a number or between words, as commas and spaces do.
    for separator in "\t;|":
        if 2 * sum(count_numbers(row) >= 2 for row in split(separator)) > len(sample):
            return separator
    return max(",;\t| ", key=score)


class _Line(LazyCells):
    """The cells of a line, which is split only when a cell in its middle is needed.

    `head` holds the first cells, up to the last one in quotes. The others begin at `start`.
    """

    __slots__ = ("head", "separator", "split", "start", "text", "width")

    def __init__(self, text: str, head: Sequence[str], start: int, separator: str) -> None:
        self.text, self.head, self.start, self.separator = text, head, start, separator
        self.width = len(head) + text.count(separator, start) + 1
        self.split: Sequence[str] = ()

    def __getitem__(self, index: Any) -> Any:
        if index == 0:  # Every row is asked for its label.
            return self.head[0]
        if self.split and isinstance(index, int) and index >= len(self.head):
            return self.split[index - len(self.head)].strip()
        return super().__getitem__(index)

    def __len__(self) -> int:
        return self.width

    def cell(self, j: int) -> str:
        if j < len(self.head):
            return self.head[j]
        if j == self.width - 1:
            return self.text[self.text.rfind(self.separator) + 1 :].strip()
        self.split = self.split or self.text[self.start :].split(self.separator)
        return self.split[j - len(self.head)].strip()


def _rows(lines: list[str], separator: str) -> Iterator[SheetRow]:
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
            cells = _Line(line, _split([line[:end]], separator, number), end + 1, separator)
        else:  # A quoted cell may go on in the next lines.
            following = chain([line], (text for _, text in numbered))
            cells = _split((f"{text}\n" for text in following), separator, number)
            # A name may have a line break in it, but a cell must not swallow rows of data.
            swallowed = (text for cell in cells for text in cell.splitlines()[1:])
            if any(count_numbers(text.split(separator)) >= 2 for text in swallowed):
                raise ValueError(f"line {number}: a quotation mark is never closed")
        if (cells and cells[0]) or any(cells):
            yield SheetRow(number, cells)


def _split(lines: Iterable[str], separator: str, number: int = 1) -> list[str]:
    """The cells of the first row. It takes further lines only while a quotation is open."""
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    try:
        cells = next(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise ValueError(f"line {number}: {error}; is a quotation mark left open?") from error
    return [cell.strip() for cell in cells]


class _Stream(io.TextIOBase):
    """Lines as a file for pandas. Joining them all first would cost as much as parsing them."""

    def __init__(self, lines: Iterator[str]) -> None:
        self.lines = lines

    def read(self, size: int | None = -1) -> str:
        return "\n".join([*islice(self.lines, 50), ""])


def _read_in_bulk(
    separator: str, rows: list[SheetRow], positions: list[int], decimal: str, missing: Sequence[str]
) -> Matrix | None:
    """The numbers of a large table, parsed by pandas. None if it is small or has unusual cells."""
    if len(rows) * len(positions) < BULK_CELLS or decimal == separator:
        return None
    import pandas as pd

    def as_text(cells: Sequence[str]) -> str:
        if isinstance(cells, _Line):
            return cells.text
        return separator.join('"' + cell.replace('"', '""') + '"' for cell in cells)

    # Skipping spaces makes pandas half as slow again, so it does so only where there are some.
    is_padded = any(f"{separator} " in as_text(row.cells) for row in spread(rows))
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
        )
    except ValueError:
        return None
    are_numbers = all(dtype.kind in "if" for dtype in frame.dtypes)
    return frame.to_numpy(np.float64) if are_numbers and len(frame) == len(rows) else None
