"""Tables of what a study ran: its design, tuning values, failures and provenance."""

import json
import textwrap
from typing import Any

from splcm.analysis import diagnostics
from splcm.analysis.findings import Findings
from splcm.report.table import Cell, Table, listing

PLACE = ("Method", "Model", "n × p")


def place(findings: Findings, row: Any) -> list[str]:
    """The entries under `PLACE`."""
    method, model = findings.method_labels[row.method], findings.model_labels[row.model]
    return [method, model, f"{row.n} × {row.p}"]


def methods(findings: Findings) -> Table:
    rows = [
        [
            method.label,
            _call(method.use, **method.parameters),
            "yes" if method.oracle else "",
            method.citation,
        ]
        for method in findings.study.methods
    ]
    return listing("", ["Method", "Definition", "Sees the truth", "Source"], rows, text=4)


def models(findings: Findings) -> Table:
    draws = findings.replicates.groupby("model", observed=True)["truth"].nunique()
    rows = []
    for model in findings.study.models:
        parameters = dict(model.distribution)
        distribution = _call(parameters.pop("use"), **parameters)
        rows.append(
            [
                model.label,
                _call(model.use, **model.parameters),
                distribution,
                str(draws[model.name]),
            ]
        )
    return listing("", ["Model", "Definition", "Distribution", "Draws of the truth"], rows, text=3)


def tuning(findings: Findings) -> tuple[Table, list[str]]:
    """The chosen values in every cell, and a warning for each that sat at the edge of its grid."""
    values = diagnostics.tuning_values(findings.replicates)
    values = findings.in_order(values, ["method", "parameter", "model"])
    rows = [
        [
            *place(findings, row),
            row.parameter,
            *(f"{value:.3g}" for value in (row.median, row.min, row.max)),
            Cell(f"{row.at_edge} of {row.count}", bold=row.at_edge > 0),
        ]
        for row in values[values["count"] > 0].itertuples()
    ]
    totals = values.groupby(["method", "parameter"], sort=False, as_index=False)[
        ["at_edge", "count"]
    ].sum()
    warnings = [
        f"{findings.method_labels[row.method]} chose {row.parameter} at the edge of its grid in "
        f"{row.at_edge} of {row.count} fits."
        for row in totals[totals["at_edge"] > 0].itertuples()
    ]
    names = [*PLACE, "Parameter", "Median", "Smallest", "Largest", "At the edge"]
    return listing("Chosen values.", names, rows, text=4), warnings


def problems(findings: Findings) -> Table:
    rows = [
        [*place(findings, row), row.status, row.message, str(row.replicate), str(row.count)]
        for row in diagnostics.problems(findings.replicates).itertuples()
    ]
    return listing("", [*PLACE, "Status", "First message", "Its replicate", "Fits"], rows, text=5)


def provenance(findings: Findings) -> Table:
    facts: dict[str, Any] = {"seed": findings.study.seed} | findings.results.provenance
    packages = facts.pop("packages")
    facts["packages"] = ", ".join(f"{name} {version}" for name, version in packages.items())
    rows = [
        [name.replace("_", " ").capitalize(), "unknown" if value is None else str(value)]
        for name, value in facts.items()
    ]
    return listing("", ["Item", "Value"], rows, text=2)


def _call(use: str, /, **parameters: Any) -> str:
    arguments = ", ".join(
        f"{name}={textwrap.shorten(json.dumps(value, ensure_ascii=False), 80, placeholder=' …')}"
        for name, value in parameters.items()
    )
    return f"{use}({arguments})" if arguments else use
