"""The figures of a study, which `outputs.FIGURES` describes.

Each function returns a figure, or a sentence that says why there is nothing to draw.
"""

import itertools
import math
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from splcm.analysis.findings import Findings
from splcm.analysis.statistics import CELL, SCENARIO, Scenario, SizeRange, paper_rate, size_ranges
from splcm.data import second_moment
from splcm.matrices import Matrix
from splcm.report import cell_tables
from splcm.report.escape import mathtext
from splcm.report.figure import (
    NO_LAYOUT,
    Margins,
    list_methods,
    method_lines,
    method_markers,
    panels,
    plain_log_ticks,
    short,
    shown_methods,
    starts_row,
    style,
    text_width,
)
from splcm.report.table import number
from splcm.study.asking.columns import SCORED
from splcm.study.asking.design import ROC_REACH, Seed
from splcm.study.running.seeds import stream

MAX_PANELS = 36
_NO_ESTIMATE = "No fit gave an estimate."
_RED = "#e01b1b"
_STRIPE: dict[str, Any] = {"color": "0.96", "linewidth": 0, "zorder": 0}
_RATE: dict[str, Any] = {"color": "#a9c6e4", "linewidth": 5, "zorder": 1}
_PENALTIES = np.linspace(0, 0.5, 11)  # of the figure of the diagonal's bias


@style()
def overview(findings: Findings) -> Figure | str:
    """The table with which the report opens. Both axes count inches from the top left."""
    table, step = cell_tables.overview(findings), 0.27
    if not table.rows:
        return _NO_ESTIMATE
    columns, rows = table.columns[:24], [list(row)[:24] for row in table.rows[:40]]
    texts = [[short(column.name, 40) for column in columns]]
    texts += [[short(f"{cell.text} {cell.marks}".strip(), 48) for cell in row] for row in rows]
    widths = [text_width(sorted(own, key=len)[-3:]) + 0.16 for own in zip(*texts, strict=True)]
    edges = np.cumsum([0.1, *widths])
    wide = max(edges[-1] + 0.1, 5.5)
    is_cut = (len(rows), len(columns)) != (len(table.rows), len(table.columns))
    caption = f"{findings.partial} {table.caption} {'The report has more.' * is_cut}".strip()
    above, below = (textwrap.wrap(text, int(14 * wide)) for text in (caption, table.note))
    top = 0.2 + 0.17 * len(above) + step * bool(table.groups)
    tall = top + step * len(texts) + 0.2 + 0.15 * len(below)

    figure = Figure(figsize=(wide, tall), layout=NO_LAYOUT)
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, wide), ylim=(tall, 0))
    axes.set_axis_off()
    axes.text(0.1, 0.1, "\n".join(map(mathtext, above)), va="top")
    axes.text(0.1, tall - 0.08, "\n".join(below), va="bottom", size=8, color="0.35")
    start = 0
    for name, span in table.groups:
        if name and start < len(columns):
            left, right = edges[start], edges[min(start + span, len(columns))]
            label = short(name, int(14 * (right - left)))
            axes.text((left + right) / 2, top - 0.06, label, ha="center", weight="bold")
            axes.plot([left + 0.05, right - 0.05], [top, top], color="0.4", linewidth=0.6)
        start += span
    boxes, colours = [], []
    for i, j in np.ndindex(len(texts), len(columns)):
        y, left, right = top + step * i, edges[j], edges[j + 1]
        x, side = ((left + right) / 2, "center") if columns[j].numeric else (left, "left")
        weight = "bold" if i and rows[i - 1][j].bold else "normal"
        axes.text(x, y + step / 2, texts[i][j], ha=side, va="center_baseline", weight=weight)
        if i and rows[i - 1][j].colour:
            boxes.append([(left, y), (right, y), (right, y + step), (left, y + step)])
            colours.append(rows[i - 1][j].colour)
    axes.add_collection(PolyCollection(boxes, facecolors=colours, edgecolors="white"))
    return figure


@style()
def errors(findings: Findings) -> Figure:
    """The main metric of every replicate, with a panel for each scenario."""
    labels = shown_methods(findings)
    colours = np.array([line["color"] for line in method_lines(labels).values()])
    fits = findings.replicates[findings.replicates["method"].isin(labels)]
    by_scenario = dict(list(fits.groupby(SCENARIO, observed=True)))
    main = {model.name: findings.main_metric(model) for model in findings.study.models}
    figure, grid = _scenario_panels(
        findings,
        findings.scenarios,
        height=0.2 + 0.17 * len(labels),
        margins=Margins(left=_room_for(labels.values()), between=0.3),
        xlabel=mathtext(" or ".join(map(findings.title, findings.main_metrics))),
    )
    for scenario, axes in grid.items():
        metric, tried = main[scenario[0]], by_scenario.get(scenario, fits[:0])
        rows, values = tried["method"].astype(str).map(list(labels).index), tried[metric.name]
        x, y = values[np.isfinite(values)], rows[np.isfinite(values)].astype(int)
        axes.scatter(x, y, 16, colours[y], alpha=0.35, linewidths=0, rasterized=len(x) > 2000)
        medians = x.groupby(y).median()
        axes.plot(medians, medians.index, "k|", markersize=9, markeredgewidth=1.2)
        for row in set(rows) - set(y):
            where = axes.get_yaxis_transform()
            axes.text(0.5, row, "no value", ha="center", va="center", color="0.4", transform=where)
        # An error can be exactly zero, as for a diagonal estimate of a diagonal truth.
        if 0 < 3 * x.min() < x.max():
            axes.set_xscale("log")
            plain_log_ticks(axes.xaxis)
        else:
            axes.locator_params("x", nbins=5)
        list_methods(axes, list(labels.values()))
        axes.hlines(
            range(len(labels)), 0, 1, "0.92", transform=axes.get_yaxis_transform(), zorder=0
        )
    return figure


@style()
def distributions(findings: Findings) -> Figure | str:
    """A panel for each metric. In it, each scenario has a slot with a bar for each method."""
    scenarios, labels = findings.scenarios, shown_methods(findings)
    shown = scenarios[:: math.ceil(len(scenarios) / 12)]
    places = pd.DataFrame(
        [
            (*scenario, method, slot + 0.8 * ((index + 0.5) / len(labels) - 0.5))
            for slot, scenario in enumerate(shown)
            for index, method in enumerate(labels)
        ],
        columns=[*CELL, "x"],
    )
    spreads = {}
    for name in findings.main_first(findings.metrics):
        fits = findings.replicates[np.isfinite(findings.replicates[name])]
        quantiles = fits.groupby(CELL, observed=True)[name].quantile(np.linspace(0, 1, 5))
        rows = findings.meaningful(quantiles.unstack().reset_index().assign(metric=name))
        if len(rows) and len(rows := rows.merge(places, on=CELL)):
            spreads[name] = rows
    if not spreads:
        return _NO_ESTIMATE

    lines, markers = method_lines(labels), method_markers(labels)
    looks = {
        m: {"color": lines[m]["color"], "marker": markers[m], "ms": 4, "ls": ""} for m in labels
    }
    names = [f"{short(findings.model_labels[model], 40)}\n{n} × {p}" for model, n, p in shown]
    widest = text_width(names, size=8)
    is_crowded = widest * len(shown) > 8.5
    figure, grid = panels(
        len(spreads),
        1,
        (9, 1.1),
        margins=Margins(
            left=max(0.6, 0.75 * widest * is_crowded),
            above=0.3,
            below=0.1,
            last=0.35 + 0.6 * widest * is_crowded,
        ),
        entries=[(Line2D([], [], **looks[m]), labels[m]) for m in labels],
        xlabel=f"{len(shown)} of the {len(scenarios)} models and sizes" * (shown != scenarios),
    )
    for axes, (name, rows) in zip(grid, spreads.items(), strict=True):
        colours = [lines[method]["color"] for method in rows["method"]]
        axes.vlines(rows["x"], rows[0], rows[1], colours, linewidth=0.7)
        axes.vlines(rows["x"], rows[0.25], rows[0.75], colours, linewidth=3, alpha=0.6)
        for method, own in rows.groupby("method", observed=True):
            axes.plot(own["x"].to_numpy(), own[0.5].to_numpy(), **looks[method])
        for slot in range(1, len(shown), 2):
            axes.axvspan(slot - 0.5, slot + 0.5, **_STRIPE)
        if 0 < 20 * rows[0].min() < rows[1].max():
            axes.set_yscale("log")
            plain_log_ticks(axes.yaxis)
        axes.set_title(short(findings.title(findings.metrics[name]), 80), loc="left")
        axes.set(xlim=(-0.5, len(shown) - 0.5), xticks=[])
        axes.grid(axis="y")
    slant: dict[str, Any] = {"rotation": 35, "ha": "right"} if is_crowded else {}
    grid[-1].set_xticks(range(len(shown)), names, **slant)
    return figure


@style()
def roc(findings: Findings) -> Figure | str:
    """A curve for each data set, or each method's mean curve if that would make over 35 a panel."""
    points = findings.roc.dropna(subset=["fpr", "tpr"]).sort_values("step", kind="stable")
    if points.empty:
        return "No method gave a tuning path with defined true and false positive rates."
    labels, present = shown_methods(findings), set(points["method"])
    lines = {name: line for name, line in method_lines(labels).items() if name in present}
    symbols: dict[str, dict[str, Any]] = {
        name: lines[name] | {"marker": marker, "markersize": 7, "mec": "white", "mew": 0.6}
        for name, marker in method_markers(labels).items()
        if name in present
    }
    data_sets = points["replicate"].nunique()
    is_averaged = data_sets > 1 and len(lines) * data_sets > 35
    tuned = findings.summary.pivot(index=CELL, columns="metric", values="mean")
    simulated = {model.name for model in findings.study.models if not model.data}
    which = f"mean of {data_sets} data sets" if is_averaged else "a curve for each data set"
    figure, grid = _scenario_panels(
        findings,
        [scenario for scenario in findings.scenarios if scenario[0] in simulated],
        height=1.8,
        margins=Margins(left=0.45, between=0.25),
        entries=[(Line2D([], [], **symbols[name]), labels[name]) for name in lines],
        xlabel=f"False positive rate, on a square-root scale ({which})",
        ylabel="True positive rate",
    )
    for (model, n, p, method), paths in points.groupby(CELL, observed=True):
        if method in lines and (axes := grid.get((model, n, p))):
            curves = _curves(paths)
            curve = _mean_curve(curves) if is_averaged else _joined(curves)
            axes.plot(
                np.sqrt(curve[:, 0]), curve[:, 1], lw=1.3 if is_averaged else 0.9, **lines[method]
            )
            fpr, tpr = tuned.loc[(model, n, p, method), ["fpr", "tpr"]]
            axes.plot(np.sqrt(min(fpr, ROC_REACH)), tpr, zorder=3, clip_on=False, **symbols[method])
            if fpr > ROC_REACH:  # the symbol sits at the end of the axis
                look = {"color": lines[method]["color"], "size": 7, "ha": "right", "va": "top"}
                axes.text(np.sqrt(ROC_REACH), tpr - 0.02, f"FPR {fpr:.2f} →  ", **look)
    ticks = [0, 0.01, 0.05, 0.1, 0.2]
    for axes in grid.values():
        if not axes.lines:
            axes.text(0.5, 0.5, "no curves", ha="center", color="0.4", transform=axes.transAxes)
        axes.set_xticks(np.sqrt(ticks), [f"{tick:g}" for tick in ticks])
        axes.set(xlim=(-0.015, np.sqrt(ROC_REACH)), ylim=(-0.03, 1.03), yticks=[0, 0.5, 1])
        axes.tick_params(labelleft=starts_row(axes))
        axes.grid()
    return figure


@style()
def roc_paper(findings: Findings) -> Figure | str:
    dashes = {"soft": ":", "spcov": ":", "proxcov": ":", "splcm": ":", "splcm_oracle": "-"}
    points = findings.roc.dropna(subset=["fpr", "tpr"]).sort_values("step", kind="stable")
    points = points[points["method"].isin(dashes)]
    if points.empty:
        return "None of the paper's five methods gave a tuning path."
    present = method_lines(name for name in dashes if (points["method"] == name).any())
    lines: dict[str, dict[str, Any]] = {
        name: line | {"linestyle": dashes[name]} for name, line in present.items()
    }
    figure, grid = _scenario_panels(
        findings,
        findings.scenarios,
        height=2.2,
        margins=Margins(left=0.45, between=0.45),
        entries=[(Line2D([], [], **lines[m]), findings.method_labels[m]) for m in lines],
        xlabel="Sensitivity",
        ylabel="Specificity",
    )
    for (model, n, p, method), paths in points.groupby(CELL, observed=True):
        if axes := grid.get((model, n, p)):
            fpr, tpr = _joined(_curves(paths)).T
            axes.plot(tpr, 1 - fpr, linewidth=1, **lines[method])
    for axes in grid.values():
        axes.set(xlim=(-0.03, 1.03), ylim=(-0.03, 1.03), xticks=[0, 0.5, 1], yticks=[0, 0.5, 1])
    return figure


def _curves(paths: pd.DataFrame) -> list[Matrix]:
    """For each replicate, the rows of (FPR, TPR)."""
    rates, replicates = paths[["fpr", "tpr"]].to_numpy(), paths["replicate"].to_numpy()
    return [rates[replicates == replicate] for replicate in np.unique(replicates)]


def _joined(curves: list[Matrix]) -> Matrix:
    """One line with a gap after each curve, which draws faster than several lines."""
    return np.vstack([part for curve in curves for part in (curve, [np.nan, np.nan])])


def _mean_curve(curves: list[Matrix]) -> Matrix:
    """The mean TPR at each FPR that all the curves reach."""
    first, last = max(c[:, 0].min() for c in curves), min(c[:, 0].max() for c in curves)
    fpr = np.linspace(np.sqrt(first), np.sqrt(last), 100 if first <= last else 0) ** 2
    ordered = (curve[np.lexsort(curve.T[::-1])] for curve in curves)
    return np.column_stack([fpr, np.mean([np.interp(fpr, *c.T) for c in ordered], axis=0)])


@style()
def agreement(findings: Findings) -> Figure | str:
    """Errors differ by a share of the published value, and rates by their plain difference."""
    cells = findings.compared.dropna(subset="mean")
    if cells.empty:
        return "No published value has a result to compare with."
    methods = [name for name in findings.method_labels if (cells["method"] == name).any()]
    metrics = [metric for name, metric in findings.metrics.items() if name in set(cells["metric"])]
    labels = [findings.method_labels[method] for method in methods]
    offset = cells.groupby(SCENARIO, observed=True).ngroup()
    y = cells["method"].astype(str).map(methods.index) + 0.6 * (
        (offset + 0.5) / offset.nunique() - 0.5
    )
    colours = {"agrees": "#1c2126", "differs": _RED}
    figure, grid = panels(
        len(metrics),
        5,
        (min(3, 7.5 / min(len(metrics), 5)), 0.3 + 0.42 * len(methods)),
        margins=Margins(left=_room_for(labels), between=0.2, above=0.3),
        entries=[
            (Line2D([], [], marker="o", ms=4, ls="", color=colour), verdict)
            for verdict, colour in colours.items()
        ],
        xlabel="Our mean less the published value",
    )
    for axes, metric in zip(grid, metrics, strict=True):
        own = cells[cells["metric"] == metric.name]
        gap = own["mean"] - own["published"] if metric.rate else own["ratio"] - 1
        reach = (0.1 if findings.is_on_same_data else 0.5) / (10 if metric.name == "fpr" else 1)
        for marker, chosen in ("o", gap.abs() <= reach), ("<", gap < -reach), (">", gap > reach):
            x, dots = gap[chosen].clip(-reach, reach), own["verdict"][chosen].map(colours)
            axes.scatter(x, y[x.index], 9, list(dots), marker=marker, linewidths=0, zorder=3)
        for row in range(1, len(methods), 2):
            axes.axhspan(row - 0.5, row + 0.5, **_STRIPE)
        axes.set(title=short(metric.label, 22), xlim=(-1.08 * reach, 1.08 * reach))
        axes.set_xticks(np.array([-0.6, 0, 0.6]) * reach)
        axes.xaxis.set_major_formatter("{x:g}" if metric.rate else PercentFormatter(1, 0))
        list_methods(axes, labels)
        axes.grid(axis="x")
    return figure


@style()
def rates(findings: Findings) -> Figure | str:
    """The error against n and against p, beside the paper's rate."""
    ranges = list(size_ranges(findings.study))
    if not ranges:
        return "Rates need two settings with the same n or the same p."
    labels = shown_methods(findings)
    lines = method_lines(labels)
    entries = [(Line2D([], [], **lines[name]), labels[name]) for name in labels]
    places = list(itertools.product(findings.model_labels, ranges))
    figure, grid = panels(
        len(places),
        len(ranges),
        (3, 1.9),
        margins=Margins(right=1.1, between=1.6, above=0.3, below=0.5),
        entries=[*entries, (Line2D([], [], **_RATE), "√(s·log p / n)")],
        ylabel="Mean off-diagonal error",
    )
    for axes, (model, sizes) in zip(grid, places, strict=True):
        _draw_rate(axes, findings, model, sizes, lines)
    return figure


def _draw_rate(
    axes: Axes, findings: Findings, model: str, sizes: SizeRange, lines: dict[str, dict[str, Any]]
) -> None:
    def along(frame: pd.DataFrame, value: str) -> pd.DataFrame:
        rows = frame[(frame["model"] == model) & (frame[value] > 0)]
        return sizes.select(rows).sort_values(sizes.varying)

    means = along(findings.summary.query("metric == 'off_diagonal'"), "mean")
    rate = along(paper_rate(findings.replicates), "rate")
    # Unscaled, the rate would be far from the errors wherever the variances are far from 1.
    ours = means.loc[means["method"] == findings.study.reference, "mean"]
    constant = np.exp(np.log(ours).mean() - np.log(rate["rate"]).mean()) if len(ours) else 1
    axes.plot(rate[sizes.varying], constant * rate["rate"], **_RATE)
    for method, rows in means[means["method"].isin(lines)].groupby("method", observed=True):
        axes.errorbar(
            rows[sizes.varying], rows["mean"], rows["se"].fillna(0), marker=".", **lines[method]
        )

    slopes = findings.rates
    slopes = slopes[(slopes["model"] == model) & (slopes["varying"] == sizes.varying)]
    if 0 < len(slopes) <= 7:  # more would not fit, and are left to the table
        fitted = dict(zip(slopes["method"], slopes["slope"], strict=True))
        keys = [(line, fitted[method]) for method, line in lines.items() if method in fitted]
        keys.append((_RATE, slopes["rate_slope"].iloc[0]))
        axes.legend(
            [Line2D([], [], **line) for line, _ in keys],
            [number(slope, sign="+") for _, slope in keys],
            title="slope",
            loc="center left",
            bbox_to_anchor=(1, 0.5),
            fontsize=8,
        )
    title = f"{short(findings.model_labels[model])}, {sizes.other} = {sizes.fixed}"
    axes.set(title=title, xlabel=sizes.varying)
    if len(means):
        axes.set(xscale="log", yscale="log")
        plain_log_ticks(axes.yaxis)
    axes.set_xticks(sizes.values, map(str, sizes.values))
    axes.minorticks_off()
    axes.grid()


@style()
def diagonal_bias(findings: Findings) -> Figure:
    """The paper's Figure 1, with SpLCM beside it. It uses only the study's seed."""
    figure, grid = panels(
        4,
        2,
        (3.2, 1.9),
        margins=Margins(above=0.3),
        xlabel="Penalty λ",
        ylabel="Estimated variances (the true ones are 1)",
    )
    for column, n in enumerate((100, 1000)):
        paths = estimated_variances(findings.study.seed, n)
        for axes, (name, variances) in zip(grid[column::2], paths.items(), strict=True):
            axes.axhline(1, color=_RED, linewidth=0.8)
            axes.plot(_PENALTIES.repeat(variances.shape[1]), variances.ravel(), ".", c="0.7", ms=4)
            axes.plot(_PENALTIES, variances.mean(axis=1), "ko", markersize=4.5)
            axes.set_title(f"{name}, n = {n}")
    limits = [axes.get_ylim() for axes in grid]
    for axes in grid:
        axes.set_ylim(np.min(limits), np.max(limits))
    return figure


def estimated_variances(seed: Seed, n: int, p: int = 20) -> dict[str, Matrix]:
    """Each estimator's diagonal for one MA(1) data set, with a row for each penalty."""
    # Importing numba takes longer than drawing most of the figures.
    from splcm.solvers.covariance_lasso import covariance_lasso
    from splcm.solvers.glmnet import GlmnetPath

    truth = np.eye(p) + 0.5 * (np.eye(p, k=1) + np.eye(p, k=-1))
    rng = stream(seed, "diagonal_bias", n)
    S = second_moment(rng.multivariate_normal(np.zeros(p), truth, n, method="cholesky"))
    # SpLCM's diagonal does not depend on its weights, so a ridge inverse stands in for CLIME.
    omega = np.linalg.inv(S + np.eye(p) / np.sqrt(n))
    lasso = GlmnetPath(S, omega)
    estimates = {
        "Penalised likelihood": [covariance_lasso(S, lam) for lam in _PENALTIES],
        "SpLCM": [lasso.solve(lam) for lam in _PENALTIES[::-1]][::-1],
    }
    return {name: np.diagonal(path, axis1=1, axis2=2) for name, path in estimates.items()}


@style()
def timings(findings: Findings) -> Figure | str:
    fits = findings.replicates[findings.replicates["status"].isin(SCORED)]
    seconds = fits.groupby(["n", "p", "method"], observed=True)["seconds"].median()
    if seconds.empty:
        return _NO_ESTIMATE
    labels, settings = shown_methods(findings), findings.study.settings
    sizes = [(size.n, size.p) for size in settings[:10]]
    shortest = 1e-3  # the sample covariance takes microseconds, which would stretch the axis
    looks: list[dict[str, Any]] = [
        {"marker": "os^Dv"[k % 5], "color": f"C{k}", "fillstyle": "none", "linestyle": ""}
        for k in range(len(sizes))
    ]
    names = [f"n = {n}, p = {p}" for n, p in sizes]
    figure, (axes,) = panels(
        1,
        1,
        (5.5, 0.3 + 0.24 * len(labels)),
        margins=Margins(left=_room_for(labels.values()), above=0.25),
        entries=zip([Line2D([], [], **look) for look in looks], names, strict=True),
        xlabel=f"Median seconds for one fit (shorter times are shown as {shortest})",
    )
    for size, look in zip(sizes, looks, strict=True):
        medians = seconds.reindex([(*size, method) for method in labels]).clip(shortest)
        axes.plot(medians.to_numpy(), range(len(labels)), **look)
    axes.set_xscale("log")
    if len(sizes) < len(settings):
        axes.set_title(f"The first {len(sizes)} of {len(settings)} sizes")
    plain_log_ticks(axes.xaxis)
    list_methods(axes, list(labels.values()))
    axes.grid()
    return figure


def _scenario_panels(
    findings: Findings, scenarios: Sequence[Scenario], height: float, xlabel: str, **options: Any
) -> tuple[Figure, dict[Scenario, Axes]]:
    """Up to four models share a row, as in the paper. More of them wrap in rows of three."""
    shown, models = scenarios[:MAX_PANELS], len({model for model, _, _ in scenarios})
    if len(shown) < len(scenarios):
        xlabel += f"; the first {len(shown)} of {len(scenarios)} models and sizes"
    across = models if models in (2, 4) else 3
    figure, grid = panels(len(shown), across, (2.6, height), xlabel=xlabel, **options)
    for axes, (model, n, p) in zip(grid, shown, strict=True):
        axes.set_title(f"{short(findings.model_labels[model], 38)}\nn = {n}, p = {p}")
    return figure, dict(zip(shown, grid, strict=True))


def _room_for(labels: Iterable[str]) -> float:
    """The left margin of a figure whose rows are methods."""
    return text_width(map(short, labels), size=8) + 0.2
