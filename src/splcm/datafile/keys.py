"""Tables whose rows are no observations, which show in the label columns that identify the rows.

If a row is identified by the name of a variable, it holds part of an observation or of a matrix.
"""

import re
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from splcm.datafile.cells import quoted
from splcm.datafile.table import DataTable, ReadOptions, drop_option
from splcm.matrices import Matrix, looks_like_covariance

_Labels = Mapping[str, Sequence[str]]

_NARROW = 20  # A list of pairs or of single values has no more numeric columns than this.
_QUICK_ROWS = 20_000  # The labels of more rows are slow to read, so they need a reason.
_CORRELATION = re.compile(r"r|rho|(.*[ _.])?cor(r|relation)?", re.IGNORECASE)
_VALUE = re.compile(r"(obs[ _.]?)?(val|value|result)", re.IGNORECASE)
_VARIABLE = re.compile(
    r"(variable|measure|measurement|parameter|analyte|indicator|metric|key)([ _.]?(name|code))?",
    re.IGNORECASE,
)
_OTHERWISE = "if its rows are observations after all, give --as-is"


def refuse_keyed_rows(table: DataTable, options: ReadOptions) -> None:
    """Refuse a matrix among other statistics, a list of pairs, and a table in long format."""
    if len(table.rows) <= 3 * len(table.columns) + 10:
        _refuse_stacked_matrix(table)
    is_named = any(
        _VALUE.fullmatch(x) or _CORRELATION.fullmatch(x) for x in table.columns[:_NARROW]
    )
    widest = _NARROW if is_named or len(table.rows) <= _QUICK_ROWS else 3
    if 0 < len(table.columns) <= widest and len(table.labels) >= 2:
        labels = {name: table.label(name) for name in table.labels}
        _refuse_pair_list(table, labels)
        if not options.columns and not options.groups:
            _refuse_long_format(table, labels)


def _refuse_stacked_matrix(table: DataTable) -> None:
    """SPSS and SAS save a matrix with rows of means and counts, and name each row's variable."""
    p = len(table.columns)
    for name in table.labels:
        cells = table.label(name)
        for start in range(len(cells) - p + 1):
            if cells[start : start + p] != table.columns:
                continue
            block = table.values[start : start + p]
            others = table.rows[:start] + table.rows[start + p :]
            is_matrix = looks_like_covariance(np.where(np.isnan(block), block.T, block))
            if others and is_matrix and (block % 1 > 0).any():
                raise ValueError(
                    f"the rows from {table.rows[start].place} on are a covariance or correlation "
                    f"matrix among other statistics, not data; fit it with {drop_option(others)} "
                    f"--from-covariance N, where N is the number of observations; {_OTHERWISE}"
                )


def _refuse_pair_list(table: DataTable, labels: _Labels) -> None:
    """Two label columns identify the rows, and a numeric column holds correlations."""
    sizes = np.abs(np.nan_to_num(table.values))
    could_be: Any = (sizes <= 1).all(axis=0) & (sizes % 1 > 0).any(axis=0)
    values = [name for name, fits in zip(table.columns, could_be, strict=True) if fits]
    named = [name for name in values if _CORRELATION.fullmatch(name)]
    for first, second in combinations(labels if values else (), 2):
        one, other = set(labels[first]), set(labels[second])
        share_names = one & other and (named or 2 * len(one & other) >= len(one | other))
        if share_names and _count(labels[first], labels[second]) == len(table.rows) > len(one):
            raise ValueError(
                f"this is a list of correlations, not data: each row is about the pair in "
                f"{quoted(first)} and {quoted(second)}; give the observations, or arrange "
                f"{quoted([*named, *values][0])} as a square table with the names on both margins "
                f"and fit that with --from-covariance N; {_OTHERWISE}"
            )


def _refuse_long_format(table: DataTable, labels: _Labels) -> None:
    """One label says what was measured, and a single column holds the values of all measures."""
    n = len(table.rows)
    repeated = {name: cells for name, cells in labels.items() if 1 < _count(cells) <= n / 2}
    for key in sorted(repeated, key=lambda name: _count(repeated[name])):
        # A label that follows from the key, such as its unit, does not identify an observation.
        identifiers = [
            name
            for name, cells in repeated.items()
            if _count(repeated[key], cells) > _count(repeated[key])
        ]
        observations = list(zip(*(repeated[name] for name in identifiers), strict=True))
        if not observations or 2 * _count(observations) > n:
            continue
        varies = _varies(table.values, observations) & _varies(table.values, repeated[key])
        varying = [name for name, does in zip(table.columns, varies, strict=True) if does]
        if len(varying) == 1 and _count(observations, repeated[key]) == n:
            values = varying
        else:  # Further columns, such as a year or an error, vary too, so the names must tell.
            values = [x for x in varying if _VALUE.fullmatch(x) and _VARIABLE.fullmatch(key)]
        if values:
            raise ValueError(
                f"this table is in long format: column {quoted(values[0])} mixes the values of "
                f"each {quoted(key)}; give each a column of its own, as pandas does with "
                f"pivot_table(index={identifiers!r}, columns={key!r}, values={values[0]!r}); "
                f"{_OTHERWISE}"
            )


def _count(*columns: Sequence[object]) -> int:
    """The number of different rows in these columns."""
    return len(set(zip(*columns, strict=True)))


def _varies(values: Matrix, groups: Sequence[object]) -> NDArray[np.bool_]:
    """The columns that vary within some group."""
    first: dict[object, int] = {}
    leaders = values[[first.setdefault(group, i) for i, group in enumerate(groups)]]
    return np.count_nonzero((values < leaders) | (values > leaders), axis=0) > 0
