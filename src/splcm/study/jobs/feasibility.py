"""Refusing, before any job starts, a study that is well formed but cannot work."""

import os

from splcm.study.design import Study, StudyError
from splcm.study.drawing.datasets import Simulator
from splcm.study.jobs import resources
from splcm.study.reading import parameters
from splcm.study.reading.resolve import Catalogue, blaming


def check_feasible(study: Study) -> None:
    _check_memory(study)
    sizes = sorted({setting.p for setting in study.settings})
    for index, method in enumerate(study.methods):
        with blaming(f"methods[{index}]"):
            parameters.matrix_files(method.parameters)
    catalogue = Catalogue(study.plugins)
    for index, entry in enumerate(study.models):
        with blaming(f"models[{index}]"):
            arguments = parameters.arguments(entry.parameters)
        function = catalogue.model(entry.use).function
        model = Simulator(
            study.seed, entry.name, entry.use, function, arguments, entry.distribution
        )
        for p in sizes:
            with blaming(f"models[{index}] ({entry.name}) with p = {p} from settings"):
                model.rows(model.truth(p, draw=0), n=2, replicate=0)


def _check_memory(study: Study) -> None:
    machine = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 10**6
    for index, setting in enumerate(study.settings):
        # The margin allows for a generous estimate, and for nodes larger than this machine.
        if (needed := resources.memory_mb(setting)) > 4 * machine:
            raise StudyError(
                f"settings[{index}]: n = {setting.n}, p = {setting.p} needs about "
                f"{needed // 1000:,} GB of memory, and this machine has {machine // 1000:,} GB"
            )
