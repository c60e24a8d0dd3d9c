"""Gather the scored rows into the study's tables, if all come from one version of everything."""

import base64
import json
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from splcm.study import jobs
from splcm.study.design import Setting, Study
from splcm.study.jobs.plan import Plan
from splcm.study.storing import layout
from splcm.study.storing.tables import Row, write_tables


@dataclass(frozen=True)
class Job:
    """`study` is compressed JSON, since a large sweep would be too long for an argument."""

    study: str

    @classmethod
    def of(cls, study: Study) -> Self:
        return cls(base64.b64encode(zlib.compress(study.to_json().encode())).decode())

    def run(self) -> None:
        study = Study.from_json(zlib.decompress(base64.b64decode(self.study)).decode())
        plan = Plan(study)
        outputs = dict(plan.watched_jobs())
        plan.ledger.require_current(outputs.items())
        lists = {name for output in outputs for name in plan.ledger.receipt(output)["lists"]}
        used: dict[str, str] = {}
        for name in lists:
            used |= plan.ledger.load(name)

        def rows(setting: Setting) -> list[Row]:
            files = [
                layout.scores_file(setting, span[0]) for span in layout.spans(study.replicates)
            ]
            return [row for f in files for row in json.loads(Path(plan.results, f).read_bytes())]

        write_tables(Path(plan.results), study, map(rows, study.settings), used)


if __name__ == "__main__":
    jobs.main(Job)
