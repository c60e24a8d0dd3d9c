"""Reading a table of 20,000 genes by 200 samples, against `pandas.read_csv`."""

import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np
import pandas as pd

from splcm.datafile import ReadOptions, read_table

GENES, SAMPLES = 20_000, 200
REPEATS = 5


class Cost(NamedTuple):
    table: str
    ours: float
    pandas: float


def costs() -> Iterator[Cost]:
    """Ours includes finding the layout and every check of the values."""
    rng = np.random.default_rng(0)
    means = rng.lognormal(4, 1.5, (GENES, 1)) + 1
    counts = pd.DataFrame(rng.poisson(means, (GENES, SAMPLES)))
    counts = counts.rename(index="gene{}".format, columns="sample{}".format)
    logs = np.log2(counts + rng.random(counts.shape))
    for name, frame, genes_in_rows in [
        ("Counts", counts, True),
        ("Three decimals", logs.round(3), True),
        ("Three decimals, 1 in 10,000 missing", _with_gaps(logs.round(3), rng), True),
        ("All digits", logs, True),
        ("Three decimals, genes in columns", logs.round(3).T, False),
    ]:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "genes.tsv")
            frame.to_csv(path, sep="\t", na_rep="NA")
            options = ReadOptions(transpose=genes_in_rows, keep_gaps=True)
            ours = partial(read_table, path, options)
            theirs = partial(pd.read_csv, path, sep="\t", index_col=0)
            np.testing.assert_array_equal(ours().values, frame.T if genes_in_rows else frame)
            times = [(_cpu_seconds(ours), _cpu_seconds(theirs)) for _ in range(REPEATS)]
        yield Cost(name, *map(median, zip(*times, strict=True)))


def _with_gaps(frame: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    return frame.mask(rng.random(frame.shape) < 1e-4)


def _cpu_seconds(call: Callable[[], object]) -> float:
    start = time.process_time()
    call()
    return time.process_time() - start
