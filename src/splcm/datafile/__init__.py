"""Reading tables as people save them.

`formats` and `text` turn a file into rows of cells, `layout` finds the table among those rows,
`variables` parses its numbers, `keys` and `matrix` refuse tables that hold no observations, and
`checks` and `transforms` make the rest fit for estimation.
Whatever is guessed or left out is recorded in `DataTable.notes`. Whatever cannot be read raises a
ValueError of one line, which names the file, the place, the cause and a remedy.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import compress
from pathlib import Path

import numpy as np

from splcm.datafile import checks, keys, matrix, transforms
from splcm.datafile.cells import Sheet
from splcm.datafile.checks import MAX_VARIABLES
from splcm.datafile.formats import read_sheet
from splcm.datafile.table import DataTable, ReadOptions, matching
from splcm.datafile.variables import read_variables

__all__ = ["MAX_VARIABLES", "DataTable", "ReadOptions", "read_matrix", "read_table"]

_DEFAULTS = ReadOptions()


def read_table(path: str | Path, options: ReadOptions = _DEFAULTS) -> DataTable:
    """Observations in rows and variables in columns. The path "-" is standard input."""
    notes: list[str] = []
    with _reading(path):
        if options.correlations:
            raise ValueError("--correlations is for a matrix; add --from-covariance N")
        if options.pseudocount and options.transform not in ("log", "clr"):
            raise ValueError("--pseudocount is for the transforms log and clr")
        table = _observations(read_sheet(path, options, notes), options, notes)
        table = _prepared(table, options)
    return replace(table, values=np.ascontiguousarray(table.values))


def read_matrix(path: str | Path, options: ReadOptions = _DEFAULTS) -> DataTable:
    """A symmetric matrix, whole or as one triangle, with or without names on its margins.

    It may hold infinities, as a matrix of penalties does where a pair is known to be zero.
    """
    notes: list[str] = []
    with _reading(path):
        if options.transform or options.most_variable or options.sort_dates:
            raise ValueError("--transform, --most-variable and --sort-dates are not for a matrix")
        if options.groups:
            raise ValueError("--groups is for a table of observations, and not for a matrix")
        table = matrix.read_square(read_sheet(path, options, notes), options, notes)
        checks.check_width(table)
        return matrix.symmetric(table, options.correlations)


def _observations(sheet: Sheet, options: ReadOptions, notes: list[str]) -> DataTable:
    """The sheet's variables, once the checks that --as-is skips have found them to be data."""
    if not options.as_is:
        matrix.refuse_printed_matrix(sheet, options)
    table = read_variables(sheet, options, notes)
    if not options.as_is:
        matrix.refuse_matrix(table)
        keys.refuse_keyed_rows(table, options)
    checks.check_height(table)
    if options.as_is:
        return table
    table = checks.without_stray_rows(table, options)
    checks.refuse_missing_codes(table)
    if not options.transpose:
        counters = list(compress(table.columns, checks.counters(table)))
        table.doubt(counters, "it only counts up and starts again", options)
    if options.transform != "clr" and (total := checks.constant_sum(table.values)):
        zeros = f" {transforms.pseudocount_option(table.values)}" * bool((table.values == 0).any())
        table.warnings.append(
            f"the rows sum to {'one' if round(total, 2) == 1 else f'{total:.4g}'}, and shares of a "
            f"whole are correlated for that reason alone; give --transform clr{zeros}"
        )
        table = replace(table, has_constant_sum=options.transform is None)
    return table


def _prepared(table: DataTable, options: ReadOptions) -> DataTable:
    """Apply the options that transform the values, and that leave out rows or variables."""
    if options.needs_dates:
        table = transforms.oldest_first(table, options)
    # A change must not span a row that is left out, but ranks and ratios are among what stays.
    if options.transform not in (None, "ranks", "clr"):
        table = transforms.transformed(table, options)
    if options.skip:
        skipped = matching("skip", options.skip, [row.place for row in table.rows])
        table = table.select_rows(np.array([row.place not in skipped for row in table.rows]))
    table = checks.without_gaps(table, options)
    if options.drop_repeated:
        table = checks.without_repeats(table)
    checks.check_height(table)
    if options.blocks is not None:
        table = transforms.in_blocks(table, options.blocks)
    table = checks.without_constants(table, options)
    if options.transform == "clr":
        table = replace(transforms.transformed(table, options), has_constant_sum=True)
        table = checks.without_constants(table, options)
    checks.check_magnitudes(table)
    if options.most_variable is not None:
        table = checks.most_variable(table, options.most_variable)
    checks.check_width(table)
    return transforms.transformed(table, options) if options.transform == "ranks" else table


@contextmanager
def _reading(path: str | Path) -> Iterator[None]:
    """Put the file's name in any refusal, and pause the garbage collector.

    Rows form no reference cycles, and searching them for some takes a third of a long table's time.
    """
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{'standard input' if path == '-' else path}: {error}") from error
    finally:
        if was_enabled:
            gc.enable()
