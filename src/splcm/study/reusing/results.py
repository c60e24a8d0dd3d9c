"""Reading a finished study: its tables, and any one of its fits."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from splcm.matrices import Matrix, is_positive_definite
from splcm.study.asking import columns
from splcm.study.asking.design import Place, Setting, Study
from splcm.study.asking.parameters import pick
from splcm.study.reusing import migrations, store

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class FitDetails:
    """One fit of a study.

    Attributes
    ----------
    covariance, precision : the estimate and its inverse. Either is None if it does not exist.
    truth : the true covariance, or None for real data.
    Y : the rows that the method received.
    tuning : the chosen tuning values, by name.
    search : a record for each candidate that the method scored.
    row : the fit's row of `replicates`, with its status and its metrics.
    """

    covariance: Matrix | None
    precision: Matrix | None
    truth: Matrix | None
    Y: Matrix
    tuning: dict[str, Any]
    search: list[dict[str, Any]]
    row: "pd.Series"


@dataclass(frozen=True)
class StudyResults:
    """A study's folder in memory.

    Attributes
    ----------
    study : the resolved configuration.
    provenance : the format version, package versions, commit and platform.
    replicates : one row for each fit. An undefined metric is NaN.
    roc : one row for each point of each tuning path.
    folder : where the study was read from.
    """

    study: Study
    provenance: dict[str, Any]
    replicates: "pd.DataFrame"
    roc: "pd.DataFrame"
    folder: Path = Path()

    def fit(self, method: str, model: str, n: int, p: int, replicate: int) -> FitDetails:
        """One stored fit. With a sweep, `method` and `model` are ids such as "ar1@rho=0.5"."""
        pick("method", method, {entry.id: entry for entry in self.study.methods})
        pick("model", model, {entry.id: entry for entry in self.study.models})
        place, fits = Place(model, Setting(n, p), replicate), self.replicates
        for column, value in store.identity(method, place).items():
            fits = fits[fits[f"{column}_id" if f"{column}_id" in fits else column] == value]
        if fits.empty:
            raise ValueError(f"{self.folder} has no fit of {method} to {place}")
        row, stored = fits.iloc[0], store.StoredFit({})
        try:
            data = store.read_data_set(self.folder / store.data_file(place), replicate)
            if row["status"] in columns.SCORED:
                block = store.Block(self.folder / store.estimates_file(method, place))
                stored = block.holder(replicate).fit(replicate)
                # A run that was interrupted may have replaced the fit, but not yet the tables.
                if abs(stored.row["seconds"] - row["seconds"]) > 1e-9:
                    raise KeyError(replicate)
        except store.UNREADABLE as error:
            problem = f"{self.folder} no longer holds the fit of {method} to {place}"
            raise ValueError(f"{problem}; `splcm replay` repeats it") from error
        covariance, precision = stored.estimate, stored.precision
        if precision is None and covariance is not None and is_positive_definite(covariance):
            precision = np.linalg.inv(covariance).astype(np.float64)
        tuning = json.loads(row["tuning"])
        return FitDetails(covariance, precision, data.truth, data.Y, tuning, stored.search, row)


def load_study(folder: str | Path) -> StudyResults:
    """Load a finished study into pandas.

    Parameters
    ----------
    folder : str or path
        The study's folder, such as "results/paper".

    Returns
    -------
    StudyResults
        `replicates` is a data frame with a row for each fit, and `roc` one with a row for each
        point of each tuning path. `study` is the resolved study file, and `provenance` a dict of
        versions. `fit(method, model, n, p, replicate)` gives one fit, with its `covariance`,
        `precision`, `truth`, `Y`, `tuning`, `search` and `row`.

    Examples
    --------
    After ``splcm run quick``:

    >>> import splcm
    >>> fits = splcm.load_study("results/quick").replicates
    >>> errors = fits.groupby("method", observed=True)["frobenius"].mean()
    >>> "sample" in errors
    True
    """
    import pandas as pd  # slow to import, and the jobs that write the tables do without it

    folder = Path(folder)
    if not (folder / "provenance.json").is_file():
        raise FileNotFoundError(f"{folder} holds no finished study; those are in results/<name>")
    provenance = json.loads((folder / "provenance.json").read_text(encoding="utf-8"))
    if provenance["format_version"] > columns.FORMAT_VERSION:
        raise ValueError(
            f"{folder} has format version {provenance['format_version']}; upgrade splcm to read it"
        )
    study = Study.read(folder / "study.json")

    def read(name: str, types: dict[str, str]) -> pd.DataFrame:
        # Only an empty number is missing: a method may well be called "NA" or "null".
        missing = {key: [""] for key, kind in types.items() if kind == "float64" or "." in key}
        return pd.read_csv(folder / name, dtype=types, keep_default_na=False, na_values=missing)

    replicates = read("replicates.csv", columns.replicates(study))
    roc = read("roc.csv", columns.roc(study))
    if provenance["format_version"] < columns.FORMAT_VERSION:
        migrations.add_columns(folder, study, replicates, roc)
    return StudyResults(study, provenance, replicates, roc, folder)
