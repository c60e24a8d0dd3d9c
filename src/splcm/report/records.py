"""Tables of what a study ran: its design, tuning values, failures and provenance."""

import itertools
import json
import textwrap
from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

from splcm.analysis import diagnostics
from splcm.analysis.findings import Findings, label_of
from splcm.report.table import Cell, Table, listing
from splcm.study.design import Entry
from splcm.study.reading.inheritance import has_paper_conventions

E = TypeVar("E", bound=Entry)

PLACE = ("Method", "Model", "n × p")


def place(findings: Findings, row: Any) -> list[str]:
    """The entries under `PLACE`."""
    method, model = findings.method_labels[row.method], findings.model_labels[row.model]
    return [method, model, f"{row.n} × {row.p}"]


def methods(findings: Findings) -> Table:
    rows = [
        [
            label_of(method),
            _call(method.use, _swept(method.parameters, points, "method")),
            "yes" if method.oracle else "",
            method.citation,
        ]
        for method, points in _with_points(findings.results.study.methods)
    ]
    return listing("", ["Method", "Definition", "Sees the truth", "Source"], rows, text=4)


def models(findings: Findings) -> Table:
    """A row for each entry of the study file, with the values of its sweeps."""
    draws = findings.results.replicates.groupby("model", observed=True)["truth"].nunique()
    rows = []
    for model, points in _with_points(findings.results.study.models):
        options = dict(model.distribution)
        family = options.pop("use")
        definition = (
            f"{_call(model.use, _swept(model.parameters, points, 'model'))}; "
            f"rows {_call(family, _swept(options, points, 'distribution'))}"
        )
        rows.append(
            [
                label_of(model),
                model.description,
                _call("data", model.data) if model.data else definition,
                "" if model.data else str(draws.get(model.name, "")),
            ]
        )
    return listing("", ["Model", "In words", "Definition", "Draws of the truth"], rows, text=3)


def warnings(findings: Findings) -> Table:
    fits = findings.replicates["method"].value_counts()
    rows = [
        [findings.method_labels[row.method], row.text, f"{row.count} of {fits[row.method]}"]
        for row in findings.in_order(
            diagnostics.warnings(findings.replicates), ["method"]
        ).itertuples()
    ]
    return listing("", ["Method", "Warning", "Fits"], rows, text=2)


def proxcov_note(findings: Findings) -> str:
    """The paper's first weight does ProxCov no favour, which a reader of its rows should know."""
    if not any(m.name == "proxcov" and has_paper_conventions(m) for m in findings.study.methods):
        return ""
    return (
        "ProxCov runs with the first weight 0.1, which reproduces the paper. It does better with "
        "its default of 0.3, above all in Frobenius error on Random and Hub where p ≥ n; the study "
        "proxcov_variants shows by how much."
    )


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
    at_edges = [
        f"{findings.method_labels[row.method]} chose {row.parameter} at the edge of its grid in "
        f"{row.at_edge} of {row.count} fits."
        for row in totals[totals["at_edge"] > 0].itertuples()
    ]
    names = [*PLACE, "Parameter", "Median", "Smallest", "Largest", "At the edge"]
    return listing("Chosen values.", names, rows, text=4), at_edges


def problems(findings: Findings) -> Table:
    rows = [
        [*place(findings, row), row.status, row.message, str(row.replicate), str(row.count)]
        for row in diagnostics.problems(findings.replicates).itertuples()
    ]
    return listing("", [*PLACE, "Status", "First message", "Its replicate", "Fits"], rows, text=5)


def provenance(findings: Findings) -> Table:
    facts: dict[str, Any] = {"seed": findings.study.seed} | findings.results.provenance
    rows = []
    for name, value in facts.items():
        if isinstance(value, dict):
            value = ", ".join(f"{package} {version}" for package, version in value.items())
        rows.append(
            [name.replace("_", " ").capitalize(), "unknown" if value is None else str(value)]
        )
    return listing("", ["Item", "Value"], rows, text=2)


def _with_points(entries: Sequence[E]) -> Iterator[tuple[E, list[E]]]:
    """The first entry of each name, with all the entries of that name."""
    for _, group in itertools.groupby(entries, lambda entry: entry.name):
        points = list(group)
        yield points[0], points


def _swept(parameters: dict[str, Any], points: Sequence[Entry], kind: str) -> dict[str, Any]:
    """The parameters as the study file gives them, with their sweeps."""
    given = dict(parameters)
    for name in parameters:
        if (column := f"{kind}.{name}") in points[0].point:
            values = {json.dumps(entry.point[column]): entry.point[column] for entry in points}
            given[name] = {"sweep": list(values.values())}
    return given


def _call(use: str, parameters: dict[str, Any]) -> str:
    arguments = ", ".join(
        f"{name}={textwrap.shorten(json.dumps(value, ensure_ascii=False), 80, placeholder=' …')}"
        for name, value in parameters.items()
    )
    return f"{use}({arguments})" if arguments else use
