"""What all figures share: their look, their labels and legends, and saving them."""

import itertools
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from splcm.atomic import atomic_path
from splcm.report.escape import mathtext
from splcm.report.outputs import FIGURE_FORMATS
from splcm.text import split_math, with_math

WIDTH = 6.5  # inches, the width of a journal's text
LABEL_WIDTH = 1.7  # the most for a label beside the panels
NO_LAYOUT: Any = "none"  # for figures that place their own axes; the stubs lack this value
EMBEDDED_FONTS: dict[Any, Any] = {"pdf.fonttype": 42}  # journals refuse Type 3 fonts

_STYLE = EMBEDDED_FONTS | {
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.axisbelow": True,
    "grid.color": "0.9",
    "grid.linewidth": 0.6,
    "xtick.labelsize": 7.5,
    "ytick.labelsize": 7.5,
    "axes.titley": 1.0,  # or Matplotlib measures each axis to place the title
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
    "figure.labelsize": 9,
    "figure.titlesize": 9,
    "figure.dpi": 150,
}
_DPI, _MOST_PIXELS = 200, 30_000  # browsers show no taller picture
_INCHES_PER_LETTER = 0.066

# The colours are Okabe and Ito's and then Tol's, which colour-blind readers can tell apart. The
# paper's methods have those nearest to its own. Dashes and symbols tell them apart in grey.
VERMILION = "#d55e00"
_PAPER_LOOKS: dict[str, tuple[str, Any, str]] = {
    "sample": ("#8c8c8c", (0, (8, 3)), "h"),
    "soft": ("#000000", ":", "v"),
    "spcov": ("#009e73", "-.", "D"),
    "proxcov": ("#0072b2", (0, (6, 1.5, 1, 1.5, 1, 1.5)), "^"),
    "pendual": ("#e69f00", (0, (2, 2)), "P"),
    "splcm": (VERMILION, "--", "o"),
    "splcm_oracle": ("#cc79a7", "-", "s"),
}
_COLOURS = ("#0072b2", VERMILION, "#009e73", "#cc79a7", "#e69f00", "#000000", "#56b4e9")
_MORE_COLOURS = ("#332288", "#882255", "#999933", "#44aa99")
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))

Look = dict[str, Any]


def style() -> Any:
    """A context, or a decorator, in which to draw and save. It overrides a user's matplotlibrc."""
    return matplotlib.style.context(["default", _STYLE])


def method_looks(names: Sequence[str]) -> dict[str, Look]:
    """A `color`, `linestyle` and `marker` for each method. Unused colours are taken first."""
    fixed = [_PAPER_LOOKS[name] for name in names if name in _PAPER_LOOKS]
    used = {part for look in fixed for part in look}
    cycles = (_COLOURS + _MORE_COLOURS, _DASHES, "os^Dv<>p*")
    others = zip(*(itertools.cycle(sorted(x, key=used.__contains__)) for x in cycles), strict=False)
    return {
        name: dict(
            zip(
                ("color", "linestyle", "marker"),
                _PAPER_LOOKS.get(name) or next(others),
                strict=True,
            )
        )
        for name in names
    }


@style()
def save_figure(figure: Figure, stem: Path) -> None:
    """Write `stem`.png and `stem`.pdf. The same figure gives the same bytes."""
    # A ligature would make the PDF embed its font twice, which takes as long as the drawing.
    for text in figure.findobj(Text) if hasattr(Text, "set_fontfeatures") else ():
        text.set_fontfeatures(["-liga"])
    write_figure(figure, stem)


def write_figure(figure: Figure, stem: Path) -> None:
    """Write both formats under Matplotlib's present settings."""
    dpi = min(_DPI, _MOST_PIXELS / max(figure.get_size_inches()))
    for suffix in FIGURE_FORMATS:
        with atomic_path(stem.with_name(f"{stem.name}.{suffix}")) as temporary:
            metadata = {"CreationDate": None} if suffix == "pdf" else {}
            figure.savefig(temporary, dpi=dpi, metadata=metadata)
        # Laying out costs more than drawing, so the second format reuses the first's layout.
        # The engine "none" would leave a placeholder, for which Matplotlib draws twice.
        with matplotlib.rc_context({"figure.constrained_layout.use": False}):
            figure.set_layout_engine(None)


def text_width(texts: Iterable[str], **font: Any) -> float:
    """The inches that the widest of these texts takes."""
    ruler = Figure(figsize=(1, 1), layout=NO_LAYOUT)
    widths = (ruler.text(0, 0, text, **font).get_window_extent().width for text in set(texts))
    return max(widths, default=0) / ruler.dpi


def short(label: str, limit: int = 32) -> str:
    """A user's label, cut so that it cannot crowd out the panels."""
    is_whole = len(label) <= limit or len(split_math(label)) > 1  # a cut would break a formula
    return mathtext(label if is_whole else label[: limit - 1] + "…")


def wrapped(text: str, inches: float) -> str:
    """A user's text on as many lines as this width needs. "rho = 0.2" and formulas stay whole."""
    lines: list[str] = []
    for paragraph in text.splitlines():
        # Each formula is replaced by one character while the lines are broken.
        parts = split_math(paragraph)
        plain = "\0".join(parts[::2]).replace(" = ", "\xa0=\xa0").replace(" × ", "\xa0×\xa0")
        room = int(inches / _INCHES_PER_LETTER) - sum(len(x) // 2 for x in parts[1::2])
        formulas = (with_math(f"${formula}$") for formula in parts[1::2])
        for line in textwrap.wrap(plain, max(room, 10)):
            lines.append(mathtext("".join(next(formulas) if c == "\0" else c for c in line)))
    return "\n".join(lines)


def plain_log_ticks(axis: Axis, most: int = 6) -> None:
    """Give a log axis at least two ticks, such as 0.5, 1 and 2, written without exponents."""
    low, high = sorted(axis.get_view_interval())
    if high < 6 * low:  # so short a range may hold only one of 1, 2 and 5
        axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], min_n_ticks=2))
    elif high < 120 * low:
        axis.set_major_locator(
            LogLocator(subs=(1, 2, 5) if high < 25 * low else (1, 3), numticks=9)
        )
    else:
        axis.set_major_locator(LogLocator(numticks=most))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_locator(NullLocator())


def starts_row(axes: Axes) -> bool:
    place = axes.get_subplotspec()
    return place is not None and place.is_first_col()


def list_methods(axes: Axes, labels: Sequence[str]) -> None:
    """Give each method a row, from the top. Only the first panel of a row names them."""
    named = labels if starts_row(axes) else []
    axes.set_yticks(range(len(named)), [wrapped(label, LABEL_WIDTH) for label in named])
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)


def legend(figure: Figure, entries: Iterable[tuple[Artist, str]]) -> float:
    """Add a legend above the panels, in as many columns as fit. Returns its height in inches."""
    pairs, room = list(entries), figure.get_figwidth() - 0.2
    if not pairs:
        return 0
    labels = [wrapped(label, 2.6) for _, label in pairs]
    most = max(1, int(room / (text_width(labels) + 0.5)))
    rows = -(-len(labels) // most)
    box = figure.legend(
        [handle for handle, _ in pairs],
        labels,
        loc="outside upper center",
        ncols=-(-len(labels) // rows),
        handlelength=2.6,
        columnspacing=1,
    )
    return box.get_window_extent().height / figure.dpi + 0.1


@style()
def message(text: str) -> Figure:
    """Stands in for a figure that has nothing to show."""
    lines = wrapped(text, WIDTH - 0.5)
    figure = Figure(figsize=(WIDTH, 0.5 + 0.15 * lines.count("\n")), layout=NO_LAYOUT)
    figure.text(0.5, 0.5, lines, ha="center", va="center")
    return figure
