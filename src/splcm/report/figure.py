"""The look of our figures, and saving them. pyplot is not used, so no display is needed."""

import itertools
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure

from splcm.atomic import atomic_path
from splcm.report.outputs import FIGURE_FORMATS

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
_OTHER_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))  # thirty pairs with the colours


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
        for suffix in FIGURE_FORMATS:
            with atomic_path(stem.with_name(f"{stem.name}.{suffix}")) as temporary:
                figure.savefig(
                    temporary, metadata={"CreationDate": None} if suffix == "pdf" else {}
                )
            # Laying out costs more than drawing, so the second format reuses the first's layout.
            # The engine "none" would leave a placeholder, for which Matplotlib draws twice.
            with matplotlib.rc_context({"figure.constrained_layout.use": False}):
                figure.set_layout_engine(None)
