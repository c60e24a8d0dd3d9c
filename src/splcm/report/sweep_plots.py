"""One metric against the swept factors: curves with their intervals, and heat maps."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from splcm.analysis.findings import Findings, describe, label_of
from splcm.report.escape import mathtext
from splcm.report.figure import (
    MAX_METHODS,
    Margins,
    method_lines,
    method_markers,
    panels,
    plain_log_ticks,
    short,
    style,
)
from splcm.report.outputs import factors
from splcm.report.table import score
from splcm.study.asking import columns
from splcm.study.asking.design import MetricEntry, ModelEntry

MAX_PANELS = 12
_MOST_TICKS, _MOST_NUMBERS = 8, 36

# A title, the factors on the axes, and the rows of the summary.
Panel = tuple[str, list[str], pd.DataFrame]


@style()
def sweep(findings: Findings, metric: MetricEntry) -> Figure | str:
    """A panel for each factor, at each combination of the other factors of the data."""
    study, shown = findings.results.study, []
    of_methods = list(columns.swept(study.methods))
    for model, rows in _by_model(findings, metric):
        of_data = factors(study, model)
        for factor in of_data + [name for name in of_methods if rows[name].notna().any()]:
            for title, fixed in _at_fixed_values(label_of(model), rows, of_data, [factor]):
                shown.append((title, [factor], fixed.assign(line=_lines(findings, fixed, factor))))
    if not shown:
        return "No sweep has a value of this metric."
    names = list(dict.fromkeys(name for _, _, rows in shown for name in rows["line"]))
    names = names[:MAX_METHODS]
    by_label = {label_of(method): method.name for method in study.methods}
    keys = [by_label.get(name, name) for name in names]  # a method has one look in all figures
    lines, markers = method_lines(keys), method_markers(keys)
    looks: dict[str, Any] = {
        n: lines[key] | {"marker": markers[key]} for n, key in zip(names, keys, strict=True)
    }
    entries = [(Line2D([], [], markersize=4, **look), name) for name, look in looks.items()]
    ylabel = short(findings.title(metric), 44)
    figure, grid = _figure(shown, Margins(below=0.5), entries=entries, ylabel=ylabel)
    for axes, (_, (factor,), rows) in zip(grid, shown, strict=False):
        _draw_curves(axes, rows, factor, looks)
    return figure


@style()
def heatmap(findings: Findings, metric: MetricEntry) -> Figure | str:
    """A panel for each method with two factors or more. All share one scale."""
    study, shown = findings.results.study, []
    for model, rows in _by_model(findings, metric):
        for method in {method.name: method for method in study.methods}.values():
            swept = factors(study, model, method)
            if len(swept) > 1:
                label = f"{label_of(method)} on {label_of(model)}"
                own = rows["method"] == method.name
                for title, fixed in _at_fixed_values(label, rows[own], swept, swept[:2]):
                    shown.append((title, swept[:2], fixed))
    if not shown:
        return "No sweep of two factors has a value of this metric."
    figure, grid = _figure(shown, Margins(left=0.9, right=1.2, between=0.9, below=0.5))
    means = pd.concat(rows["mean"] for _, _, rows in shown[:MAX_PANELS])
    scale = Normalize(means.min(), means.max())
    colours = "viridis" if metric.better == "higher" else "viridis_r"
    for axes, (_, (across, up), rows) in zip(grid, shown, strict=False):
        table = rows.pivot(index=up, columns=across, values="mean")
        image = axes.imshow(table, colours, scale, origin="lower", aspect="auto")
        _name_ticks(axes.xaxis, list(table.columns), across)
        _name_ticks(axes.yaxis, list(table.index), up)
        for (y, x), value in np.ndenumerate(table) if table.size <= _MOST_NUMBERS else ():
            is_dark = sum(image.to_rgba(value)[:3]) < 1.3
            text = score(value, metric) if math.isfinite(value) else ""
            axes.text(x, y, text, ha="center", va="center", size=8, color="w" if is_dark else "k")
    first, inch = grid[0].get_position(), 1 / figure.get_figwidth()
    right = max(axes.get_position().x1 for axes in grid)
    bar = figure.add_axes((right + 0.2 * inch, first.y0, 0.15 * inch, first.height))
    figure.colorbar(image, bar, label=f"{short(metric.label)}\n(yellow is better)")
    return figure


def _by_model(findings: Findings, metric: MetricEntry) -> Iterator[tuple[ModelEntry, pd.DataFrame]]:
    """The metric's means for each entry of `models`, with their swept values as columns."""
    summary = findings.summary
    rows = findings.meaningful(summary[summary["metric"] == metric.name]).dropna(subset="mean")
    rows = findings.in_order(rows, ["method", "model"])
    rows = findings.exported(rows.assign(method_id=rows["method"].astype(str)))
    for model in {model.name: model for model in findings.results.study.models}.values():
        own = rows[rows["model"] == model.name]
        if len(own):
            yield model, own


def _at_fixed_values(
    label: str, rows: pd.DataFrame, swept: list[str], on_axes: list[str]
) -> Iterator[tuple[str, pd.DataFrame]]:
    """The title and rows of each combination of the sizes and factors that are on no axis."""
    fixed = [name for name in dict.fromkeys([*swept, "n", "p"]) if name not in on_axes]
    for values, group in rows.groupby(fixed, sort=False) if fixed else [((), rows)]:
        texts = zip(map(_parameter, fixed), map(_text, values), strict=True)
        yield f"{short(label, 40)}\n{short(describe(list(texts)), 40)}", group


def _lines(findings: Findings, rows: pd.DataFrame, factor: str) -> pd.Series:
    """The label of each row's line: its method, with any swept value that is not on the axis."""
    labels = {}
    for method in findings.results.study.methods:
        others = [(_parameter(name), v) for name, v in method.point.items() if name != factor]
        labels[method.id] = label_of(method, others)
    return rows["method_id"].map(labels)


def _draw_curves(axes: Axes, rows: pd.DataFrame, factor: str, looks: dict[str, Any]) -> None:
    values = list(rows[factor].dropna().unique())
    is_numeric = pd.api.types.is_numeric_dtype(rows[factor])
    for name, line in rows[rows["line"].isin(looks)].groupby("line", sort=False):
        look = looks[name]
        band = {"color": look["color"], "alpha": 0.15, "linewidth": 0}
        if line[factor].isna().all():  # a method that lacks this parameter is a level to beat
            mean, lower, upper = line[["mean", "lower", "upper"]].iloc[0]
            axes.axhline(mean, **look | {"marker": ""})
            if math.isfinite(lower):
                axes.axhspan(lower, upper, **band)
            continue
        line = line.assign(x=line[factor] if is_numeric else line[factor].map(values.index))
        line = line.sort_values("x")
        axes.plot(line["x"], line["mean"], markersize=4, markevery=len(line) // 12 + 1, **look)
        axes.fill_between(line["x"], line["lower"], line["upper"], **band)
    if not is_numeric:
        _name_ticks(axes.xaxis, values, factor)
    elif values and 0 < 30 * min(values) < max(values):
        axes.set_xscale("log")
        plain_log_ticks(axes.xaxis)
    axes.locator_params("y", nbins=5)
    axes.set_xlabel(mathtext(_parameter(factor)))
    axes.grid()


def _figure(shown: list[Panel], margins: Margins, **options: Any) -> tuple[Figure, list[Axes]]:
    count = min(len(shown), MAX_PANELS)
    xlabel = f"The first {count} of {len(shown)} panels" if count < len(shown) else ""
    across = 2 if count == 4 else 3
    figure, grid = panels(count, across, (2.6, 1.9), margins=margins, xlabel=xlabel, **options)
    for axes, (title, _, _) in zip(grid, shown, strict=False):
        axes.set_title(title)
    return figure, grid


def _name_ticks(axis: Axis, values: list[Any], factor: str) -> None:
    places = range(0, len(values), math.ceil(len(values) / _MOST_TICKS))
    axis.set_ticks(places, [short(_text(values[place]), 12) for place in places])
    axis.set_label_text(mathtext(_parameter(factor)))


def _parameter(column: str) -> str:
    return column.partition(".")[2] or column


def _text(value: Any) -> str:
    return value if isinstance(value, str) else f"{value:g}"
