"""What `splcm fit`, `splcm pairs` and `splcm compare` tell the user on standard error."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from tqdm import tqdm

from splcm.data import Fit
from splcm.datafile import DataTable
from splcm.estimators.rows.groups import Indices
from splcm.methods._row_weights import RowFit
from splcm.tuning import progress

Finding = tuple[str, str]  # a heading and its text

PATIENCE = 1  # the seconds before a fit shows its progress
_LOW_WEIGHT, _ROWS_NAMED = 0.5, 5


@contextmanager
def watched(label: str, table: DataTable) -> Iterator[None]:
    """Show the progress of a fit, and add its warnings to the table's."""
    counter = tqdm(desc=label, unit=" candidates", delay=PATIENCE, leave=False, disable=None)

    def advance(record: Mapping[str, Any]) -> None:
        """A search cannot tell how many candidates it will try, but a sampler knows its passes."""
        if "pass" in record:
            counter.unit, counter.total = " passes", record["passes"]
            counter.update(record["pass"] - counter.n)
        else:
            counter.unit, counter.total = " candidates", None
            counter.update()

    with (
        counter,
        progress(advance),
        warnings.catch_warnings(record=True, action="default") as seen,
    ):
        yield
    table.warnings.extend(dict.fromkeys(str(warning.message) for warning in seen))


def summary(table: DataTable, from_covariance: int | None, *findings: Finding) -> str:
    """The findings, between what was read and the warnings."""
    lines = [
        ("Used", f"{from_covariance or len(table.rows):,} rows, {len(table.columns):,} columns"),
        *(("Note", note) for note in table.notes),
        *findings,
        *(("Warning", message) for message in table.warnings),
    ]
    return "\n".join(f"{heading}: {text}" for heading, text in lines)


def weighting(fit: Fit, table: DataTable, sources: Indices | None) -> list[Finding]:
    """The rows that a robust fit weighted down. `sources` has their positions in the table."""
    if not isinstance(fit, RowFit) or (weights := fit.row_weights) is None or not np.ptp(weights):
        return []
    low = np.argsort(weights)[: np.count_nonzero(weights < _LOW_WEIGHT)]
    text = f"{fit.df:.4g} degrees of freedom; rows under half the usual weight: {len(low)}"
    if sources is not None and len(low):
        named = [f"{table.rows[sources[i]].place} ({weights[i]:.2g})" for i in low[:_ROWS_NAMED]]
        text += f", the least at {', '.join(named)}"
    return [("Row weights", text)]
