"""Means, paired differences and published values, each in the paper's layout."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from splcm.analysis.findings import Findings
from splcm.analysis.metrics import ERRORS
from splcm.report.numbers import number, score
from splcm.report.paper_layout import Grid, Key
from splcm.report.table import Cell

TABLES = {
    "table1": ("Mean estimation error", ERRORS),
    "table2": ("Mean true and false positive rates", ("tpr", "fpr")),
    "further_metrics": ("Means of further metrics", ("kl", "mcc", "positive_definite")),
}

_LEGEND = {
    "†": "†: not distinguishable from the next best by a paired 95% interval.",
    "f": "f: the number of fits that failed and are left out.",
    "c": "c: the number of fits that did not converge and are included.",
    "u": "u: the number of fits left out because the metric is undefined for them.",
    "*": "*: the 95% interval of the paired difference excludes zero.",
    "≠": "≠: the published value does not agree with ours.",
}


def named_table(findings: Findings, name: str) -> Grid:
    title, metrics = TABLES[name]
    return means(findings, metrics, title)


def means(findings: Findings, metrics: Sequence[str], title: str = "Means") -> Grid:
    """The best mean is bold, with any that prints the same. Oracles do not compete."""
    oracles = {method.name for method in findings.study.methods if method.oracle}
    summary = dict(_by_key(findings, findings.summary, metrics))
    best = {
        (row.model, row.n, row.p, row.metric): (score(summary[key].mean, row.metric), row.distinct)
        for key, row in _by_key(findings, findings.leaders, metrics)
    }

    def cell(row: Any) -> Cell:
        text = score(row.mean, row.metric) if row.count or row.undefined else "failed"
        best_text, distinct = best.get((row.model, row.n, row.p, row.metric), (None, True))
        bold = text == best_text and row.method not in oracles
        counts = {"f": row.failed, "c": row.not_converged, "u": row.undefined if row.count else 0}
        marks = ["†"] if bold and not distinct else []
        marks += [f"{mark}{count}" for mark, count in counts.items() if count]
        return Cell(text, bold, " ".join(marks), _error(row.se, row.metric, row.mean))

    count = findings.study.replicates
    caption = f"{title} over {count} replicate{'s' if count > 1 else ''}."
    if best:
        caption += f" The best value{', oracles aside,' if oracles else ''} is bold."
    return _grid(findings, caption, metrics, {key: cell(row) for key, row in summary.items()})


def differences(findings: Findings, metrics: Sequence[str]) -> Grid:
    """Each method less the reference, plus or minus the half-width of the 95% interval."""
    cells = {}
    for key, row in _by_key(findings, findings.paired, metrics):
        half = row.upper - row.difference
        scale = max(abs(row.difference), half)
        text = score(row.difference, row.metric, scale, sign="+")
        text += f" ±{score(half, row.metric, scale)}" if math.isfinite(half) else ""
        cells[key] = Cell(text, marks=_excludes_zero(row))
    reference = findings.method_labels[findings.study.reference]
    caption = f"Mean difference from {reference} on the same data sets, with its 95% interval."
    return _grid(findings, caption, metrics, cells)


def ratios(findings: Findings, metrics: Sequence[str]) -> Grid:
    cells = {
        key: Cell(number(row.ratio), marks=_excludes_zero(row))
        for key, row in _by_key(findings, findings.paired, metrics)
    }
    reference = findings.method_labels[findings.study.reference]
    caption = f"Each method's mean divided by that of {reference} on the same data sets."
    return _grid(findings, caption, metrics, cells)


def beside_published(findings: Findings, metrics: Sequence[str]) -> Grid:
    cells = {
        key: Cell(
            f"{score(row.mean, row.metric)} / {score(row.published, row.metric)}",
            bold=row.verdict != "agrees",
            marks="" if row.verdict == "agrees" else "≠",
        )
        for key, row in _by_key(findings, findings.agreement, metrics)
    }
    return _grid(findings, "Our mean / the published value.", metrics, cells)


def _by_key(
    findings: Findings, frame: pd.DataFrame, metrics: Sequence[str]
) -> Iterator[tuple[Key, Any]]:
    rows = findings.meaningful(frame[frame["metric"].isin(metrics)])
    for row in rows.itertuples():
        yield (row.model, row.n, row.p, row.method, row.metric), row


def _grid(
    findings: Findings, caption: str, metrics: Sequence[str], cells: Mapping[Key, Cell]
) -> Grid:
    """Without the settings, methods and models that have no cell, unless that leaves none."""
    study = findings.study
    settings = {(n, p) for _, n, p, _, _ in cells}
    methods, models = {key[3] for key in cells}, {key[0] for key in cells}
    return Grid(
        caption=caption,
        settings=[s for s in study.settings if (s.n, s.p) in settings] or study.settings,
        methods=[method for method in study.methods if method.name in methods],
        models=[model for model in study.models if model.name in models] or study.models,
        metrics=metrics,
        cells=cells,
        legend=_LEGEND,
    )


def _error(se: float, metric: str, mean: float) -> str:
    return f"({score(se, metric, mean)})" if math.isfinite(se) else ""


def _excludes_zero(row: Any) -> str:
    return "*" if row.lower > 0 or row.upper < 0 else ""
