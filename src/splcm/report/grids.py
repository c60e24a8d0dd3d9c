"""Seaborn's grid of panels at a journal's width, and the panels that a study's figures share."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

import matplotlib.pyplot as plt
import pandas as pd
import seaborn as sns
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from splcm.analysis.findings import Findings
from splcm.analysis.statistics import Scenario
from splcm.report.figure import WIDTH, Look, legend, method_looks, wrapped

K = TypeVar("K", bound=Hashable)

NO_ESTIMATE = "No fit gave an estimate."
_ONE_PANEL = 4.6  # inches wide
_LINE = 0.14  # the inches for a line of text


def panels(
    titles: Mapping[K, str],
    across: int,
    height: float,
    *,
    left: float = 0.5,
    entries: Iterable[tuple[Artist, str]] = (),
    xlabel: str = "",
    ylabel: str = "",
) -> tuple[Figure, dict[K, Axes]]:
    """A panel of `height` inches for each title, under a legend of `entries`.

    The width is fixed, and the figure grows downward, so no panel or label is ever left out. `left`
    is the room that the labels beside the panels take.
    """
    across = min(across, len(titles))
    width, down = WIDTH if across > 1 else _ONE_PANEL, math.ceil(len(titles) / across)
    texts = [wrapped(title, (width - left) / across - 0.1) for title in titles.values()]
    with plt.rc_context({"figure.constrained_layout.use": False}):
        grid = sns.FacetGrid(
            pd.DataFrame({"panel": range(len(titles))}),
            col="panel",
            col_wrap=across,
            sharex=False,
            sharey=False,
        )
    figure = grid.figure
    plt.close(figure)  # or pyplot would keep it for ever
    figure.set_layout_engine("constrained", h_pad=0.07)
    figure.set_figwidth(width)
    for axes, text in zip(grid.axes, texts, strict=True):
        axes.set_title(text)
    row = height + 0.36 + _LINE * max(text.count("\n") + 1 for text in texts)
    figure.set_figheight(legend(figure, entries) + down * row + 0.1 + 0.2 * bool(xlabel))
    if xlabel:
        figure.supxlabel(wrapped(xlabel, width - 0.8))
    if ylabel:
        figure.supylabel(wrapped(ylabel, 0.8 * down * row))
    return figure, dict(zip(titles, grid.axes, strict=True))


def across_for(columns: int, count: int) -> int:
    """How many of `count` panels share a row, if they come in runs of `columns`."""
    run = columns if columns > 1 else count
    if run <= 4:
        return 2 if run == 4 and columns == 1 else run
    return 4 if run % 4 == 0 else 3


def scenario_title(findings: Findings, scenario: Scenario) -> str:
    model, n, p = scenario
    return f"{findings.model_labels[model]}\nn = {n}, p = {p}"


def scenario_panels(
    findings: Findings, scenarios: Sequence[Scenario], height: float, **options: Any
) -> tuple[Figure, dict[Scenario, Axes]]:
    """As in the paper, the models of one size share a row."""
    titles = {scenario: scenario_title(findings, scenario) for scenario in scenarios}
    models = len({model for model, _, _ in scenarios})
    return panels(titles, across_for(models, len(titles)), height, **options)


def simulated(findings: Findings) -> list[Scenario]:
    """The scenarios that have a true matrix."""
    return [
        scenario for scenario in findings.scenarios if not findings.study.model(scenario[0]).data
    ]


def looks(findings: Findings) -> dict[str, Look]:
    """Each method looks the same in every figure of a study, whichever methods that shows."""
    return method_looks(findings.all_methods)


def say(axes: Axes, text: str) -> None:
    """Fill a panel that has nothing to show."""
    axes.text(0.5, 0.5, text, ha="center", va="center", color="0.4", transform=axes.transAxes)
