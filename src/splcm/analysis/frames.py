"""The keys that our data frames share, and writing a frame."""

from pathlib import Path

import pandas as pd

from splcm.atomic import atomic_path
from splcm.text import csv_cell

SCENARIO = ["model", "n", "p"]
CELL = [*SCENARIO, "method"]
ERRORS = ("off_diagonal", "frobenius", "operator")  # the metrics of the paper's Table 1


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write atomically, with no index and no cell that a spreadsheet would run."""
    safe = frame.rename(columns=csv_cell)
    for name in safe.select_dtypes(exclude=["number", "bool"]):
        safe[name] = safe[name].map(lambda cell: csv_cell(cell) if isinstance(cell, str) else cell)
    with atomic_path(path) as temporary:
        safe.to_csv(temporary, index=False, lineterminator="\n")
