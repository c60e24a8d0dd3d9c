"""Tables of what a study shows: agreement with the paper, the paper's claims, and rates."""

from typing import Any

import pandas as pd

from splcm.analysis.claims import CLAIMS, VERDICTS
from splcm.analysis.findings import Findings
from splcm.analysis.metrics import ERRORS, METRICS
from splcm.report.numbers import UNDEFINED, number, score, share
from splcm.report.records import PLACE, place
from splcm.report.table import Table, listing


def agreeing(agreement: pd.DataFrame) -> str:
    return share(int((agreement["verdict"] == "agrees").sum()), len(agreement))


def typical_width(agreement: pd.DataFrame) -> str:
    """The median half-width of the errors' prediction intervals, relative to our mean."""
    errors = agreement[agreement["metric"].isin(ERRORS)]
    widths = (errors["width"] / 2 / errors["mean"]).dropna()
    return f"±{widths.median():.0%}" if len(widths) else UNDEFINED


AGREEMENT_COLUMNS = ("Cells that agree", "In the interval", "Within tolerance", "Median half-width")


def agreement_counts(agreement: pd.DataFrame) -> list[str]:
    """The entries under `AGREEMENT_COLUMNS`."""
    return [
        agreeing(agreement),
        str(agreement["in_interval"].sum()),
        str(agreement["within_tolerance"].sum()),
        typical_width(agreement),
    ]


def agreement_by_method(findings: Findings) -> Table:
    groups = dict(list(findings.agreement.groupby("method", observed=True)))
    rows = [
        [label, *agreement_counts(groups[name])]
        for name, label in findings.method_labels.items()
        if name in groups
    ]
    rows.append(["All", *agreement_counts(findings.agreement)])
    caption = (
        "Agreement by method. The last column is the size of the errors' prediction intervals, "
        "relative to our mean."
    )
    return listing(caption, ["Method", *AGREEMENT_COLUMNS], rows, text=1)


def disagreements(findings: Findings) -> Table:
    def describe(row: Any) -> list[str]:
        mean, published, lower, upper = (
            score(value, row.metric) for value in (row.mean, row.published, row.lower, row.upper)
        )
        better = (row.mean > row.published) == METRICS[row.metric].higher_is_better
        return [
            *place(findings, row),
            METRICS[row.metric].label,
            "missing" if row.verdict == "no_result" else "better" if better else "worse",
            mean,
            f"{lower} to {upper}" if row.count > 1 else "no interval",
            published,
        ]

    misses = findings.agreement[findings.agreement["verdict"] != "agrees"]
    misses = findings.in_order(misses, ["method", "model"])
    names = [*PLACE, "Metric", "Ours is", "Our mean", "Prediction interval", "Published"]
    return listing("Cells that do not agree.", names, [*map(describe, misses.itertuples())], text=5)


def claims(findings: Findings) -> Table:
    rows = [
        [CLAIMS[claim], METRICS[metric].label]
        + [str((tests["verdict"] == verdict).sum()) for verdict in VERDICTS]
        for (claim, metric), tests in findings.claims.groupby(["claim", "metric"], sort=False)
    ]
    rows.sort(key=lambda row: list(CLAIMS.values()).index(row[0]))
    names = ["Claim", "Metric", *(verdict.capitalize() for verdict in VERDICTS)]
    return listing("The paper's claims: numbers of paired comparisons.", names, rows, text=2)


def claim_exceptions(findings: Findings) -> Table:
    rows = [
        [
            *place(findings, row),
            findings.method_labels[row.reference],
            METRICS[row.metric].label,
            row.verdict,
            number(row.ratio),
        ]
        for row in findings.claims[findings.claims["verdict"] != "holds"].itertuples()
    ]
    names = [*PLACE, "Against", "Metric", "The claim", "Ratio of errors"]
    return listing("Comparisons in which a claim fails or is unclear.", names, rows, text=6)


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
