"""What all figures share: their look, their panels and legends, and saving them."""

import itertools
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from splcm.analysis.findings import Findings
from splcm.atomic import atomic_path
from splcm.report.escape import mathtext
from splcm.report.outputs import FIGURE_FORMATS
from splcm.text import split_math

_STYLE = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.axisbelow": True,
    "grid.color": "0.9",
    "grid.linewidth": 0.6,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "axes.titley": 1.0,  # or Matplotlib measures each axis to place the title
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
    "figure.labelsize": 10,
    "figure.titlesize": 10,
    "figure.dpi": 150,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
}

# The colours of the paper's ROC figure, and two more. Dashes and symbols tell them apart in grey.
_PAPER_LINES: dict[str, tuple[str, Any]] = {
    "sample": ("#8c8c8c", (0, (8, 3))),
    "soft": ("#000000", ":"),
    "spcov": ("#12992b", "-."),
    "proxcov": ("#1546e0", (0, (6, 1.5, 1, 1.5, 1, 1.5))),
    "pendual": ("#e69f00", (0, (2, 3))),
    "splcm": ("#e01b1b", "--"),
    "splcm_oracle": ("#e01b1b", "-"),
}
_PAPER_MARKERS = dict(zip(_PAPER_LINES, "XvD^Pos", strict=True))
_OTHER_COLOURS = ("#7b3294", "#00a5b5", "#8c510a", "#e55fb0", "#8a9a00", "#1b3a5c")
_OTHER_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))  # with the colours, thirty looks


MAX_METHODS = 30
NO_LAYOUT: Any = "none"  # for figures that place their own axes; the stubs lack this value
_LEAST_WIDTH = 6.5


class Margins(NamedTuple):
    """The inches beside and between the panels, above and below each, and below the `last` row."""

    left: float = 0.55
    right: float = 0.2
    between: float = 0.55
    above: float = 0.45
    below: float = 0.3
    last: float = 0.0


def style() -> Any:
    """A context, or a decorator, in which to draw and save. It overrides a user's matplotlibrc."""
    return matplotlib.style.context(["default", _STYLE])


def method_lines(names: Iterable[str]) -> dict[str, dict[str, Any]]:
    """`color` and `linestyle` for each method: the paper's where it has them."""
    others = zip(itertools.cycle(_OTHER_COLOURS), itertools.cycle(_OTHER_DASHES))
    pairs = {name: _PAPER_LINES.get(name) or next(others) for name in names}
    return {name: {"color": colour, "linestyle": line} for name, (colour, line) in pairs.items()}


def method_markers(names: Iterable[str]) -> dict[str, str]:
    others = itertools.cycle("<>p*hdH")
    return {name: _PAPER_MARKERS.get(name) or next(others) for name in names}


def save_figure(figure: Figure, stem: Path) -> None:
    """Write `stem`.png and `stem`.pdf. The same figure gives the same bytes."""
    with style():
        # A ligature would make the PDF embed its font twice, which takes as long as the drawing.
        for text in figure.findobj(Text) if hasattr(Text, "set_fontfeatures") else ():
            text.set_fontfeatures(["-liga"])
        for suffix in FIGURE_FORMATS:
            with atomic_path(stem.with_name(f"{stem.name}.{suffix}")) as temporary:
                figure.savefig(
                    temporary, metadata={"CreationDate": None} if suffix == "pdf" else {}
                )
            # Laying out costs more than drawing, so the second format reuses the first's layout.
            # The engine "none" would leave a placeholder, for which Matplotlib draws twice.
            with matplotlib.rc_context({"figure.constrained_layout.use": False}):
                figure.set_layout_engine(None)


def panels(
    count: int,
    across: int,
    size: tuple[float, float],
    *,
    margins: Margins = Margins(),  # noqa: B008 (it is immutable)
    entries: Iterable[tuple[Artist, str]] = (),
    xlabel: str = "",
    ylabel: str = "",
) -> tuple[Figure, list[Axes]]:
    """A figure with `count` panels of `size` inches, under a legend of `entries`.

    The margins are given because Matplotlib's automatic layout takes longer than the drawing.
    """
    across = min(across, count)
    down, (width, height) = math.ceil(count / across), size
    left = margins.left + 0.25 * bool(ylabel)
    below = margins.below + margins.last + 0.25 * bool(xlabel)
    between = margins.above + margins.below
    inner = across * width + (across - 1) * margins.between
    # A narrow figure is padded on both sides, to leave room for its legend and its label.
    padding = max(0, _LEAST_WIDTH - (left + inner + margins.right)) / 2
    figure = Figure(figsize=(left + inner + margins.right + 2 * padding, 1), layout=NO_LAYOUT)
    legend(figure, entries)
    above = margins.above + sum(
        box.get_window_extent().height / figure.dpi + 0.1 for box in figure.legends
    )
    figure.set_figheight(above + down * height + (down - 1) * between + below)
    wide, tall = figure.get_size_inches()
    grid = figure.add_gridspec(
        down,
        across,
        left=(padding + left) / wide,
        right=(padding + left + inner) / wide,
        bottom=below / tall,
        top=1 - above / tall,
        wspace=margins.between / width,
        hspace=between / height,
    )
    figure.supxlabel(xlabel, y=0.06 / tall)
    figure.supylabel(ylabel, x=(padding + 0.06) / wide, y=(below + tall - above) / 2 / tall)
    axes = [figure.add_subplot(grid[index]) for index in range(count)]
    for each in axes:
        each.minorticks_off()
    return figure, axes


def text_width(texts: Iterable[str], **font: Any) -> float:
    """The inches that the widest of these texts takes."""
    ruler = Figure(figsize=(1, 1), layout=NO_LAYOUT)
    widths = (ruler.text(0, 0, text, **font).get_window_extent().width for text in set(texts))
    return max(widths, default=0) / ruler.dpi


def shown_methods(findings: Findings) -> dict[str, str]:
    """The labels of as many methods as a figure has room for."""
    return dict(list(findings.method_labels.items())[:MAX_METHODS])


def starts_row(axes: Axes) -> bool:
    place = axes.get_subplotspec()
    return place is not None and place.is_first_col()


def short(label: str, limit: int = 32) -> str:
    """A user's label, cut so that it cannot crowd out the panels."""
    is_whole = len(label) <= limit or len(split_math(label)) > 1  # a cut would break a formula
    return mathtext(label if is_whole else label[: limit - 1] + "…")


def plain_log_ticks(axis: Axis) -> None:
    """Give a log axis at least two ticks, such as 0.5, 1 and 2, written without exponents."""
    low, high = sorted(axis.get_view_interval())
    if high < 6 * low:  # so short a range may hold only one of 1, 2 and 5
        axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], min_n_ticks=2))
    else:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 120 * low else (1,), numticks=8))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_locator(NullLocator())


def list_methods(axes: Axes, labels: Sequence[str]) -> None:
    """Give each method a row, from the top. Only the first panel of a row names them."""
    named = labels if starts_row(axes) else []
    axes.set_yticks(range(len(named)), [short(label) for label in named])
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)


def legend(figure: Figure, entries: Iterable[tuple[Artist, str]]) -> None:
    """Above the panels, in as many columns as the labels leave room for."""
    pairs = list(entries)
    if pairs:
        labels = [short(label) for _, label in pairs]
        inches = 0.65 + 0.07 * max(map(len, labels))
        figure.legend(
            [handle for handle, _ in pairs],
            labels,
            loc="outside upper center",
            ncols=max(1, int(figure.get_figwidth() / inches)),
            handlelength=2.6,
            columnspacing=1.2,
        )


def message(text: str) -> Figure:
    """Stands in for a figure that has nothing to show."""
    figure = Figure(figsize=(_LEAST_WIDTH, 0.6), layout=NO_LAYOUT)
    figure.text(0.5, 0.5, text, ha="center", va="center")
    return figure
