"""The table with which the report opens, as a picture."""

import itertools
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from splcm.analysis.findings import Findings
from splcm.report import cell_tables
from splcm.report.figure import NO_LAYOUT, WIDTH, text_width, wrapped
from splcm.report.grids import NO_ESTIMATE
from splcm.report.table import Table

# These lengths are in inches, which both axes count from the top left.
_LINE, _PADDING, _MARGIN, _STUB, _HEADING = 0.14, 0.1, 0.08, 2.4, 0.8


def overview(findings: Findings) -> Figure | str:
    """If the columns are too wide, their headings turn upright, and then the table wraps."""
    table = cell_tables.overview(findings)
    if not table.rows:
        return NO_ESTIMATE
    texts = [[wrapped(column.name.replace(" × ", "×"), _HEADING) for column in table.columns]]
    texts += [[wrapped(f"{cell.text} {cell.marks}", _STUB) for cell in row] for row in table.rows]
    widths = _widths(texts)
    is_upright = len(_blocks(table, widths)) > 1 and not table.groups
    if is_upright:
        texts[0] = [wrapped(column.name, _STUB) for column in table.columns]
        widths = np.maximum(_widths(texts[1:]), [_height([text]) for text in texts[0]]).tolist()
    blocks = _blocks(table, widths)

    figure = Figure(layout=NO_LAYOUT)
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set_axis_off()
    width = max(4.6, 2 * _MARGIN + max(sum(widths[j] for j in block) for block in blocks))
    top = _paragraph(axes, f"{findings.partial} {table.caption}".strip(), _MARGIN, width, "black")
    for block in blocks:
        edges = np.cumsum([_MARGIN, *(widths[j] for j in block)])
        top = _groups(axes, [table.columns[j].group for j in block], edges, top)
        top = _headings(axes, table, texts[0], block, edges, top, is_upright)
        top = _rows(axes, table, texts[1:], block, edges, top) + _PADDING
    bottom = _paragraph(axes, table.note, top, width, "0.35")
    figure.set_size_inches(width, bottom)
    axes.set(xlim=(0, width), ylim=(bottom, 0))
    return figure


def _widths(texts: list[list[str]]) -> list[float]:
    """The width of each column. Measuring is slow, so only its longest texts are measured."""
    columns = zip(*texts, strict=True)
    return [text_width(sorted(own, key=len)[-3:]) + 1.2 * _PADDING for own in columns]


def _blocks(table: Table, widths: Sequence[float]) -> list[list[int]]:
    """The columns of each block. Those under one heading stay together if they fit."""
    stub = [j for j, column in enumerate(table.columns) if not column.numeric]

    def fits(columns: list[int]) -> bool:
        return sum(widths[j] for j in columns) <= WIDTH - 2 * _MARGIN

    blocks = [stub]
    values = range(len(stub), len(widths))
    for _, alike in itertools.groupby(values, lambda j: table.columns[j].group):
        group = list(alike)
        for piece in [group] if fits(stub + group) else [[j] for j in group]:
            if blocks[-1] != stub and not fits(blocks[-1] + piece):
                blocks.append(stub)
            blocks[-1] = blocks[-1] + piece
    return blocks


def _height(texts: Sequence[str]) -> float:
    return _LINE * max(text.count("\n") + 1 for text in texts) + _PADDING


def _paragraph(axes: Axes, text: str, top: float, width: float, colour: str) -> float:
    lines = wrapped(text, width)
    axes.text(_MARGIN, top, lines, va="top", color=colour)
    return top + _height([lines]) * bool(text)


def _groups(axes: Axes, names: Sequence[str], edges: np.ndarray, top: float) -> float:
    """The upper headings, each over the columns that share it. Returns where they end."""
    spans = {
        name: (edges[names.index(name)], edges[names.index(name) + names.count(name)])
        for name in filter(None, names)
    }
    if not spans:
        return top
    labels = [wrapped(name, 0.9 * (right - left)) for name, (left, right) in spans.items()]
    bottom = top + _height(labels) - _PADDING / 2
    for label, (left, right) in zip(labels, spans.values(), strict=True):
        axes.text((left + right) / 2, bottom - 0.02, label, ha="center", va="bottom", weight="bold")
        axes.plot([left + 0.04, right - 0.04], [bottom, bottom], color="0.4", linewidth=0.6)
    return bottom


def _headings(
    axes: Axes,
    table: Table,
    texts: list[str],
    block: list[int],
    edges: np.ndarray,
    top: float,
    is_upright: bool,
) -> float:
    """The headings of the columns in `block`. Returns where they end."""
    own = [texts[j] for j in block]
    bottom = top + (text_width(own) + _PADDING if is_upright else _height(own))
    for j, left, right in zip(block, edges, edges[1:], strict=False):
        is_numeric, y = table.columns[j].numeric, bottom - _PADDING / 2
        x, side = ((left + right) / 2, "center") if is_numeric else (left, "left")
        axes.text(x, y, texts[j], ha=side, va="bottom", rotation=90 * (is_upright and is_numeric))
    return bottom


def _rows(
    axes: Axes,
    table: Table,
    texts: list[list[str]],
    block: list[int],
    edges: np.ndarray,
    top: float,
) -> float:
    """The columns in `block` of every row. Returns where they end."""
    boxes, colours = [], []
    for line, cells in zip(texts, map(list, table.rows), strict=True):
        bottom = top + _height([line[j] for j in block])
        for j, left, right in zip(block, edges, edges[1:], strict=False):
            x, side = ((left + right) / 2, "center") if table.columns[j].numeric else (left, "left")
            weight = "bold" if cells[j].bold else "normal"
            axes.text(x, (top + bottom) / 2, line[j], ha=side, va="center", weight=weight)
            if cells[j].colour:
                boxes.append([(left, top), (right, top), (right, bottom), (left, bottom)])
                colours.append(cells[j].colour)
        top = bottom
    axes.add_collection(PolyCollection(boxes, facecolors=colours, edgecolors="white"))
    return top
