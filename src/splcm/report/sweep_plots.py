"""The main metric against n, p or a swept value: lines with their intervals, and heat maps."""

import itertools
import math
import operator
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from splcm.analysis.findings import Findings, describe, label_of
from splcm.analysis.statistics import SizeRange, paper_rate, size_ranges
from splcm.report.escape import mathtext
from splcm.report.figure import Look, plain_log_ticks, wrapped
from splcm.report.grids import across_for, looks, panels, say
from splcm.report.outputs import factors
from splcm.report.table import number, score
from splcm.study.asking.design import ModelEntry

_MOST_TICKS, _MOST_NUMBERS = 6, 36
_RATE: Look = {"color": "#a9c6e4", "linewidth": 5, "zorder": 1}
_NO_VALUE = "No fit has a value of this metric."


class Panel(NamedTuple):
    """Some `rows` of the summary. `fixed` has what they share: a label, and values of factors."""

    title: str
    fixed: tuple[Any, ...]
    rows: pd.DataFrame


def line(findings: Findings, x: str) -> Figure | str:
    """A line for each method, and a panel for each combination of the data's other factors."""
    study = findings.results.study
    lines = _lines(findings, x)
    shown: list[Panel] = []
    for model, rows in _by_model(findings):
        rows = rows.assign(line=rows["method_id"].map(lines), **{} if x in rows else {x: np.nan})
        shown += _at_fixed_values(label_of(model), rows, factors(study, model), [x])
    if not shown:
        return _NO_VALUE
    present, own_looks = {name for panel in shown for name in panel.rows["line"]}, looks(findings)
    entries = [
        (Line2D([], [], markersize=4, **own_looks[m.id]), label_of(m, _off_axis(m.point, x)))
        for m in study.methods
        if m.id in present
    ]
    figure, grid = _panels(
        shown,
        1.5,
        left=0.9,
        entries=entries,
        xlabel=_parameter(x),
        ylabel=" or ".join(map(findings.title, findings.main_metrics)),
    )
    for axes, panel in zip(grid, shown, strict=True):
        _draw_lines(axes, panel.rows, x, own_looks)
    for _, alike in itertools.groupby(zip(grid, shown, strict=True), lambda pair: pair[1].fixed[0]):
        own_axes, own_panels = zip(*alike, strict=True)
        _share_scale(own_axes, pd.concat(panel.rows for panel in own_panels))
    return figure


def heatmap(findings: Findings) -> Figure | str:
    """A panel for each method with two factors or more. All share one scale."""
    study, metric = findings.results.study, findings.main_metrics[0]
    shown: list[Panel] = []
    for model, rows in _by_model(findings):
        for method in {method.name: method for method in study.methods}.values():
            if len(swept := factors(study, model, method)) > 1:
                label = f"{label_of(method)} on {label_of(model)}"
                own = rows[rows["method"] == method.name]
                shown += [
                    panel._replace(
                        rows=panel.rows.pivot(index=swept[1], columns=swept[0], values="mean")
                    )
                    for panel in _at_fixed_values(label, own, swept, swept[:2])
                ]
    if not shown:
        return "No sweep of two factors has a value of this metric."
    figure, grid = _panels(shown, 1.7, left=1.5)
    means = np.concatenate([panel.rows.to_numpy().ravel() for panel in shown])
    for axes, (_, _, table) in zip(grid, shown, strict=True):
        texts = (
            table.map(lambda value: score(value, metric)) if table.size <= _MOST_NUMBERS else None
        )
        sns.heatmap(
            table.rename(index=_tick, columns=_tick),
            vmin=np.nanmin(means),
            vmax=np.nanmax(means),
            cmap="viridis" if metric.better == "higher" else "viridis_r",
            annot=texts if texts is None else texts.to_numpy(),
            fmt="",
            annot_kws={"size": 6.5},
            cbar=False,
            ax=axes,
        )
        axes.invert_yaxis()
        axes.set(
            xlabel=_tick(_parameter(table.columns.name)), ylabel=_tick(_parameter(table.index.name))
        )
    label = wrapped(findings.title(metric) + " (yellow is better)" * bool(metric.better), 4)
    figure.colorbar(axes.collections[0], ax=figure.axes, location="top", shrink=0.5, label=label)
    figure.set_figheight(figure.get_figheight() + 0.6)
    return figure


def rates(findings: Findings) -> Figure | str:
    """The error against n and against p, beside the paper's rate."""
    if not (ranges := list(size_ranges(findings.study))):
        return "Rates need two settings with the same n or the same p."
    labels, own_looks = findings.method_labels, looks(findings)
    entries = [(Line2D([], [], markersize=4, **own_looks[m]), labels[m]) for m in labels]
    titles = {
        (model, sizes): f"{label}, {sizes.other} = {sizes.fixed}"
        for model, label in findings.model_labels.items()
        for sizes in ranges
    }
    figure, grid = panels(
        titles,
        2,
        max(1.7, 0.14 * (len(labels) + 2)),
        left=2,
        entries=[*entries, (Line2D([], [], **_RATE), "√(s·log p / n)")],
        ylabel="Mean off-diagonal error",
    )
    for (model, sizes), axes in grid.items():
        _draw_rate(axes, findings, model, sizes, own_looks)
    return figure


def _draw_rate(
    axes: Axes, findings: Findings, model: str, sizes: SizeRange, lines: Mapping[str, Look]
) -> None:
    def along(frame: pd.DataFrame, value: str) -> pd.DataFrame:
        rows = frame[(frame["model"] == model) & (frame[value] > 0)]
        return sizes.select(rows).sort_values(sizes.varying)

    means = along(findings.summary.query("metric == 'off_diagonal'"), "mean")
    if means.empty:
        say(axes, "no value")
        return
    rate = along(paper_rate(findings.replicates), "rate")
    # Unscaled, the rate would be far from the errors wherever the variances are far from 1.
    ours = means.loc[means["method"] == findings.study.reference, "mean"]
    constant = np.exp(np.log(ours).mean() - np.log(rate["rate"]).mean()) if len(ours) else 1
    axes.plot(rate[sizes.varying], constant * rate["rate"], **_RATE)
    _draw_lines(axes, means.assign(line=means["method"].astype(str)), sizes.varying, lines)
    axes.set(xscale="log", yscale="log", xlabel=sizes.varying)
    plain_log_ticks(axes.yaxis)
    _mark_values(axes, sizes.values)

    slopes = findings.rates
    slopes = slopes[(slopes["model"] == model) & (slopes["varying"] == sizes.varying)]
    if len(slopes):
        fitted = dict(zip(slopes["method"], slopes["slope"], strict=True))
        keys = [(look, fitted[method]) for method, look in lines.items() if method in fitted]
        keys.append((_RATE, slopes["rate_slope"].iloc[0]))
        axes.legend(
            [Line2D([], [], markersize=3, **look) for look, _ in keys],
            [number(slope, sign="+") for _, slope in keys],
            title="slope",
            loc="center left",
            bbox_to_anchor=(1, 0.5),
            fontsize=7,
            labelspacing=0.3,
        )


def _by_model(findings: Findings) -> Iterator[tuple[ModelEntry, pd.DataFrame]]:
    """The main metric's means for each entry of `models`, with their swept values as columns."""
    rows = findings.in_order(findings.meaningful(findings.summary), ["method", "model"])
    rows = findings.exported(rows.assign(method_id=rows["method"].astype(str)))
    for model in {model.name: model for model in findings.results.study.models}.values():
        is_own = (rows["model"] == model.name) & (
            rows["metric"] == findings.main_metric(model).name
        )
        if rows.loc[is_own, "mean"].notna().any():
            yield model, rows[is_own]


def _at_fixed_values(
    label: str, rows: pd.DataFrame, swept: Sequence[str], on_axes: Sequence[str]
) -> Iterator[Panel]:
    """The title and rows of each combination of the sizes and factors that are on no axis."""
    fixed = [name for name in dict.fromkeys([*swept, "n", "p"]) if name not in on_axes]
    sizes, note = rows[["n", "p"]].drop_duplicates(), ""
    if (
        len(sizes) > 1
        and sizes["n"].is_unique
        and sizes["p"].is_unique
        and len({"n", "p"} & {*fixed}) == 1
    ):
        # Where n and p grow together, a panel for each value of the other would hold one point.
        other = "p" if "p" in fixed else "n"
        fixed.remove(other)
        note = f"{other} = {sizes[other].min()} to {sizes[other].max()}"
    for values, group in rows.groupby(fixed) if fixed else [((), rows)]:
        texts = list(zip(map(_parameter, fixed), map(_text, values), strict=True))
        title = f"{label}\n{', '.join(filter(None, [describe(texts), note]))}"
        yield Panel(title, (label, *values), group)


def _panels(shown: Sequence[Panel], height: float, **options: Any) -> tuple[Figure, list[Axes]]:
    """Panels that differ only in the factor that changes fastest share a row."""
    run = 1
    if len(shown) > 1:
        first, second = (panel.fixed for panel in shown[:2])
        same = len(list(itertools.takewhile(bool, map(operator.eq, first, second))))
        run = sum(panel.fixed[:same] == first[:same] for panel in shown)
    across = across_for(run if run < len(shown) else 1, len(shown))
    figure, grid = panels(
        dict(enumerate(panel.title for panel in shown)), across, height, **options
    )
    return figure, list(grid.values())


def _off_axis(point: Mapping[str, Any], x: str) -> list[tuple[str, Any]]:
    return [(_parameter(name), value) for name, value in point.items() if name != x]


def _lines(findings: Findings, x: str) -> dict[str, str]:
    """For the id of each method, that of the first on its line. They differ only on the axis."""
    firsts: dict[str, str] = {}
    return {
        method.id: firsts.setdefault(repr((method.name, _off_axis(method.point, x))), method.id)
        for method in findings.results.study.methods
    }


def _draw_lines(axes: Axes, rows: pd.DataFrame, x: str, lines: Mapping[str, Look]) -> None:
    values = list(rows[x].dropna().unique())
    is_numeric = pd.api.types.is_numeric_dtype(rows[x])
    for name, own in rows.groupby("line", sort=False):
        look: Look = lines[name] | {"linewidth": 1.1}
        if own[x].isna().all():  # a method that lacks this parameter is a level to beat
            mean, lower, upper = own[["mean", "lower", "upper"]].iloc[0]
            axes.axhline(mean, **look, markersize=0)
            if math.isfinite(lower):
                axes.axhspan(lower, upper, color=look["color"], alpha=0.15, linewidth=0)
            continue
        own = own.assign(x=own[x] if is_numeric else own[x].map(values.index)).sort_values("x")
        # Matplotlib leaves a gap where a mean is missing, which seaborn would join over.
        axes.plot(own["x"], own["mean"], markersize=3.5, markevery=len(own) // 12 + 1, **look)
        axes.vlines(own["x"], own["lower"], own["upper"], look["color"], linewidth=0.9)
    if not is_numeric:
        slant: Look = {"rotation": 30, "ha": "right"} if len("".join(map(str, values))) > 16 else {}
        axes.set_xticks(range(len(values)), [wrapped(_text(v), 1.2) for v in values], **slant)
    elif values and 0 < 4 * min(values) <= max(values) and _is_geometric(values):
        axes.set_xscale("log")
        _mark_values(axes, values)
    elif len(values) <= 3:
        axes.set_xticks(values, map(_text, values))
    else:
        axes.locator_params("x", nbins=4)
    axes.grid()


def _is_geometric(values: Sequence[float]) -> bool:
    """Whether a log scale spaces the values more evenly than a linear one."""
    linear, log = (np.diff(np.sort(x)) for x in (values, np.log(values)))
    return bool(log.min() / log.max() > linear.min() / linear.max())


def _mark_values(axes: Axes, values: Sequence[float]) -> None:
    """Put the ticks of a log axis at the values, or at every few of them."""
    ticks = sorted(values)[:: math.ceil(len(values) / _MOST_TICKS)]
    axes.set_xticks(ticks, map(_text, ticks))
    axes.set_xticks([], minor=True)


def _share_scale(grid: Sequence[Axes], rows: pd.DataFrame) -> None:
    """One y axis for the panels of a model, which is logarithmic if their means differ widely."""
    low, high = rows[["mean", "lower"]].min(axis=None), rows[["mean", "upper"]].max(axis=None)
    is_log = 0 < 8 * rows["mean"].min() < rows["mean"].max()
    if is_log:
        low = max(low, rows["mean"].min() / 2)
        limits = low / (high / low) ** 0.05, high * (high / low) ** 0.05
    else:
        margin = 0.05 * (high - low or abs(high) or 1)
        limits = low - margin, high + margin
    for axes in grid:
        axes.set(yscale="log" if is_log else "linear", ylim=limits)
        if is_log:
            plain_log_ticks(axes.yaxis)
        else:
            axes.locator_params("y", nbins=5)


def _parameter(column: str) -> str:
    return column.partition(".")[2] or column


def _text(value: Any) -> str:
    return value if isinstance(value, str) else f"{value:g}"


def _tick(value: Any) -> str:
    return mathtext(_text(value))
