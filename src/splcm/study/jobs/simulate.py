"""Write a span of one model's data sets at one setting."""

import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from splcm import registry
from splcm.atomic import atomic_path
from splcm.study import jobs, layout, parameters
from splcm.study.datasets import Simulator, add_arrays
from splcm.study.design import Setting


@dataclass(frozen=True)
class Job:
    folder: str
    seed: int
    truths: int
    n: int
    p: int
    first: int
    stop: int
    name: str
    use: str
    origin: str
    parameters: dict[str, Any]
    distribution: dict[str, Any]
    fingerprint: str

    def run(self) -> None:
        function = registry.definitions(registry.Model, self.origin)[self.use].function
        arguments = parameters.arguments(self.parameters)
        model = Simulator(self.seed, self.name, self.use, function, arguments, self.distribution)
        setting = Setting(self.n, self.p)
        path = Path(self.folder, layout.data_file(self.name, setting, self.first))
        with atomic_path(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
            add_arrays(archive, model.arrays(setting, range(self.first, self.stop), self.truths))


if __name__ == "__main__":
    jobs.main(Job)
