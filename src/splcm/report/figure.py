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

# Those of the paper's ROC figure, and two more for the methods that it leaves out.
_PAPER_LINES = {
    "sample": ("#8c8c8c", "--"),
    "soft": ("#000000", ":"),
    "spcov": ("#12992b", ":"),
    "proxcov": ("#1546e0", ":"),
    "pendual": ("#e69f00", "-."),
    "splcm": ("#e01b1b", ":"),
    "splcm_oracle": ("#e01b1b", "-"),
}
_OTHER_COLOURS = ("#7b3294", "#00a5b5", "#8c510a", "#e55fb0", "#8a9a00", "#1b3a5c")


def style() -> Any:
    """A context, or a decorator, in which to draw and save. It overrides a user's matplotlibrc."""
    return matplotlib.style.context(["default", _STYLE])


def method_lines(names: Iterable[str]) -> dict[str, dict[str, Any]]:
    """`color` and `linestyle` for each method: the paper's where it has them."""
    others = itertools.cycle(
        (colour, dashes) for dashes in ("-", "--", "-.", ":") for colour in _OTHER_COLOURS
    )
    pairs = {name: _PAPER_LINES.get(name) or next(others) for name in names}
    return {name: {"color": colour, "linestyle": line} for name, (colour, line) in pairs.items()}


def save_figure(figure: Figure, stem: Path) -> None:
    """Write `stem`.png and `stem`.pdf. The same figure gives the same bytes."""
    with style():
        for suffix in FIGURE_FORMATS:
            with atomic_path(stem.with_name(f"{stem.name}.{suffix}")) as temporary:
                figure.savefig(
                    temporary, metadata={"CreationDate": None} if suffix == "pdf" else {}
                )
            # Laying out costs more than drawing, so the second format reuses the first's layout.
            figure.set_layout_engine("none")
