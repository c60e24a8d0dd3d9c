"""From an entry of `figures` to its PNG and PDF files."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from splcm import registry
from splcm.analysis.findings import Findings
from splcm.report.ademp import prose
from splcm.report.figure import EMBEDDED_FONTS, message, save_figure, style, write_figure
from splcm.study.asking.design import FigureEntry
from splcm.study.reusing.results import StudyResults, load_study
from splcm.study.running.worker import Failure, Worker
from splcm.text import printable

_OF_ONE_METRIC = ("line", "heatmap", "errors", "overview", "distributions")


def draw(findings: Findings, entry: FigureEntry, figures: Path) -> str:
    """Save one figure into the folder `figures`. Returns why a user's function gave none, if so.

    A figure that fails, or has nothing to show, is saved as a sentence that says why.
    """
    stem = figures / entry.name
    if not entry.origin:
        figure = built_in(findings, entry)
        save_figure(message(figure) if isinstance(figure, str) else figure, stem)
        return ""
    try:
        with Worker({"MPLBACKEND": "agg"}) as worker:
            worker.call(_start)  # the imports do not count against the timeout
            worker.call(
                _draw_own, entry, findings.results.folder, stem, timeout=findings.study.timeout
            )
    except Failure as failure:
        problem = printable(" ".join(prose(f"The figure {entry.name} failed: {failure}").split()))
        save_figure(message(problem[:500]), stem)
        return problem
    return ""


@style()
def built_in(findings: Findings, entry: FigureEntry) -> Figure | str:
    """The figure, or a sentence that says why there is nothing to draw."""
    matplotlib.use("agg")  # seaborn draws through pyplot, which must not look for a screen
    # Seaborn is slow to import, and a user's figure may not need it.
    from splcm.report import (
        bias_plot,
        matrix_plots,
        method_plots,
        overview_plot,
        roc_plots,
        sweep_plots,
    )

    stored = _stored(findings.results)
    kinds: dict[str, Callable[[Findings], Figure | str]] = {
        "overview": overview_plot.overview,
        "errors": method_plots.errors,
        "distributions": method_plots.distributions,
        "timings": method_plots.timings,
        "agreement": method_plots.agreement,
        "line": lambda findings: sweep_plots.line(findings, entry.x),
        "heatmap": sweep_plots.heatmap,
        "rates": sweep_plots.rates,
        "roc": roc_plots.roc,
        "roc_paper": roc_plots.roc_paper,
        "zeros": lambda findings: matrix_plots.zeros(findings, stored),
        "eigenvalues": lambda findings: matrix_plots.eigenvalues(findings, stored),
        "diagonal_bias": bias_plot.diagonal_bias,
    }
    has_metric = entry.metric and entry.kind in _OF_ONE_METRIC
    if entry.methods or entry.models or has_metric:
        findings = findings.only(entry.methods, entry.models, [entry.metric] if has_metric else [])
    if findings.replicates.empty:
        return "The study has no fit of these methods to these models."
    if has_metric and findings.summary["mean"].isna().all():
        return f"No fit has a number as {entry.metric}."
    return kinds[entry.kind](findings)


def _stored(results: StudyResults) -> Path:
    """Where the estimates are. `splcm report` builds in a subfolder, and leaves them above it."""
    folder = results.folder
    return folder.parent if folder.name == "partial" and not (folder / "data").is_dir() else folder


def _start() -> None:
    """Do nothing, in a worker that must first import this module."""


def _draw_own(entry: FigureEntry, folder: Path, stem: Path) -> None:
    matplotlib.rcParams.update(EMBEDDED_FONTS | {"savefig.bbox": "tight"})
    function = registry.definitions(registry.Figure, entry.origin)[entry.kind].function
    results = Findings(load_study(folder)).only(entry.methods, entry.models).results
    drawn: Any = function(replace(results, folder=_stored(results)))
    figure = getattr(drawn, "figure", None)  # seaborn returns a grid or axes, which have a figure
    if not isinstance(figure, Figure):
        raise TypeError(f"it must return a Matplotlib figure, not {type(drawn).__name__}")
    write_figure(figure, stem)
