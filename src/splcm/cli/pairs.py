"""From a table to the tests of its pairs, for `splcm pairs`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from tqdm import tqdm

from splcm.cli.outputs import Lines
from splcm.cli.rows import CommandAdviser, reviewer
from splcm.cli.summary import PATIENCE, summary, watched, weighting
from splcm.datafile import DataTable
from splcm.estimators.fitting import Fitter
from splcm.estimators.pair_testing import Tested, tests_of_matrix, tests_of_rows
from splcm.methods.pair_tests import pair_tests
from splcm.registry import record

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CHUNK = 100_000  # pairs that are held as Python objects at once


@dataclass(frozen=True)
class PairRequest:
    """The options that decide the tests."""

    fdr: float
    sharpen: bool
    seed: int
    effective_n: int | None
    from_covariance: int | None
    as_is: bool


def find_pairs(table: DataTable, request: PairRequest) -> "TablePairs":
    """`table` holds the rows of data or, with `from_covariance`, their covariance."""
    method, parameters = record(pair_tests), {"sharpen": request.sharpen}
    given = {"robust": True, "effective_n": request.effective_n}
    adviser = CommandAdviser(method, given, table.rows, table.columns, table)
    adviser.checks_rows = request.as_is and not table.groups
    rng = np.random.default_rng(request.seed)
    fitter = Fitter(method, parameters, rng, adviser, effective_n=request.effective_n)
    fitter.require_memory(len(table.columns))
    with watched(method.label, table):
        if request.from_covariance:
            tested = tests_of_matrix(fitter, table.values, request.from_covariance)
        else:
            checks = reviewer(table, not request.as_is, not (request.as_is or request.effective_n))
            review = checks.review(table.values)
            review.check_columns(table.values, table.columns)
            tested = tests_of_rows(fitter, table.values, review, table.columns)
    return TablePairs(table, request, tested)


@dataclass(frozen=True)
class TablePairs:
    """The tests, in each form that the command writes or reports."""

    table: DataTable
    request: PairRequest
    tested: Tested

    def lines(self) -> Lines:
        """The pairs from the surest to the least sure."""
        tests, names = self.tested.fit.tests, np.array(self.table.columns, dtype=object)
        yield ["first", "second", *tests]
        order, sides = np.argsort(tests["p"], kind="stable"), np.triu_indices(len(names), 1)
        starts = range(0, len(order), _CHUNK)
        for start in tqdm(starts, "Writing the pairs", delay=PATIENCE, leave=False, disable=None):
            chosen = order[start : start + _CHUNK]
            columns = [
                *(names[side[chosen]] for side in sides),
                *(x[chosen] for x in tests.values()),
            ]
            yield from zip(*(column.tolist() for column in columns), strict=True)

    def network(self) -> "Figure":
        from splcm.report import estimate_plots as plots  # Matplotlib is slow to import

        tests, p = self.tested.fit.tests, len(self.table.columns)
        found = np.zeros((p, p))
        found[np.triu_indices(p, 1)] = tests["correlation"] * (tests["q"] <= self.request.fdr)
        title = f"Pairs found at a false discovery rate of {self.request.fdr:g}"
        return plots.network(found + found.T + np.eye(p), self.table.columns, title)

    def summary(self) -> str:
        tested, fdr = self.tested, self.request.fdr
        q = tested.fit.tests["q"]
        return summary(
            self.table,
            self.request.from_covariance,
            *(("Note", note) for note in tested.notes),
            ("Correlation", tested.correlation),
            *weighting(tested.fit, self.table, tested.sources),
            (f"Pairs with q ≤ {fdr:g}", f"{np.count_nonzero(q <= fdr):,} of {len(q):,}"),
        )
