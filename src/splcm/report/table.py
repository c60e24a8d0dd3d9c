"""A table of plain text, the numbers in it, and its form in CSV, Markdown, LaTeX and a terminal.

Its form in HTML is the macro `table` in templates/parts.html.
"""

import io
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self, TypeVar

import pandas as pd

from splcm.atomic import atomic_path, write_text
from splcm.report import escape
from splcm.report.outputs import TABLE_FORMATS
from splcm.study.asking.design import MetricEntry
from splcm.text import csv_cell, printable, without_math_marks, write_rows

T = TypeVar("T")

UNDEFINED, ABSENT = "undefined", "–"
# A page has room for this many columns of values, or for fewer if a value has _WIDE characters.
_COLUMNS, _WIDE_COLUMNS, _WIDE = 9, 6, 10
_LINES, _HEADING_LINES = 42, 4  # of a page in LaTeX, and of a panel's headings and rules


@dataclass(frozen=True)
class Cell:
    """One entry. Its `marks` are a superscript. Only HTML shows its `detail` and its `colour`."""

    text: str
    bold: bool = False
    marks: str = ""
    detail: str = ""
    colour: str = ""


@dataclass(frozen=True)
class Column:
    """Neighbouring columns with the same `group` share a heading. Numeric columns align right."""

    name: str
    group: str = ""
    numeric: bool = True

    @property
    def title(self) -> str:
        return f"{self.group}: {self.name}" if self.group else self.name


@dataclass(frozen=True)
class Row:
    """A rule is drawn above a row that starts a `block`, and a lighter one if it is set `apart`."""

    cells: Sequence[Cell | str]
    block: bool = False
    apart: bool = False

    def __iter__(self) -> Iterator[Cell]:
        return (Cell(cell) if isinstance(cell, str) else cell for cell in self.cells)


@dataclass(frozen=True)
class Table:
    """A table whose first `stub` columns name its rows.

    The rows of a block have the same text in the first `shared` columns, so it is printed once.
    """

    caption: str
    columns: Sequence[Column]
    rows: Sequence[Row]
    note: str = ""
    stub: int = 0
    shared: int = 0

    @property
    def groups(self) -> list[tuple[str, int]]:
        """The upper headings with the number of columns under each; empty if there are none."""
        names = [column.group for column in self.columns]
        spans = [(name, len(list(run))) for name, run in itertools.groupby(names)]
        return spans if any(names) else []

    def printed_rows(self) -> Iterator[Row]:
        """The rows, with the shared text left out of all but the first row of each block."""
        for index, row in enumerate(self.rows):
            blanks = self.shared if index and not row.block else 0
            yield replace(row, cells=[*[""] * blanks, *row.cells[blanks:]])

    def panels(self) -> list[Self]:
        """Divide the columns into tables that fit the width of a page. Each repeats the stub."""
        groups = self._value_groups()
        if not self.stub or not groups:
            return [self]
        is_wide = any(len(c.text) >= _WIDE for row in self.rows for c in list(row)[self.stub :])
        limit = _WIDE_COLUMNS if is_wide else _COLUMNS
        pieces = [piece for group in groups for piece in _chunks(group, limit)]
        runs = _chunks(pieces, limit // max(map(len, pieces)))
        return [self._with_columns([index for piece in run for index in piece]) for run in runs]

    def without_constants(self) -> tuple[Self, list[str]]:
        """Replace each group of columns that says the same in every cell by a sentence."""
        kept, sentences = [], []
        for group in self._value_groups():
            cells = [cell for row in self.rows for j, cell in enumerate(row) if j in group]
            texts = {cell.text for cell in cells} - {ABSENT}
            name = self.columns[group[0]].group
            is_marked = any(set(cell.marks) - {"†"} for cell in cells)
            if name and len(cells) > 1 and len(texts) == 1 and not is_marked:
                sentences.append(f"{name} is {texts.pop()} throughout.")
            else:
                kept += group
        table = self._with_columns(kept)
        return table if kept else replace(table, rows=[]), sentences

    def _value_groups(self) -> list[list[int]]:
        """The positions of the columns after the stub, with a list for each upper heading."""
        positions = range(self.stub, len(self.columns))
        return [
            list(run) for _, run in itertools.groupby(positions, lambda j: self.columns[j].group)
        ]

    def _with_columns(self, positions: Sequence[int]) -> Self:
        """The stub and these columns, without the rows that have no value in them."""
        kept = [*range(self.stub), *positions]
        rows, starts_block = [], False
        for row in self.rows:
            starts_block |= row.block
            if any(row.cells[j] != ABSENT for j in positions):
                rows.append(Row([row.cells[j] for j in kept], starts_block, row.apart))
                starts_block = False
        return replace(self, columns=[self.columns[j] for j in kept], rows=rows)


def listing(
    caption: str, names: Sequence[str], rows: Sequence[Sequence[Cell | str]], text: int
) -> Table:
    """A plain table whose first `text` columns align left."""
    columns = [Column(name, numeric=index >= text) for index, name in enumerate(names)]
    return Table(caption, columns, [Row(row) for row in rows])


def number(value: float, decimals: int = 2, sign: str = "-") -> str:
    """The value as a table shows it. With the `sign` "+", positive values show their sign too."""
    if not math.isfinite(value):
        return UNDEFINED
    return f"{value:{sign}z.{decimals}{'f' if abs(value) < 1e4 else 'e'}}"


def score(value: float, metric: MetricEntry, scale: float | None = None, sign: str = "-") -> str:
    """A metric's value. As in the paper, rates have three decimals and errors two.

    Errors get more where `scale`, by default the value itself, would keep fewer than two digits.
    """
    if metric.rate:
        return number(value, 3, sign)
    if not metric.better and math.isfinite(value):  # a tuning value, which may be a whole number
        return f"{value:{sign}.3g}" if abs(value) < 1000 else number(value, 0, sign)
    scale = abs(value if scale is None else scale)
    if 0 < scale < 1e-4:
        return f"{value:{sign}.1e}"
    return number(value, 1 - math.floor(math.log10(scale)) if 0 < scale < 0.1 else 2, sign)


def write_table(table: Table, stem: Path) -> None:
    """Write `stem`.csv, `stem`.md and `stem`.tex."""
    texts = to_csv(table), to_markdown(table), to_latex(table, f"tab:{stem.name}")
    for suffix, text in zip(TABLE_FORMATS, texts, strict=True):
        write_text(stem.with_name(f"{stem.name}.{suffix}"), text)


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write a data frame whole, with no index and no cell that a spreadsheet would run."""
    safe = frame.rename(columns=csv_cell)
    for name in safe.select_dtypes(exclude=["number", "bool"]):
        safe[name] = safe[name].map(lambda cell: csv_cell(cell) if isinstance(cell, str) else cell)
    with atomic_path(path) as temporary:
        safe.to_csv(temporary, index=False, lineterminator="\n")


def to_csv(table: Table) -> str:
    """Bold type and marks go in a last column, so that the numbers stay numbers."""

    def marks(row: Row) -> str:
        return "; ".join(
            f"{column.title}: " + f"{'best' if cell.bold else ''} {cell.marks}".strip()
            for column, cell in zip(table.columns, row, strict=True)
            if cell.bold or cell.marks
        )

    lines = [[column.title for column in table.columns] + ["marks"]]
    lines += [[cell.text for cell in row] + [marks(row)] for row in table.rows]
    if not any(line[-1] for line in lines[1:]):
        lines = [line[:-1] for line in lines]
    buffer = io.StringIO()
    write_rows(buffer, lines)
    return without_math_marks(buffer.getvalue())


def to_text(table: Table) -> str:
    """Aligned columns for a terminal, without upper headings. A star stands for bold type."""
    columns = []
    for column, *cells in zip(table.columns, *table.printed_rows(), strict=True):
        marks = [f"{'*' if cell.bold else ''}{cell.marks}" for cell in cells]
        hanging = max(map(len, marks), default=0)  # marks hang to the right of aligned digits
        texts = [printable(text) for text in (column.name, *(cell.text for cell in cells))]
        width = max(map(len, texts))
        align = str.rjust if column.numeric else str.ljust
        pairs = zip(texts, ["", *marks], strict=True)
        columns.append([align(text, width) + mark.ljust(hanging) for text, mark in pairs])
    lines = "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))
    paragraphs = filter(None, [table.caption, lines, table.note])
    return printable(without_math_marks("\n\n".join(paragraphs)))


def to_markdown(table: Table) -> str:
    def show(cell: Cell) -> str:
        text = escape.markdown(cell.text)
        marks = f"<sup>{escape.markdown(cell.marks)}</sup>" if cell.marks else ""
        return (f"**{text}**" if cell.bold else text) + marks

    def heading(column: Column) -> str:
        return "<br>".join(escape.markdown(part) for part in (column.group, column.name) if part)

    def pipes(panel: Table) -> str:
        lines = [
            [heading(column) for column in panel.columns],
            ["--:" if column.numeric else ":--" for column in panel.columns],
            *([show(cell) for cell in row] for row in panel.printed_rows()),
        ]
        return "\n".join(f"| {' | '.join(line)} |" for line in lines)

    caption, note = escape.markdown(table.caption), escape.markdown(table.note)
    return "\n\n".join(filter(None, [caption, *map(pipes, table.panels()), note])) + "\n"


def to_latex(table: Table, label: str = "") -> str:
    """The panels one below the other, under one caption. It needs booktabs.

    With graphicx too, a wide panel shrinks to the width of the text. A float cannot cross pages, so
    a table that is longer than a page does not float, and stands where it is input.
    """
    pieces = [piece for panel in table.panels() for piece in _pages(panel)]
    begin, end = r"\begin{table}[htbp]\centering", r"\end{table}"
    if sum(len(piece.rows) + _HEADING_LINES for piece in pieces) > _LINES:
        begin = r"\begin{center}\expandafter\def\csname @captype\endcsname{table}"
        end = r"\end{center}"
    caption = rf"\caption{{{escape.latex(f'{table.caption} {table.note}')}}}"
    lines = [
        begin + r"\small",
        r"\providecommand{\resizebox}[3]{#3}",
        caption + (rf"\label{{{label}}}" if label else "") + r"\nopagebreak\smallskip",
        "\n\\par\\medskip\n".join(map(_tabular, pieces)),
        end,
    ]
    return "\n".join(lines) + "\n"


def _pages(panel: Table) -> list[Table]:
    """Divide the rows into tables that fit the height of a page, between blocks where possible."""
    room = _LINES - _HEADING_LINES
    starts = [0, *(index for index, row in enumerate(panel.rows) if row.block and index)]
    blocks = [panel.rows[i:j] for i, j in itertools.pairwise([*starts, len(panel.rows)])]
    pieces = [piece for block in blocks for piece in _chunks(block, room)]
    runs = _chunks(pieces, room // max(1, *map(len, pieces)))
    return [replace(panel, rows=[row for piece in run for row in piece]) for run in runs]


def _tabular(panel: Table) -> str:
    def show(cell: Cell) -> str:
        text = escape.latex(cell.text)
        marks = rf"\textsuperscript{{{escape.latex(cell.marks)}}}" if cell.marks else ""
        if len(cell.marks) == 1:  # it hangs in the margin, so that the digits stay aligned
            marks = rf"\rlap{{{marks}}}"
        return (rf"\textbf{{{text}}}" if cell.bold else text) + marks

    def line(cells: Sequence[str]) -> str:
        return " & ".join(cells) + r" \\"

    alignment = "".join("r" if column.numeric else "l" for column in panel.columns)
    lines = [
        r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\toprule",
    ]
    if panel.groups:
        ends = itertools.accumulate(width for _, width in panel.groups)
        spans = [rf"\multicolumn{{{w}}}{{c}}{{{escape.latex(name)}}}" for name, w in panel.groups]
        rules = [
            rf"\cmidrule(lr){{{end - width + 1}-{end}}}"
            for (name, width), end in zip(panel.groups, ends, strict=True)
            if name
        ]
        lines += [line(spans), " ".join(rules)]
    lines.append(line([escape.latex(column.name) for column in panel.columns]))
    for index, row in enumerate(panel.printed_rows()):
        if row.block or index == 0:
            lines.append(r"\midrule")
        elif row.apart:
            lines.append(r"\addlinespace")
        lines.append(line([show(cell) for cell in row]))
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}}"])


def _chunks(items: Sequence[T], limit: int) -> list[Sequence[T]]:
    """Divide the items into as few runs of at most `limit` as possible, of about equal length."""
    if not items:
        return [items]
    size = math.ceil(len(items) / math.ceil(len(items) / limit))
    return [items[start : start + size] for start in range(0, len(items), size)]
