"""The report's further tables: the agreement with published values, the design and diagnostics."""

import json
import math
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from splcm.analysis.agreement import CLAIMS, MATCHES, RELATIVE_TOLERANCE
from splcm.analysis.findings import Findings
from splcm.analysis.statistics import CELL, replicates_needed
from splcm.report.ademp import prose
from splcm.report.answers import about, close_calls
from splcm.report.table import ABSENT, Cell, Table, listing, number, score
from splcm.study.asking.columns import SEPARATOR
from splcm.study.asking.studyfile import has_paper_conventions

PLACE = ("Method", "Model", "n × p")
_MORE_TRUTHS = "For a random model, the draws of the truth must grow in proportion."
_NUMBER = r"-?\d[\d.,]*(e[+-]?\d+)?"
_RELATIVE_TARGETS, _TARGETS_FOR_RATES = (0.05, 0.02, 0.01), (0.025, 0.01, 0.005)


def agreement_counts(findings: Findings, rows: pd.DataFrame) -> dict[str, str]:
    """How many of these compared values agree, by the headings of a table."""
    agree = f"{(rows['verdict'] == 'agrees').sum()} of {len(rows)}"
    if findings.is_on_same_data:
        matches = {name.capitalize(): str((rows["match"] == name).sum()) for name in MATCHES}
        return {"Exact or close": agree, **matches}
    errors = (
        rows[[not findings.metrics[name].rate for name in rows["metric"]]] if len(rows) else rows
    )
    widths = (errors["width"] / 2 / errors["mean"].abs()).dropna()
    return {
        "Values that agree": agree,
        "In the interval": str(rows["in_interval"].sum()),
        "Within tolerance": str(rows["within_tolerance"].sum()),
        "Median half-width": f"±{widths.median():.0%}" if len(widths) else ABSENT,
    }


def agreement_by(findings: Findings, kind: str) -> Table:
    """The counts of agreeing values for each "method" or each "model"."""
    groups = dict(list(findings.compared.groupby(kind, observed=True)))
    labels = findings.method_labels if kind == "method" else findings.model_labels
    rows = [
        [label, *agreement_counts(findings, groups[name]).values()]
        for name, label in labels.items()
        if name in groups
    ]
    total = agreement_counts(findings, findings.compared)
    rows.append(["All", *total.values()])
    return listing(f"Agreement by {kind}.", [kind.capitalize(), *total], rows, text=1)


def not_compared(findings: Findings) -> str:
    """Sentences on the published values that the counts leave out, if there are any."""
    unmatched = findings.study.not_compared
    undefined = len(findings.agreement) - len(findings.compared)
    sentences = []
    if unmatched:
        sentences.append(
            f"The study has no cell for {len(unmatched):,} of the file's rows, of which the first "
            f"is {unmatched[0]}."
        )
    if undefined:
        sentences.append(f"The counts leave out {undefined:,} for which our metric is undefined.")
    return " ".join(sentences)


def disagreements(findings: Findings) -> Table:
    def describe(row: Any) -> list[str]:
        metric = findings.metrics[row.metric]
        mean, published, lower, upper = (
            score(value, metric) for value in (row.mean, row.published, row.lower, row.upper)
        )
        is_better = (row.mean > row.published) == (metric.better == "higher")
        ours_is = "missing" if row.verdict == "no_result" else "better" if is_better else "worse"
        cells = [*place(findings, row), metric.label, ours_is, mean, published]
        if not findings.is_on_same_data:
            cells.append(f"{lower} to {upper}" if row.count > 1 else "no interval")
        return cells

    misses = findings.in_order(findings.compared.query("verdict != 'agrees'"), ["method", "model"])
    names = [*PLACE, "Metric", "Ours is", "Our mean", "Published"]
    names += [] if findings.is_on_same_data else ["Prediction interval"]
    rows = [describe(row) for row in misses.itertuples()]
    return listing("Values that do not agree.", names, rows, text=5)


def claims(findings: Findings, columns: Mapping[str, pd.DataFrame]) -> Table:
    """The verdicts on the paper's claims. `columns` maps headings to frames of tested claims."""

    def verdict(tests: pd.DataFrame) -> str:
        counts = tests["verdict"].value_counts()
        text = f"holds in {counts.get('holds', 0)} of {len(tests)}"
        if allowed := tests["by_allowance"].sum():
            text += f", {allowed} of them only by the {RELATIVE_TOLERANCE:.0%} allowance"
        others = {"fails": "fails", "unclear": "is unclear"}
        return text + "".join(
            f"; {says} in {counts[v]}" for v, says in others.items() if v in counts
        )

    groups = [dict(list(tests.groupby(["claim", "metric"]))) for tests in columns.values()]
    rows = [
        [CLAIMS[claim], metric.label]
        + [verdict(tests[claim, name]) if (claim, name) in tests else ABSENT for tests in groups]
        for claim in CLAIMS
        for name, metric in findings.metrics.items()
        if any((claim, name) in tests for tests in groups)
    ]
    caption = (
        "The paper's claims, tested by paired 95% intervals in every model and size. SpLCM counts "
        "as level with its best rival if the interval of their difference includes zero, or else "
        f"by the allowance that its error is at most {RELATIVE_TOLERANCE:.0%} larger."
    )
    return listing(caption, ["Claim", "Metric", *columns], rows, text=2 + len(columns))


def claim_exceptions(findings: Findings) -> Table:
    rows = [
        [
            *place(findings, row),
            findings.method_labels[row.reference],
            findings.metrics[row.metric].label,
            "holds by the allowance" if row.by_allowance else row.verdict,
            number(row.ratio),
        ]
        for row in findings.claims.itertuples()
        if row.verdict != "holds" or row.by_allowance
    ]
    names = [*PLACE, "Against", "Metric", "The claim", "Ratio of errors"]
    return listing("Comparisons in which a claim does not plainly hold.", names, rows, text=6)


def rates(findings: Findings) -> Table:
    rows = [
        [
            f"{row.varying}, at {'p' if row.varying == 'n' else 'n'} = {row.fixed}",
            findings.model_labels[row.model],
            findings.method_labels[row.method],
            number(row.slope),
            number(row.se, 3),
            number(row.rate_slope),
        ]
        for row in findings.in_order(findings.rates, ["varying", "model", "method"]).itertuples()
    ]
    names = ["Along", "Model", "Method", "Slope", "Standard error", "Slope of the rate"]
    caption = "Slopes of the off-diagonal error on log axes, beside that of √(s·log p / n)."
    return listing(caption, names, rows, text=3)


def proxcov_note(findings: Findings) -> str:
    """A caveat for a study that runs ProxCov with the paper's unfavourable first weight."""
    if not any(m.name == "proxcov" and has_paper_conventions(m) for m in findings.study.methods):
        return ""
    return (
        "ProxCov runs with the first weight 0.1, which reproduces the paper. It does better with "
        "its default of 0.3, above all in Frobenius error on Random and Hub where p ≥ n; the study "
        "proxcov_variants shows by how much."
    )


def problems(findings: Findings) -> Table:
    """The fits that failed or did not converge, with a row for each cell and status."""
    fits = findings.replicates.query("status != 'ok'").sort_values("replicate", kind="stable")
    rows = []
    for _, alike in fits.groupby([*CELL, "status"], observed=True):
        first = next(alike.itertuples())
        outcome = [first.status.replace("_", " "), prose(first.message), str(first.replicate)]
        rows.append([*place(findings, first), *outcome, str(len(alike))])
    names = [*PLACE, "Status", "First message", "Its replicate", "Fits"]
    return listing("Fits that failed or did not converge.", names, rows, text=5)


def warnings(findings: Findings) -> Table:
    """A row for each method and kind of warning. Those that differ only in numbers are one kind."""
    fits = findings.replicates
    kinds: dict[tuple[str, str], tuple[str, int]] = {}
    counts = fits[fits["warnings"] != ""].groupby(["method", "warnings"], observed=True).size()
    for (method, texts), count in counts.items():
        for kind, text in {re.sub(_NUMBER, "#", t): t for t in texts.split(SEPARATOR)}.items():
            first, earlier = kinds.get((method, kind), (text, 0))
            kinds[method, kind] = first, earlier + count
    totals = fits["method"].value_counts()
    rows = [
        [label, prose(text), f"{count} of {totals[method]}"]
        for method, label in findings.method_labels.items()
        for (warned, _), (text, count) in kinds.items()
        if warned == method
    ]
    return listing("Warnings.", ["Method", "Warning", "Fits"], rows, text=2)


def tuning(findings: Findings) -> tuple[Table, list[str]]:
    """The chosen values in every cell, and a sentence for each that was at the edge of its grid."""
    fits = findings.replicates[~findings.replicates["tuning"].isin(["", "{}"])]
    rows: list[list[Cell | str]] = []
    totals: dict[tuple[str, str], tuple[int, int]] = {}
    fits = findings.in_order(fits, ["method", "model"])
    for (model, n, p, method), own in fits.groupby(CELL, observed=True, sort=False):
        where = [findings.method_labels[method], findings.model_labels[model], f"{n} × {p}"]
        for name, values in pd.DataFrame(map(json.loads, own["tuning"])).items():
            numbers = pd.to_numeric(values, errors="coerce").dropna()
            at_edge = sum(name in edges.split() for edges in own["at_edge"])
            earlier, count = totals.get((method, name), (0, 0))
            totals[method, name] = earlier + at_edge, count + len(numbers)
            if len(numbers):
                spread = (f"{x:.3g}" for x in (numbers.median(), numbers.min(), numbers.max()))
                rows.append(
                    [*where, name, *spread, Cell(f"{at_edge} of {len(numbers)}", at_edge > 0)]
                )
    at_edges = [
        f"{findings.method_labels[method]} chose {name} at the edge of its grid in "
        f"{at_edge} of {count} fits."
        for (method, name), (at_edge, count) in totals.items()
        if at_edge
    ]
    names = [*PLACE, "Parameter", "Median", "Smallest", "Largest", "At the edge"]
    return listing("Chosen tuning values.", names, rows, text=4), at_edges


def replicates(findings: Findings) -> Table:
    """The replicates that would bring each metric's standard errors down to a few targets."""
    summary, rows = findings.meaningful(findings.summary), []
    for name, metric in findings.metrics.items():
        cells = summary[(summary["metric"] == name) & (summary["se"] > 0)]
        for target in _TARGETS_FOR_RATES if metric.rate else _RELATIVE_TARGETS:
            needed = replicates_needed(cells, target * (1 if metric.rate else cells["mean"].abs()))
            needed = needed[needed < math.inf]
            if len(needed):
                goal = f"{target:g}" if metric.rate else f"{target:.0%} of the mean"
                rows.append([metric.label, goal, f"{needed.median():,.0f}", f"{needed.max():,.0f}"])
    names = ["Metric", "Standard error", "In half of the cells", "In every cell"]
    table = listing("The replicates that a given standard error needs.", names, rows, text=2)
    return replace(table, note=_MORE_TRUTHS)


def settling(findings: Findings) -> Table:
    """The scenarios in which the best two cannot be told apart."""
    rows = [
        [
            *place(findings, row)[1:],
            findings.method_labels[row.reference],
            findings.method_labels[row.method],
            f"{row.shared:.0f}",
            about(row.needed) if row.needed < math.inf else "more rows",
        ]
        for row in close_calls(findings).itertuples()
    ]
    names = [*PLACE[1:], "Best", "Runner-up", "Replicates", "Needed"]
    note = (
        "If the true difference is as observed, so many replicates show it four times in five. A "
        f"real table may need more rows, and not more splits. {_MORE_TRUTHS}"
    )
    return replace(
        listing("The replicates that would settle each close call.", names, rows, text=4), note=note
    )


def provenance(findings: Findings) -> Table:
    facts: dict[str, Any] = {"seed": findings.study.seed} | findings.results.provenance
    rows = []
    facts.pop("arithmetic", None)  # hashes, which only `splcm verify` reads
    for name, value in facts.items():
        if isinstance(value, dict):
            value = ", ".join(f"{package} {version}" for package, version in value.items())
        rows.append(
            [name.replace("_", " ").capitalize(), "unknown" if value is None else prose(str(value))]
        )
    return listing("Seed, versions and machine.", ["Item", "Value"], rows, text=2)


def place(findings: Findings, row: Any) -> list[str]:
    """The entries under the headings `PLACE`."""
    method, model = findings.method_labels[row.method], findings.model_labels[row.model]
    return [method, model, f"{row.n} × {row.p}"]
