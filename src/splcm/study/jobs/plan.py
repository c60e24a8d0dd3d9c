"""The jobs of a study: the files that each one reads, and all that its result depends on."""

from dataclasses import asdict
from typing import Any

from splcm.study.design import Entry, Setting, Study
from splcm.study.fingerprint import Code, digest, source_hash
from splcm.study.jobs import collect, fit, resources, simulate, to_argument, verdict
from splcm.study.reading import parameters
from splcm.study.reading.resolve import Catalogue
from splcm.study.storing import layout

Wildcards = Any


class Plan:
    """Answers the rules' questions. Labels and the order of lists reach no simulate or fit job."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.results, self.figures = f"results/{study.name}", f"figures/{study.name}"
        catalogue = Catalogue(study.plugins)
        drawing = source_hash("splcm.study.drawing.datasets")
        scoring = source_hash("splcm.study.scoring.outcomes")
        self._models: dict[str, dict[str, Any]] = {}
        self._methods: dict[str, dict[str, Any]] = {}
        for model in study.models:
            fields = _identity(model, catalogue.model(model.use).origin, drawing)
            self._models[model.name] = fields | {"distribution": model.distribution}
        for method in study.methods:
            fields = _identity(method, catalogue.method(method.use).origin, scoring)
            self._methods[method.name] = fields | {"oracle": method.oracle}

    def simulate_job(self, wildcards: Wildcards) -> str:
        model = self._models[wildcards.model]
        return to_argument(simulate.Job(truths=self.study.truths, **self._span(wildcards), **model))

    def fit_job(self, wildcards: Wildcards) -> str:
        job = fit.Job(
            timeout=self.study.timeout,
            roc_replicates=self.study.roc_replicates,
            models=sorted(self._models),
            **self._span(wildcards),
            **self._methods[wildcards.method],
        )
        return to_argument(job)

    def collect_job(self, wildcards: Wildcards) -> str:
        fingerprint = source_hash("splcm.study.jobs.collect")
        return to_argument(collect.Job(self.results, asdict(self.study), fingerprint))

    def verdict_job(self, wildcards: Wildcards) -> str:
        return to_argument(verdict.Job(self.results, self.figures))

    def data_files(self, wildcards: Wildcards) -> list[str]:
        setting, first = _setting(wildcards), int(wildcards.first)
        files = [layout.data_file(model, setting, first) for model in sorted(self._models)]
        return [f"{self.results}/{file}" for file in files]

    def rows_files(self, wildcards: Wildcards) -> list[str]:
        return [
            f"{self.results}/{layout.rows_file(method, setting, first)}"
            for method in self._methods
            for setting in self.study.settings
            for first in layout.span_starts(self.study.replicates)
        ]

    def memory_mb(self, wildcards: Wildcards, threads: int, attempt: int) -> int:
        return resources.memory_mb(_setting(wildcards), threads, attempt)

    def fit_minutes(self, wildcards: Wildcards, threads: int, attempt: int) -> int:
        span = self._span(wildcards)
        fits = (span["stop"] - span["first"]) * len(self._models)
        return resources.minutes(_setting(wildcards), fits, threads, attempt)

    def simulate_minutes(self, wildcards: Wildcards, attempt: int) -> int:
        return resources.minutes(_setting(wildcards), 1, attempt=attempt)

    def _span(self, wildcards: Wildcards) -> dict[str, Any]:
        first = int(wildcards.first)
        stop = min(first + layout.SPAN, self.study.replicates)
        place = {"folder": self.results, "seed": self.study.seed, "first": first, "stop": stop}
        return place | vars(_setting(wildcards))


def _setting(wildcards: Wildcards) -> Setting:
    return Setting(int(wildcards.n), int(wildcards.p))


def _identity(entry: Entry, origin: str, engine: str) -> dict[str, Any]:
    code, arguments = Code(origin, entry.use), parameters.arguments(entry.parameters)
    return {
        "name": entry.name,
        "use": entry.use,
        "origin": origin,
        "parameters": entry.parameters,
        "source": digest(code.sources, arguments),
        "fingerprint": digest(entry.use, arguments, code.fingerprint(), engine),
    }
