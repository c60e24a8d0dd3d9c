"""The figures of the two analyses. Dictionaries are keyed by the methods' labels."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps, rc_context
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Wedge
from scipy.cluster import hierarchy

from splcm.applications.genes import CUT, Clustering
from splcm.applications.parkinsons import published
from splcm.applications.plan import TRAINING_SHARE, UNITS
from splcm.matrices import Matrix, correlation
from splcm.report.estimate_plots import chord, draw_correlations, name_around
from splcm.report.figure import WIDTH, legend, list_methods, short, style
from splcm.solvers.linalg import count_pairs
from splcm.study.asking.design import MethodEntry

_Look = dict[str, Any]

_GREY = "#8c8c8c"
_MEAN: _Look = {"marker": "o", "markersize": 4.5, "color": "#d55e00", "linestyle": ""}
_PAPER: _Look = {"marker": "D", "markersize": 4, "color": "#0072b2", "linestyle": "", "mfc": "none"}
_WITHIN: _Look = {"linewidth": 1.2, "linestyle": "-", "zorder": 2}
_BETWEEN: _Look = {"linewidth": 0.7, "linestyle": "--", "zorder": 1}


def _colour(cluster: int) -> str:
    """Neighbouring clusters differ. Grey is kept for what belongs to none."""
    palette = [colour for k, colour in enumerate(colormaps["tab10"](range(10))) if k != 7]
    return to_hex(palette[(cluster - 1) % len(palette)]) if cluster else _GREY


@style()
def error_boxes(partitions: pd.DataFrame, methods: Sequence[MethodEntry]) -> Figure:
    figure = Figure(figsize=(WIDTH, 1.8 + 0.65 * len(methods)))
    grid = figure.subplots(len(UNITS), len(TRAINING_SHARE), sharex=True)
    for row, unit in zip(grid, UNITS, strict=True):
        for axes, setting in zip(row, TRAINING_SHARE, strict=True):
            rows = partitions[(partitions["unit"] == unit) & (partitions["setting"] == setting)]
            for place, method in enumerate(methods):
                errors = rows.loc[rows["method"] == method.name, "error"].dropna()
                axes.boxplot(
                    errors,
                    positions=[place],
                    orientation="horizontal",
                    widths=0.6,
                    medianprops={"color": "black"},
                    flierprops={"markersize": 2},
                )
                axes.plot(errors.mean(), place, **_MEAN)
                if unit == "recording" and (value := published(method, setting)):
                    axes.plot(value, place, **_PAPER)
            list_methods(axes, [method.label for method in methods])
            axes.set_title(f"Setting {setting}, split by {unit}")
            axes.grid(axis="x")
    figure.supxlabel("Share of test recordings misclassified")
    legend(figure, [(Line2D([], [], **_MEAN), "Mean"), (Line2D([], [], **_PAPER), "Published")])
    return figure


@style()
def heatmaps(estimates: dict[str, Matrix], order: Sequence[int]) -> Figure:
    columns = min(2 if len(estimates) <= 4 else 3, len(estimates))
    rows = math.ceil(len(estimates) / columns)
    side = min(4, (WIDTH - 0.9) / columns)
    figure = Figure(figsize=(side * columns + 0.9, (side + 0.3) * rows))
    for index, (label, estimate) in enumerate(estimates.items(), start=1):
        diagonal = np.diag(estimate)
        axes = figure.add_subplot(rows, columns, index)
        axes.set_title(
            f"{short(label)}\n{count_pairs(estimate):,} pairs, "
            f"diagonal {diagonal.min():.2f} to {diagonal.max():.2f}"
        )
        image = draw_correlations(axes, estimate[np.ix_(order, order)])
    label = "Covariance of the scaled data (white is exactly zero)"
    figure.colorbar(image, ax=figure.axes, shrink=0.5, label=label, extend="both")
    return figure


@style()
def dendrograms(clusterings: dict[str, Clustering], names: Sequence[str]) -> Figure:
    figure = Figure(figsize=(10, 2.9 * len(clusterings)))
    grid = figure.subplots(len(clusterings), squeeze=False, sharey=True)[:, 0]
    for axes, (label, clustering) in zip(grid, clusterings.items(), strict=True):
        clusters = list(clustering.cluster)  # of the leaves, and then of each join
        for left, _, height, _ in clustering.tree:
            clusters.append(clusters[int(left)] if height <= CUT else 0)
        with rc_context({"lines.linewidth": 0.9}):
            hierarchy.dendrogram(
                clustering.tree,
                labels=list(names),
                leaf_font_size=5.5,
                leaf_rotation=90,
                link_color_func=[_colour(cluster) for cluster in clusters].__getitem__,
                ax=axes,
            )
        axes.axhline(CUT, color="black", linewidth=0.5, linestyle=":")
        axes.set(title=f"{short(label)}: {clustering.cluster.max()} clusters", ylabel="1 − r")
    grid[0].set_ylim(0, 1.05 * max(c.tree[-1, 2] for c in clusterings.values()))
    return figure


@style()
def cluster_graph(clustering: Clustering, precision: Matrix, names: Sequence[str]) -> Figure:
    """The probes on a circle in the dendrogram's order, with a chord for each edge."""
    p = len(names)
    degrees = np.argsort(clustering.order) * 360 / p
    points = np.column_stack([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
    figure = Figure(figsize=(8, 8.2))
    axes = figure.add_subplot(aspect="equal", xlim=(-1.36, 1.36), ylim=(-1.36, 1.36))
    axes.set_axis_off()

    together, strength = clustering.together(), np.abs(correlation(precision))
    for j, k in np.argwhere(np.triu(precision, 1)):
        colour = _colour(clustering.cluster[j] if together[j, k] else 0)
        line = _WITHIN if together[j, k] else _BETWEEN
        alpha = 1 if together[j, k] else min(1, 0.15 + 4 * strength[j, k])
        axes.plot(*chord(points[j], points[k]).T, color=colour, alpha=alpha, **line)

    for cluster in range(1, clustering.cluster.max() + 1):
        span, margin = degrees[clustering.cluster == cluster], 0.42 * 360 / p
        start, end = span.min() - margin, span.max() + margin
        axes.add_patch(Wedge((0, 0), 1.065, start, end, width=0.05, color=_colour(cluster)))
        middle = np.radians(span.mean())
        place = 1.04 * np.cos(middle), 1.04 * np.sin(middle)
        axes.text(*place, str(cluster), color="white", size=6.5, ha="center", va="center_baseline")
    axes.scatter(points[:, 0], points[:, 1], 9, list(map(_colour, clustering.cluster)), zorder=3)
    name_around(axes, names, 1.08 * points, size=6)
    legend(
        figure,
        [
            (Line2D([], [], color="black", **_WITHIN), "Edge within a cluster"),
            (Line2D([], [], color=_GREY, **_BETWEEN), "Other edge, darker if stronger"),
        ],
    )
    return figure
