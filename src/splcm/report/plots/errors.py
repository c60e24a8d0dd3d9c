"""The distribution of the off-diagonal error over replicates."""

import numpy as np
from matplotlib.figure import Figure

from splcm.analysis.findings import Findings
from splcm.analysis.frames import CELL
from splcm.report.figure import method_lines, style
from splcm.report.plots.panels import list_methods, plain_log_ticks, scenario_panels


@style()
def draw(findings: Findings) -> Figure:
    labels = findings.method_labels
    colours = [line["color"] for line in method_lines(labels).values()]
    errors = findings.replicates.groupby(CELL, observed=True)["off_diagonal"]
    quantiles = errors.quantile(np.linspace(0, 1, 5)).unstack()

    figure, panels = scenario_panels(findings.study, height=0.75 + 0.16 * len(labels))
    rows = np.arange(len(labels))
    for scenario, axes in panels.items():
        spread = quantiles.reindex([(*scenario, method) for method in labels]).to_numpy()
        low, first, median, third, high = spread.T
        for row in rows[1::2]:
            axes.axhspan(row - 0.5, row + 0.5, color="0.96", linewidth=0, zorder=0)
        axes.hlines(rows, low, high, colours, linewidth=0.9)
        axes.hlines(rows, first, third, colours, linewidth=6, alpha=0.45)
        axes.scatter(median, rows, s=60, c=colours, marker="|", linewidths=1.6)
        for row in rows[np.isnan(median)]:
            where = axes.get_yaxis_transform()
            axes.text(0.5, row, "failed", ha="center", va="center", color="0.4", transform=where)
        # An error can be exactly zero, as for a diagonal estimate of a diagonal truth.
        if (low > 0).any() and not (low == 0).any():
            axes.set_xscale("log")
            plain_log_ticks(axes.xaxis)
        list_methods(axes, list(labels.values()))
        axes.grid(axis="x")
    figure.supxlabel("Off-diagonal error: range, quartiles and median")
    return figure
