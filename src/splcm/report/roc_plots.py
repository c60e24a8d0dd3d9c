"""ROC curves, which show each method's true against its false positive rate along its path."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from splcm.analysis.findings import Findings
from splcm.analysis.statistics import CELL
from splcm.matrices import Matrix
from splcm.metrics.support import ends_early
from splcm.report.figure import Look, starts_row
from splcm.report.grids import (
    across_for,
    looks,
    panels,
    say,
    scenario_panels,
    scenario_title,
    simulated,
)
from splcm.study.asking.design import ROC_REACH

_IN_PAPER = ("soft", "spcov", "proxcov", "splcm", "splcm_oracle")
_END: Look = {
    "marker": "x",
    "markersize": 4.5,
    "markeredgewidth": 1.1,
    "linestyle": "",
    "zorder": 4,
}
_TICKS = (0, 0.01, 0.05, 0.2)
_RATES = np.linspace(0, np.sqrt(ROC_REACH), 150) ** 2


def roc(findings: Findings) -> Figure | str:
    """Curves about the zeros of the inverse have panels of their own."""
    curves = _curves(findings, findings.method_labels)
    if not curves:
        return "No method gave a tuning path with defined true and false positive rates."
    present = {method for *_, method in curves}
    symbols: dict[str, Look] = {
        method: look | {"markersize": 6, "mec": "white", "mew": 0.5}
        for method, look in looks(findings).items()
        if method in present
    }
    titles = {
        (*scenario, of_inverse): scenario_title(findings, scenario)
        + "\nZeros of the inverse" * of_inverse
        for of_inverse in sorted({method in findings.of_inverse for method in present})
        for scenario in simulated(findings)
    }
    ends = {cell: _early_ends(paths, ROC_REACH) for cell, paths in curves.items()}
    figure, grid = panels(
        titles,
        across_for(len({model for model, *_ in titles}), len(titles)),
        1.5,
        entries=_legend(findings, symbols, any(map(len, ends.values()))),
        xlabel="False positive rate, on a square-root scale",
        ylabel="True positive rate",
    )
    tuned = findings.summary.pivot(index=CELL, columns="metric", values="mean")
    for cell, paths in curves.items():
        model, n, p, method = cell
        axes, look = grid[model, n, p, method in findings.of_inverse], symbols[method]
        _draw_curves(axes, paths, ends[cell], look | {"marker": ""})
        fpr, tpr = tuned.loc[cell, ["fpr", "tpr"]]
        axes.plot(np.sqrt(min(fpr, ROC_REACH)), tpr, zorder=3, clip_on=False, **look)
        if fpr > ROC_REACH:  # the symbol sits at the end of the axis
            text: Look = {"color": look["color"], "size": 7, "ha": "right", "va": "top"}
            axes.text(np.sqrt(ROC_REACH), tpr - 0.02, f"FPR {fpr:.2f} →  ", **text)
    for axes in grid.values():
        axes.set_xticks(np.sqrt(_TICKS), [f"{tick:g}" for tick in _TICKS])
        _finish(axes, (-0.015, np.sqrt(ROC_REACH)))
    return figure


def _draw_curves(axes: Axes, paths: list[Matrix], ends: Matrix, look: Look) -> None:
    """The mean and the range, unless a path ends early: a mean of the others would mislead."""
    x, colour = np.sqrt(_RATES), look["color"]
    heights = np.array([np.interp(_RATES, *_from_corner_to_corner(path).T) for path in paths])
    if len(ends):
        for path, own in zip(paths, heights, strict=True):
            is_reached = path[:, 0].max() >= _RATES
            axes.plot(x[is_reached], own[is_reached], linewidth=0.7, **look)
        axes.plot(np.sqrt(ends[:, 0]), ends[:, 1], color=colour, **_END)
    else:
        axes.plot(x, heights.mean(axis=0), linewidth=1.2, **look)
        axes.fill_between(x, heights.min(axis=0), heights.max(axis=0), fc=colour, alpha=0.13)


def roc_paper(findings: Findings) -> Figure | str:
    curves = _curves(findings, _IN_PAPER)
    if not curves:
        return "None of the paper's five methods gave a tuning path."
    present = {method for *_, method in curves}
    lines: dict[str, Look] = {
        m: look | {"marker": ""} for m, look in looks(findings).items() if m in present
    }
    ends = {cell: _early_ends(paths, reach=1) for cell, paths in curves.items()}
    figure, grid = scenario_panels(
        findings,
        simulated(findings),
        1.6,
        entries=_legend(findings, lines, any(map(len, ends.values()))),
        xlabel="Sensitivity",
        ylabel="Specificity",
    )
    for cell, paths in curves.items():
        axes, look = grid[cell[:3]], lines[cell[3]]
        # One line with a gap after each curve draws faster than several lines.
        fpr, tpr = np.vstack([part for path in paths for part in (path, [np.nan, np.nan])]).T
        axes.plot(tpr, 1 - fpr, linewidth=0.8, **look)
        axes.plot(ends[cell][:, 1], 1 - ends[cell][:, 0], color=look["color"], **_END)
    for axes in grid.values():
        axes.set_xticks([0, 0.5, 1])
        _finish(axes, (-0.03, 1.03))
    return figure


def _curves(findings: Findings, methods: Iterable[str]) -> dict[Any, list[Matrix]]:
    """For each cell, the rows of (FPR, TPR) in each replicate."""
    points = findings.roc.dropna(subset=["fpr", "tpr"]).sort_values("step", kind="stable")
    points = points[points["method"].isin(set(methods))]
    return {cell: _by_replicate(own) for cell, own in points.groupby(CELL, observed=True)}


def _by_replicate(points: pd.DataFrame) -> list[Matrix]:
    rates, replicates = points[["fpr", "tpr"]].to_numpy(), points["replicate"].to_numpy()
    return [rates[replicates == replicate] for replicate in np.unique(replicates)]


def _from_corner_to_corner(path: Matrix) -> Matrix:
    """The points in order from (0, 0) to (1, 1), as the area under a path joins them."""
    return np.array(sorted([[0, 0], *path.tolist(), [1, 1]]))


def _early_ends(paths: list[Matrix], reach: float) -> Matrix:
    """The last point of each path that stops short, before the axis ends at FPR `reach`."""
    ends = [max(path.tolist()) for path in paths if ends_early(path)]
    return np.array([end for end in ends if end[0] < reach]).reshape(-1, 2)


def _legend(findings: Findings, lines: dict[str, Look], has_ends: bool) -> list[tuple[Artist, str]]:
    entries: list[tuple[Artist, str]] = [
        (Line2D([], [], **look), findings.method_labels[method]) for method, look in lines.items()
    ]
    return entries + [(Line2D([], [], color="black", **_END), "Path ends early")] * has_ends


def _finish(axes: Axes, limits: tuple[float, float]) -> None:
    if not axes.lines:
        say(axes, "no curves")
    axes.set(xlim=limits, ylim=(-0.03, 1.03), yticks=[0, 0.5, 1])
    axes.tick_params(labelleft=starts_row(axes))
    axes.grid()
