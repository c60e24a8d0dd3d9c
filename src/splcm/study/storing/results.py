"""Reading a finished study."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from splcm.study.design import Study
from splcm.study.storing import columns


@dataclass(frozen=True)
class StudyResults:
    """A study's folder in memory.

    Attributes
    ----------
    study : the resolved configuration.
    provenance : the format version, package versions, commit and platform.
    replicates : one row for each fit. An undefined metric is NaN.
    roc : one row for each point of each tuning path.
    """

    study: Study
    provenance: dict[str, Any]
    replicates: pd.DataFrame
    roc: pd.DataFrame


def load_study(folder: str | Path) -> StudyResults:
    """Load a finished study into pandas.

    Parameters
    ----------
    folder : str or path
        The study's folder, such as "results/paper".

    Returns
    -------
    StudyResults
        It has four attributes. `replicates` is a data frame with a row for each fit, and `roc` one
        with a row for each point of each tuning path. `study` is the resolved study file, and
        `provenance` a dict of versions.

    Examples
    --------
    After ``splcm run quick``:

    >>> import splcm
    >>> fits = splcm.load_study("results/quick").replicates
    >>> errors = fits.groupby("method", observed=True)["frobenius"].mean()
    >>> "sample" in errors
    True
    """
    folder = Path(folder)
    if not (folder / "provenance.json").is_file():
        raise FileNotFoundError(f"{folder} holds no finished study; those are in results/<name>")
    provenance = json.loads((folder / "provenance.json").read_text(encoding="utf-8"))
    if provenance["format_version"] > columns.FORMAT_VERSION:
        raise ValueError(
            f"{folder} has format version {provenance['format_version']}; upgrade splcm to read it"
        )
    study = Study.from_json((folder / "study.json").read_text(encoding="utf-8"))
    replicates = _read_table(folder / "replicates.csv", columns.replicates(study))
    if "warnings" not in replicates:  # format 1 did not keep them
        replicates["warnings"] = pd.Series("", replicates.index, "category")
    return StudyResults(
        study, provenance, replicates, _read_table(folder / "roc.csv", columns.roc(study))
    )


def _read_table(path: Path, types: dict[str, str]) -> pd.DataFrame:
    # Only an empty number is missing: a method may well be called "NA" or "null".
    missing = {name: [""] for name, kind in types.items() if kind == "float64" or "." in name}
    return pd.read_csv(path, dtype=types, keep_default_na=False, na_values=missing)
