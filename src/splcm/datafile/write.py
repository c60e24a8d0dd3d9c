"""Matrices as CSV. Numbers are written in full, so that they read back exactly."""

import csv
from typing import TextIO

import numpy as np

from splcm.matrices import Matrix
from splcm.text import csv_cell


def write_matrix(
    file: TextIO, matrix: Matrix, names: list[str], columns: list[str] | None = None
) -> None:
    """The names go on both margins unless `columns` has others. An exact zero is written as 0."""
    names = [csv_cell(name) for name in names]
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(["", *(names if columns is None else map(csv_cell, columns))])
    for name, row in zip(names, matrix, strict=True):
        writer.writerow([name, *(value or 0 for value in row.tolist())])


def write_edges(file: TextIO, matrix: Matrix, names: list[str], is_precision: bool = False) -> None:
    """A row for each non-zero pair, from the strongest (partial) correlation to the weakest."""
    names = [csv_cell(name) for name in names]
    first, second = np.nonzero(np.triu(matrix, 1))
    values = matrix[first, second]
    sd = np.sqrt(np.diag(matrix))
    correlations = (-values if is_precision else values) / sd[first] / sd[second]
    writer = csv.writer(file, lineterminator="\n")
    kinds = ["precision", "partial_correlation"] if is_precision else ["covariance", "correlation"]
    writer.writerow(["source", "target", *kinds])
    for k in np.argsort(-np.abs(correlations), kind="stable"):
        writer.writerow([names[first[k]], names[second[k]], values[k], correlations[k]])
