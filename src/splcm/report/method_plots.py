"""Figures in which each method has a row: its errors, its times, and its published values."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from splcm.analysis.findings import Findings
from splcm.analysis.statistics import SCENARIO
from splcm.report.figure import (
    LABEL_WIDTH,
    VERMILION,
    list_methods,
    plain_log_ticks,
    text_width,
    wrapped,
)
from splcm.report.grids import (
    NO_ESTIMATE,
    across_for,
    looks,
    panels,
    scenario_panels,
    scenario_title,
)
from splcm.study.asking.columns import SCORED

_SHORTEST = 1e-3  # seconds; the sample covariance takes microseconds, which would stretch the axis


def errors(findings: Findings) -> Figure:
    """The main metric of every replicate, with a panel for each scenario."""
    labels, means = findings.method_labels, findings.summary
    palette = {method: look["color"] for method, look in looks(findings).items()}
    fits = dict(list(_with_rows(findings.replicates, labels).groupby(SCENARIO, observed=True)))
    means = dict(list(_with_rows(means, labels).groupby([*SCENARIO, "metric"], observed=True)))
    xlabel = " or ".join(map(findings.title, findings.main_metrics))
    figure, grid = scenario_panels(findings, findings.scenarios, xlabel=xlabel, **_room(labels))
    for scenario, axes in grid.items():
        if scenario in fits:
            metric = findings.main_metric(findings.study.model(scenario[0])).name
            own, mean = fits[scenario], means[*scenario, metric]
            own = own[np.isfinite(own[metric])]
            if len(own):
                alpha = np.clip(7 / own["replicate"].nunique(), 0.12, 0.35)  # or they hide the mean
                dots = {"s": 12, "alpha": alpha, "linewidth": 0, "rasterized": len(own) > 2000}
                colours = own["method"].astype(str).map(palette)
                sns.scatterplot(own, x=metric, y="row", c=list(colours), ax=axes, **dots)
            axes.plot(mean["mean"], mean["row"], "k|", markersize=7, markeredgewidth=1.1)
            for row in mean.loc[mean["count"] == 0, "row"]:
                where = axes.get_yaxis_transform()
                axes.text(0.5, row, "no value", ha="center", va="center", c="0.4", transform=where)
            _scale(axes, own[metric], log_from=3)
            axes.set_xlim(axes.get_xlim())  # a wide interval must not squeeze the values
            axes.hlines(mean["row"], mean["lower"], mean["upper"], "k", linewidth=1)
        _name_rows(axes, labels)
    return figure


def distributions(findings: Findings) -> Figure | str:
    """A panel for each metric in each scenario."""
    spreads = {}
    for name in findings.main_first(findings.metrics):
        fits = findings.meaningful(findings.replicates.assign(metric=name))
        by_scenario = dict(list(fits[np.isfinite(fits[name])].groupby(SCENARIO, observed=True)))
        for scenario in filter(by_scenario.__contains__, findings.scenarios):
            title = (
                f"{findings.title(findings.metrics[name])}\n{scenario_title(findings, scenario)}"
            )
            spreads[name, scenario] = title, by_scenario[scenario].rename(columns={name: "value"})
    return _spreads(findings, spreads, across_for(len(findings.study.models), len(spreads)))


def timings(findings: Findings) -> Figure | str:
    fits = findings.replicates[findings.replicates["status"].isin(SCORED)]
    sizes = dict(list(fits.assign(value=fits["seconds"].clip(_SHORTEST)).groupby(["n", "p"])))
    spreads = {
        size: (f"n = {size.n}, p = {size.p}", sizes[size.n, size.p])
        for size in findings.study.settings
        if (size.n, size.p) in sizes
    }
    xlabel = f"Seconds for one fit (shorter times are shown as {_SHORTEST})"
    return _spreads(findings, spreads, across_for(1, len(spreads)), xlabel, is_one_scale=True)


def _spreads(
    findings: Findings,
    spreads: Mapping[Any, tuple[str, pd.DataFrame]],
    across: int,
    xlabel: str = "",
    is_one_scale: bool = False,
) -> Figure | str:
    """The quartiles and the range of each method's `value`, in a panel for each title and frame."""
    if not spreads:
        return NO_ESTIMATE
    labels, own_looks = findings.method_labels, looks(findings)
    titles = {key: title for key, (title, _) in spreads.items()}
    figure, grid = panels(titles, across, xlabel=xlabel, **_room(labels))
    everything = pd.concat(fits["value"] for _, fits in spreads.values())
    for axes, (_, fits) in zip(grid.values(), spreads.values(), strict=True):
        rows = fits.groupby("method", observed=True)["value"].quantile(np.linspace(0, 1, 5))
        rows = _with_rows(rows.unstack().reset_index(), labels)
        colours = [own_looks[method]["color"] for method in rows["method"]]
        axes.hlines(rows["row"], rows[0], rows[1], colours, linewidth=0.7)
        axes.hlines(rows["row"], rows[0.25], rows[0.75], colours, linewidth=3, alpha=0.6)
        sns.scatterplot(x=rows[0.5], y=rows["row"], c=colours, s=22, zorder=3, ax=axes)
        _scale(axes, everything if is_one_scale else fits["value"], log_from=20)
        _name_rows(axes, labels)
    return figure


def agreement(findings: Findings) -> Figure | str:
    """Errors differ by a share of the published value, and rates by their plain difference."""
    cells = findings.compared.dropna(subset="mean") if findings.published else pd.DataFrame()
    if cells.empty:
        return "No published value has a result to compare with."
    labels = {m: label for m, label in findings.method_labels.items() if m in set(cells["method"])}
    offset = cells.groupby(SCENARIO, observed=True).ngroup()
    cells = _with_rows(cells, labels)
    cells["row"] += 0.6 * ((offset + 0.5) / offset.nunique() - 0.5)
    verdicts = {
        "agrees": ("#000000", "o"),
        "differs": (VERMILION, "X"),
        "is beyond the axis": (VERMILION, "d"),
    }
    titles = {name: m.label for name, m in findings.metrics.items() if name in set(cells["metric"])}
    figure, grid = panels(
        titles,
        across_for(1, len(titles)),
        entries=[(Line2D([], [], c=c, marker=m, ms=4, ls=""), x) for x, (c, m) in verdicts.items()],
        xlabel="Our mean less the published value",
        **_room(labels, spacing=1.7),
    )
    for name, axes in grid.items():
        own, is_rate = cells[cells["metric"] == name], findings.metrics[name].rate
        gap = own["mean"] - own["published"] if is_rate else own["ratio"] - 1
        reach = (0.1 if findings.is_on_same_data else 0.5) / (10 if name == "fpr" else 1)
        kind = own["verdict"].mask(gap.abs() > reach, "is beyond the axis")
        sns.scatterplot(
            x=gap.clip(-reach, reach),
            y=own["row"],
            hue=kind,
            style=kind,
            palette={x: colour for x, (colour, _) in verdicts.items()},
            markers={x: marker for x, (_, marker) in verdicts.items()},
            s=12,
            linewidth=0,
            legend=False,
            ax=axes,
        )
        axes.set(xlim=(-1.08 * reach, 1.08 * reach), xticks=np.array([-0.6, 0, 0.6]) * reach)
        axes.xaxis.set_major_formatter("{x:g}" if is_rate else PercentFormatter(1, 0))
        axes.grid(axis="x")
        _name_rows(axes, labels)
    return figure


def _with_rows(frame: pd.DataFrame, labels: Mapping[str, str]) -> pd.DataFrame:
    places = {method: row for row, method in enumerate(labels)}
    return frame.assign(row=frame["method"].astype(str).map(places))


def _room(labels: Mapping[str, str], spacing: float = 1) -> dict[str, Any]:
    """The height of a panel with a row for each method, and the width of their labels."""
    texts = [wrapped(label, LABEL_WIDTH) for label in labels.values()]
    lines = max(spacing, *(text.count("\n") + 1 for text in texts))
    return {"height": 0.1 + 0.135 * lines * len(texts), "left": text_width(texts)}


def _name_rows(axes: Axes, labels: Mapping[str, str]) -> None:
    for row in range(1, len(labels), 2):
        axes.axhspan(row - 0.5, row + 0.5, color="0.96", linewidth=0, zorder=0)
    list_methods(axes, list(labels.values()))
    axes.set(xlabel="", ylabel="")


def _scale(axes: Axes, values: Sequence[float], log_from: float) -> None:
    """Fit the x axis to the values, on a log scale if they span more than this factor."""
    if len(values) == 0:
        return
    low, high = np.min(values), np.max(values)
    axes.update_datalim([(low, 0), (high, 0)], updatey=False)
    # An error can be exactly zero, as for a diagonal estimate of a diagonal truth.
    if 0 < log_from * low < high:
        axes.set_xscale("log")
        axes.autoscale_view()
        plain_log_ticks(axes.xaxis, most=4)
    else:
        axes.autoscale_view()
        axes.locator_params("x", nbins=3)
