"""What the applications ask of a worker. Each request gives plain numbers, for a row in JSON."""

import functools
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from splcm.applications import genes, parkinsons
from splcm.matrices import Matrix
from splcm.study.asking.design import MethodEntry, Seed

_table = functools.cache(pd.read_csv)


def load(file: Path) -> None:
    """Import this module and read the table, so that no fit is timed for that."""
    _table(file)


def classify(
    file: Path, method: MethodEntry, seed: Seed, case: tuple[str, int, int]
) -> dict[str, Any]:
    return parkinsons.run_partition(parkinsons.Voices.from_table(_table(file)), method, seed, *case)


def correlate(file: Path, method: MethodEntry, seed: Seed) -> dict[str, Any]:
    fit = genes.fit_genes(genes.scaled(_table(file)), method, seed)
    return {name: np.asarray(value).tolist() for name, value in vars(fit).items()}


def graph(file: Path) -> Matrix:
    from splcm.estimators.peers import CLIME  # scikit-learn is slow to import

    return CLIME().fit(genes.scaled(_table(file))).precision_
