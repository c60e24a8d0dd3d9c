"""Tables with an entry for each cell and metric: means, paired differences and published values."""

import bisect
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from splcm.analysis.findings import Findings, is_about_zeros
from splcm.analysis.statistics import ERRORS, SCENARIO, Scenario, medians
from splcm.analysis.verdicts import is_negligible
from splcm.report.table import ABSENT, UNDEFINED, Cell, Column, Row, Table, number, score
from splcm.study.asking.design import MetricEntry, TableEntry

Key = tuple[str, int, int, str, str]  # model, n, p, method, metric

_PAPER_TABLES = {
    "table1": ("Mean estimation error", ERRORS),
    "table2": ("Mean true and false positive rates", ("tpr", "fpr")),
}
FAILED = "failed"
_USUAL = TableEntry(name="", metrics=[])
_BEST, _TIED = "#8fc1e8", "#d3e7f7"
_BEHIND = ("#fdf6ec", "#fde9cf", "#fbd7a9", "#f8c083", "#f2a25c")
_LEGEND = {
    "†": "†: best, but a paired 95% interval cannot tell it from another method.",
    "i": "i: about the zeros of the inverse. These values compete only with each other.",
    "f": "f: the number of fits that failed and are left out.",
    "c": "c: the number of fits that did not converge and are included.",
    "u": "u: the number of fits left out because the metric has no finite value for them.",
    "≈": "≈: tied with the best, since the paired 95% interval of the difference includes zero.",
    "*": "*: the 95% interval of the paired difference excludes zero.",
    "=": "=: equal as printed.",
    "≠": "≠: the published value does not agree with ours.",
}


def metrics_of(findings: Findings, name: str) -> Sequence[str]:
    """The metrics in a standard table, or in one of the study's `tables`."""
    chosen = {table: metrics for table, (_, metrics) in _PAPER_TABLES.items()}
    further = [m for m in findings.metrics if not any(m in shown for shown in chosen.values())]
    own = {table.name: table.metrics for table in findings.study.tables}
    return {**chosen, **own}.get(name, further)


def named(findings: Findings, name: str) -> Table:
    """A standard table, or one of the study's `tables`."""
    for table in findings.study.tables:
        if table.name == name:
            own = findings.only(table.methods, table.models, table.metrics)
            return means(own, table.metrics, f"{table.statistic.capitalize()}s", table)
    title = _PAPER_TABLES[name][0] if name in _PAPER_TABLES else "Means of further metrics"
    return means(findings, metrics_of(findings, name), title)


def means(
    findings: Findings, metrics: Sequence[str], title: str = "Means", layout: TableEntry = _USUAL
) -> Table:
    """The means, or the medians if `layout` says so. The best are bold."""
    statistic = layout.statistic

    def shown(value: float, row: Any) -> str:
        if layout.digits is not None:
            return number(value, int(layout.digits))
        return score(value, findings.metrics[row.metric], getattr(row, statistic))

    summary, verdicts = findings.summary, findings.verdicts
    if statistic == "median":
        middles = pd.concat(medians(findings.replicates, name) for name in metrics)
        summary = summary.drop(columns="se").merge(middles, how="left")
        verdicts = findings.judged(metrics, statistic)
    best = dict(by_key(findings, verdicts[verdicts["place"] == 1], metrics))

    def cell(key: Key, row: Any) -> Cell:
        text = shown(getattr(row, statistic), row) if row.count or row.undefined else FAILED
        bold = key in best
        marks = (["†"] if bold and not best[key].clear else []) + _marks(findings, row)
        error = f"({shown(row.se, row)})" if math.isfinite(row.se) else ""
        if layout.se:
            return Cell(f"{text} {error}".strip(), bold, " ".join(marks))
        return Cell(text, bold, " ".join(marks), error)

    caption = layout.caption or f"{title} over {replicate_counts(findings)}."
    if layout.se:
        caption += " Standard errors are in brackets."
    if best:
        has_oracles = len(findings.competitors) < len(findings.method_labels)
        caption += f" The best value{', oracles aside,' if has_oracles else ''} is bold."
    cells = {
        key: cell(key, row)
        for key, row in by_key(findings, summary, metrics)
        if row.count or findings.metrics[row.metric].better  # a method may lack a tuning value
    }
    for name in metrics:
        if not findings.metrics[name].better and not any(key[-1] == name for key in cells):
            caption += f" No fit reports a number as {name}."
    return arranged(findings, caption, metrics, cells, layout.methods_in)


def replicate_counts(findings: Findings) -> str:
    """Such as "20 replicates", or "10 to 200 replicates" if the scenarios differ."""
    study = findings.study
    counts = [
        study.replicates_at(m, size) for size in study.settings for m in study.models_at(size)
    ]
    least, most = min(counts), max(counts)
    return f"{f'{least} to ' if least < most else ''}{most} replicate{'s' if most > 1 else ''}"


def overview(findings: Findings) -> Table:
    """Each method's main metric relative to the best, coloured by how far it is behind."""
    standings, labels = findings.standings, findings.method_labels
    oracles = [method.name for method in findings.study.methods if method.oracle]
    cells: dict[tuple[Scenario, str], Cell] = {}
    captions = []
    for metric in findings.main_metrics:
        rows = standings[standings["metric"] == metric.name]
        as_ratios = is_relative(rows, metric)
        how = "as a multiple of the best" if as_ratios else "less that of the best"
        captions.append(f"{findings.title(metric)}, {how} method's.")
        for scenario, alike in rows.groupby(SCENARIO, observed=True):
            gaps = alike.loc[alike["place"] > 1, "difference"].abs()
            widest = min(gaps.max(), 2 * gaps.median())  # one disaster must not bleach the rest
            for row in alike.itertuples():
                cells[scenario, row.method] = _standing(findings, row, as_ratios, widest)

    models = list(findings.model_labels)
    scenarios = sorted(findings.scenarios, key=lambda scenario: models.index(scenario[0]))
    methods = [*findings.overall_places.index, *oracles]
    names = [labels[method] for method in methods]
    places = [(findings.model_labels[model], f"{n} × {p}") for model, n, p in scenarios]
    grid = [[cells.get((place, method), ABSENT) for place in scenarios] for method in methods]
    if len(scenarios) > len(methods) and (len(scenarios) > 12 or _models_need_rows(findings)):
        stub = Column("Model", numeric=False), Column("n × p", numeric=False)
        columns = [*stub, *map(Column, names)]
        lines = [Row([*place, *line]) for place, *line in zip(places, *grid, strict=True)]
    else:
        columns = [Column("n × p", numeric=False), *(Column(size, model) for model, size in places)]
        lines = [
            Row([labels[method], *line], apart=method in oracles[:1])
            for method, line in zip(methods, grid, strict=True)
        ]
    note = f"{legend(lines)} {'Oracles see the truth, and do not compete.' if oracles else ''}"
    return Table(" ".join(captions), columns, lines, note.strip())


def is_relative(standings: pd.DataFrame, metric: MetricEntry) -> bool:
    """Whether to compare by ratios, which suit positive errors. Differences suit the rest."""
    return metric.better == "lower" and not metric.rate and not (standings["mean"] <= 0).any()


def _standing(findings: Findings, row: Any, as_ratio: bool, widest: float) -> Cell:
    """Orange deepens up to twice the best error, or up to the difference `widest` from the best."""
    metric = findings.metrics[row.metric]
    marks = " ".join((["≈"] if row.tied else []) + _marks(findings, row))
    if row.place == 1:
        return Cell("best", True, marks, colour=_BEST)
    if pd.isna(row.difference):
        return Cell(FAILED if row.failed and not row.count else UNDEFINED, marks=marks)
    behind = (
        math.log2(row.ratio) if as_ratio and row.ratio > 0 else abs(row.difference) / (widest or 1)
    )
    colour = _TIED if row.tied else _BEHIND[bisect.bisect([0.14, 0.32, 0.58, 0.99], behind)]
    ratio = number(row.ratio, 2 if row.ratio < 10 else 0)
    text = ratio if as_ratio else score(row.difference, metric, sign="+")
    return Cell(text, marks=marks, colour="" if pd.isna(row.place) else colour)


def wins(findings: Findings) -> Table:
    names = [metric.name for metric in findings.main_metrics]
    rows = by_key(findings, findings.standings.dropna(subset="wins"), names)
    cells = {key: Cell(f"{row.wins:.0%}") for key, row in rows}
    return arranged(findings, "The share of the replicates that each method wins.", names, cells)


def differences(findings: Findings, metrics: Sequence[str]) -> Table:
    """Each method less the reference, plus or minus the half-width of the 95% interval."""
    cells = {}
    for key, row in by_key(findings, findings.paired, metrics):
        half = row.upper - row.difference
        scale = max(abs(row.difference), half)
        metric = findings.metrics[row.metric]
        text = score(row.difference, metric, scale, sign="+")
        text += f" ±{score(half, metric, scale)}" if math.isfinite(half) else ""
        cells[key] = Cell(text, marks=_star(findings, row))
    reference = findings.method_labels[findings.study.reference]
    caption = f"Mean difference from {reference} on the same data sets, with its 95% interval."
    return arranged(findings, caption, metrics, cells)


def ratios(findings: Findings, metrics: Sequence[str]) -> Table:
    cells = {
        key: Cell(number(row.ratio), marks=_star(findings, row))
        for key, row in by_key(findings, findings.paired, metrics)
    }
    reference = findings.method_labels[findings.study.reference]
    caption = f"Each method's mean divided by that of {reference} on the same data sets."
    return arranged(findings, caption, metrics, cells)


def beside_published(findings: Findings, metrics: Sequence[str] = ()) -> Table:
    """Our means beside the published values. By default it has every published metric."""
    metrics = metrics or list(dict.fromkeys(findings.agreement["metric"]))
    cells = {}
    for key, row in by_key(findings, findings.agreement, metrics):
        ours, theirs = (score(x, findings.metrics[row.metric]) for x in (row.mean, row.published))
        differs = row.verdict in ("differs", "no_result")
        mark = "≠" if differs else "=" if row.match == "exact" else ""
        cells[key] = Cell(f"{ours} / {theirs}", differs, mark)
    return arranged(findings, "Our mean, and then the published value.", metrics, cells)


def legend(rows: Sequence[Row]) -> str:
    """A note that explains the marks in these rows."""
    used = {mark[0] for row in rows for cell in row for mark in cell.marks.split()}
    texts = [text for mark, text in _LEGEND.items() if mark in used]
    if used & {"f", "u"} and any(cell.bold for row in rows for cell in row):
        texts.append("Two methods are compared on the replicates where both have a value.")
    return " ".join(texts)


def by_key(
    findings: Findings, frame: pd.DataFrame, metrics: Sequence[str]
) -> Iterator[tuple[Key, Any]]:
    """The frame's rows for these metrics, without those that mean nothing."""
    rows = findings.meaningful(frame[frame["metric"].isin(metrics)])
    for row in rows.itertuples():
        yield (row.model, row.n, row.p, row.method, row.metric), row


def fit_marks(failed: int, not_converged: int = 0, undefined: int = 0) -> list[str]:
    counts = {"f": failed, "c": not_converged, "u": undefined}
    return [f"{mark}{count}" for mark, count in counts.items() if count]


def _marks(findings: Findings, row: Any) -> list[str]:
    """The marks of a summary's row that say nothing about who is best."""
    metric, undefined = findings.metrics[row.metric], row.undefined if row.count else 0
    is_of_inverse = is_about_zeros(metric) and row.method in findings.of_inverse
    return ["i"] * is_of_inverse + fit_marks(row.failed, row.not_converged, undefined)


def _star(findings: Findings, row: Any) -> str:
    """The mark of a paired difference that is neither chance nor negligible."""
    base = row.reference_mean
    is_tie = is_negligible(base + row.difference, base, findings.metrics[row.metric])
    return "*" if (row.lower > 0 or row.upper < 0) and not is_tie else ""


def arranged(
    findings: Findings,
    caption: str,
    metrics: Sequence[str],
    cells: Mapping[Key, Cell],
    methods_in: str = "",
) -> Table:
    """Lay the cells out, without any row or column that has none.

    As in the paper, methods are in rows, in a block for each size, and models are in columns. With
    methods in columns, each model and size has a row.
    """
    study = findings.study
    has_rates = any(is_about_zeros(findings.metrics[name]) for name in metrics)
    kinds = {m.name: (m.oracle, has_rates and m.name in findings.of_inverse) for m in study.methods}
    methods = sorted(study.methods, key=lambda method: kinds[method.name])
    in_columns = methods_in == "columns" if methods_in else _models_need_rows(findings)
    filled = {(method if in_columns else model, metric) for model, _, _, method, metric in cells}
    headings = [
        (entry, findings.metrics[metric])
        for metric in metrics
        for entry in (methods if in_columns else study.models)
        if (entry.name, metric) in filled
    ]
    rows: list[Row] = []
    if in_columns:
        stub = [Column("Model", numeric=False), Column("n"), Column("p")]
        for model in study.models:
            block: list[Any] = [
                [model.label, str(size.n), str(size.p)]
                + [
                    cells.get((model.name, size.n, size.p, x.name, m.name), ABSENT)
                    for x, m in headings
                ]
                for size in study.settings
            ]
            rows += [
                Row(line, block=index == 0) for index, line in enumerate(filter(_has_cell, block))
            ]
    else:
        stub = [Column("n"), Column("p"), Column("Method", numeric=False)]
        for size in study.settings:
            above = None
            for method in methods:
                keys = ((x.name, size.n, size.p, method.name, m.name) for x, m in headings)
                line: list[Cell | str] = [str(size.n), str(size.p), method.label]
                line += [cells.get(key, ABSENT) for key in keys]
                if _has_cell(line):
                    is_apart = above is not None and kinds[method.name] != above
                    rows.append(Row(line, above is None, is_apart))
                    above = kinds[method.name]
    shared = 1 if in_columns else 2
    if all(row.block for row in rows):  # a rule above every row would only clutter
        rows, shared = [Row(row.cells) for row in rows], 0

    if any(findings.is_of_precision(metric) for _, metric in headings):
        caption += " Errors and rates are those of the precision matrix."
    return Table(
        caption=f"{findings.partial} {caption}".strip(),
        columns=[*stub, *(Column(entry.label, metric.label) for entry, metric in headings)],
        rows=rows,
        note=legend(rows),
        stub=len(stub),
        shared=shared,
    )


def _models_need_rows(findings: Findings) -> bool:
    """Swept models have long labels, and real data has sizes of its own."""
    return any(m.point or m.data or m.settings for m in findings.results.study.models)


def _has_cell(line: Sequence[Cell | str]) -> bool:
    return any(isinstance(entry, Cell) for entry in line)
