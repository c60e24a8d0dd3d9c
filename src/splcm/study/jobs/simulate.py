"""Write a span of one model's data sets at one setting."""

import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from splcm import registry
from splcm.atomic import atomic_path
from splcm.study import jobs
from splcm.study.drawing.datasets import Simulator, add_arrays
from splcm.study.jobs.span import SpanJob
from splcm.study.storing import layout


@dataclass(frozen=True)
class Job(SpanJob):
    truths: int
    distribution: dict[str, Any]

    def run(self) -> None:
        _, arguments = self.load()
        function = registry.definitions(registry.Model, self.origin)[self.use].function
        model = Simulator(self.seed, self.name, self.use, function, arguments, self.distribution)
        replicates = range(self.first, self.stop)
        path = Path(self.folder, layout.data_file(self.name, self.setting, self.first))
        with atomic_path(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
            add_arrays(archive, model.arrays(self.setting, replicates, self.truths))


if __name__ == "__main__":
    jobs.main(Job)
