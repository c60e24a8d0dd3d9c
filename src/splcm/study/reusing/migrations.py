"""The columns that the tables of earlier formats lack."""

import contextlib
import functools
from pathlib import Path
from typing import TYPE_CHECKING

from splcm.study.asking import columns
from splcm.study.asking.design import Place, Setting, Study
from splcm.study.reusing import store

if TYPE_CHECKING:
    import pandas as pd

# The methods of those releases whose zeros are in the precision matrix.
_OF_PRECISION = ("clime", "graphical_lasso", "scaled_lasso")


def add_columns(folder: Path, study: Study, fits: "pd.DataFrame", roc: "pd.DataFrame") -> None:
    """Add the columns to the tables in memory, from the stored matrices where those exist."""
    uses = {method.id: method.use for method in study.methods}
    is_real = {model.id: bool(model.data) for model in study.models}
    names = [
        f"{x}_id" if f"{x}_id" in fits else x for x in ("method", "model", "n", "p", "replicate")
    ]
    rows = [
        (method, Place(model, Setting(n, p), replicate))
        for method, model, n, p, replicate in fits[names].itertuples(index=False)
    ]
    is_scored = fits["status"].isin(columns.SCORED)
    a_scored_place = dict(row for row, scored in zip(rows, is_scored, strict=True) if scored)

    @functools.cache
    def rates_of(method: str) -> str:
        place, is_precision = a_scored_place[method], uses[method] in _OF_PRECISION
        with contextlib.suppress(*store.UNREADABLE):
            block = store.Block(folder / store.estimates_file(method, place))
            is_precision = block.fit(place.replicate).precision is not None
        return "precision" if is_precision else study.target

    @functools.cache
    def test_rows(place: Place) -> int:
        with contextlib.suppress(*store.UNREADABLE):
            if is_real[place.model]:
                data = store.read_data_set(folder / store.data_file(place), place.replicate)
                return 0 if data.held_out is None else len(data.held_out)
        return 0

    added = {
        "warnings": "",
        "rates_of": [rates_of(m) if ok else "" for (m, _), ok in zip(rows, is_scored, strict=True)],
        "test_rows": [test_rows(place) for _, place in rows],
    }
    for name, values in added.items():
        if name not in fits:
            fits[name] = values
            fits[name] = fits[name].astype(columns.REPLICATES[name])
    roc["tuning"] = "{}"
    roc["tuning"] = roc["tuning"].astype("category")
