"""Score the stored estimates of every method, for a span of replicates at one setting."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np

from splcm import atomic
from splcm.study import jobs
from splcm.study.design import MetricEntry, Setting
from splcm.study.scoring.scores import Scorer
from splcm.study.storing import columns, layout
from splcm.study.storing.blocks import Block, StoredFit
from splcm.study.storing.datasets import data_set_in

Row = dict[str, Any]


@dataclass(frozen=True)
class Job:
    """`methods` says for each method's id whether it is sparse."""

    folder: str
    setting: dict[str, Any]
    first: int
    methods: dict[str, bool]
    metrics: list[dict[str, Any]]

    def run(self) -> None:
        setting = Setting.from_keys(self.setting)
        files = [Path(self.folder, layout.rows_file(m, setting, self.first)) for m in self.methods]
        rows = [row for file in files for row in json.loads(file.read_bytes())]
        path = Path(self.folder, layout.scores_file(setting, self.first))
        atomic.write_text(path, json.dumps(list(self.scored(rows))))

    def scored(self, rows: Iterable[Row]) -> Iterator[Row]:
        setting = Setting.from_keys(self.setting)
        scorer = Scorer([MetricEntry(**metric) for metric in self.metrics])
        in_order = sorted(rows, key=itemgetter("model", "replicate"))
        for model, of_model in groupby(in_order, itemgetter("model")):
            with np.load(Path(self.folder, layout.data_file(model, setting, self.first))) as arrays:
                for replicate, fits in groupby(of_model, itemgetter("replicate")):
                    data = data_set_in(arrays, replicate)
                    for row in fits:
                        stored_fit = self._stored_fit(
                            row | {"n": setting.n, "p": setting.p}, setting
                        )
                        try:
                            yield scorer.row(stored_fit, data, sparse=self.methods[row["method"]])
                        except ValueError as error:
                            place = f"{row['method']} on {model}, replicate {replicate}"
                            raise ValueError(f"{error} (for {place}). The fits are kept") from error

    def _stored_fit(self, row: Row, setting: Setting) -> StoredFit:
        if row["status"] not in columns.SCORED:
            return StoredFit(row)
        file = layout.estimates_file(row["method"], row["model"], setting, row["replicate"])
        if not (path := Path(self.folder, file)).exists():
            raise ValueError(f"{path} is gone; run with --forcerun fit to fit those again")
        return StoredFit(row, *Block(path).matrices(row["replicate"]))


if __name__ == "__main__":
    jobs.main(Job)
