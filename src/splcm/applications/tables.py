"""The tables of the two analyses, as people read them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from splcm.applications.genes import Clustering
from splcm.applications.parkinsons import published
from splcm.matrices import Matrix
from splcm.report.cell_tables import FAILED, fit_marks, legend
from splcm.report.table import Cell, Column, Row, Table, listing, number
from splcm.study.asking.design import MethodEntry


def _with_se(value: float, se: float, decimals: int, sign: str = "-") -> str:
    text = number(value, decimals, sign)
    return f"{text} ({number(se, decimals)})" if np.isfinite(se) else text


def _difference(row: Any, reference: MethodEntry, decimals: int) -> str:
    if row.method == reference.name:
        return ""
    return _with_se(row.difference, row.difference_se, decimals, "+")


def errors(
    summary: pd.DataFrame, unit: str, methods: Sequence[MethodEntry], reference: MethodEntry
) -> Table:
    """With whole recordings as the unit, this is the paper's Table 3."""
    summary = summary[summary["unit"] == unit]
    entries = {method.name: method for method in methods}
    has_published = unit == "recording"
    rows = []
    for setting, block in summary.groupby("setting"):
        for index, row in enumerate(block.itertuples()):
            value = published(entries[row.method], setting)
            error = _with_se(row.error, row.se, 3) if row.failed < row.partitions else FAILED
            marks = ["†"] * (row.place == 1 and not row.clear) + fit_marks(row.failed)
            cells: list[Cell | str] = [
                str(setting) if index == 0 else "",
                entries[row.method].label,
                Cell(error, row.place == 1, " ".join(marks)),
                *(["" if value is None else number(value, 3)] if has_published else []),
                _difference(row, reference, 3),
                number(row.error_cases, 3),
                number(row.error_controls, 3),
                number(row.pairs, 0),
                f"{row.median_floor:.2g}" if row.failed < row.partitions else "",
            ]
            rows.append(Row(cells, block=index == 0))
    minus = f"Minus {reference.label}"
    names = ["Error", "Published", minus, "Cases", "Controls", "Pairs", "Floor"]
    columns = [Column("Setting", numeric=False), Column("Method", numeric=False)]
    columns += [Column(name) for name in names if has_published or name != "Published"]
    count = summary["partitions"].max()
    return Table(
        f"Misclassification rate over {count} partitions, split by {unit}.",
        columns,
        rows,
        "Standard errors are in brackets, and allow for partitions that share rows. Differences "
        "are paired. "
        "Cases and Controls are the error rates within each class. "
        "Pairs is the mean number of non-zero pairs, and Floor the median eigenvalue floor. "
        f"{legend(rows)}".strip(),
    )


def gene_estimates(
    summary: pd.DataFrame,
    independence: float,
    methods: Sequence[MethodEntry],
    reference: MethodEntry,
) -> Table:
    labels = {method.name: method.label for method in methods}
    rows = [
        [
            labels[row.method],
            f"{row.pairs:,}",
            f"{number(row.diagonal_min)} to {number(row.diagonal_max)}",
            f"{row.smallest_eigenvalue:.2g}",
            _with_se(row.log_likelihood, row.se, 1),
            _difference(row, reference, 1),
        ]
        for row in summary.itertuples()
    ]
    names = ["Method", "Pairs", "Diagonal", "Smallest eigenvalue", "Held-out log-likelihood"]
    caption = (
        "Estimates from the scaled gene expressions. The log-likelihood is the mean for a held-out "
        "person, with a standard error that allows for folds that share rows. Higher is better, "
        f"and treating the probes as independent scores {number(independence, 1)}."
    )
    return listing(caption, [*names, f"Minus {reference.label}"], rows, text=1)


def gene_clusters(clusterings: dict[str, Clustering], precision: Matrix) -> Table:
    """How far each clustering, by its method's label, agrees with the precision graph."""
    upper = np.triu_indices(len(precision), 1)
    is_edge = precision[upper] != 0
    rows = []
    for label, clustering in clusterings.items():
        sizes, together = np.bincount(clustering.cluster, minlength=2), clustering.together()[upper]
        counts = clustering.cluster.max(), sizes[1:].max(), sizes[0], (is_edge & together).sum()
        rows.append([label, *map(str, counts), f"{is_edge.sum() * together.mean():.1f}"])
    names = ["Method", "Clusters", "Largest", "Lone probes", "Edges within clusters", "By chance"]
    caption = f"The clusters, and how many of the graph's {is_edge.sum():,} edges lie within them."
    return listing(caption, names, rows, text=1)
