"""Running the parts of a benchmark, and writing their tables to results/benchmark/."""

import sys
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path

from threadpoolctl import threadpool_limits

from splcm.report.table import Table, to_markdown, write_table


def run_parts(prefix: str, parts: Mapping[str, Callable[[], Table]]) -> None:
    """Write PREFIX_PART for the parts that the command line names, or for all, on one thread."""
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"There is no part {min(unknown)!r}; choose from {', '.join(parts)}.")
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        for name in sys.argv[1:] or parts:
            save(f"{prefix}_{name}", parts[name]())


def save(name: str, table: Table) -> None:
    write_table(table, Path("results/benchmark", name))
    print(to_markdown(table), flush=True)
