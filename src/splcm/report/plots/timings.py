"""The time that a fit takes."""

import itertools

from matplotlib.figure import Figure

from splcm.analysis.diagnostics import timings
from splcm.analysis.findings import Findings
from splcm.report.figure import style
from splcm.report.plots.panels import legend, list_methods, message, plain_log_ticks

MAX_SETTINGS = 10


@style()
def draw(findings: Findings) -> Figure:
    seconds = timings(findings.replicates).set_index(["n", "p", "method"])["seconds"]
    seconds = seconds[seconds > 0]
    if seconds.empty:
        return message("No fit gave an estimate.")
    labels, settings = findings.method_labels, findings.study.settings

    figure = Figure(figsize=(7.5, 1.4 + 0.24 * len(labels)))
    axes = figure.add_subplot(xscale="log", xlabel="Median seconds for one fit")
    entries = []
    for setting, marker in zip(settings[:MAX_SETTINGS], itertools.cycle("os^Dv")):
        medians = seconds.reindex([(setting.n, setting.p, method) for method in labels])
        (dots,) = axes.plot(medians.to_numpy(), range(len(labels)), marker, fillstyle="none")
        entries.append((dots, f"n = {setting.n}, p = {setting.p}"))
    if len(settings) > MAX_SETTINGS:
        axes.set_title(f"The first {MAX_SETTINGS} of {len(settings)} sizes")
    plain_log_ticks(axes.xaxis)
    list_methods(axes, list(labels.values()))
    axes.grid()
    legend(figure, entries)
    return figure
