"""The jobs of the `applications` target. The Snakefile imports this, so it stays light."""

from collections.abc import Sequence
from dataclasses import asdict
from functools import cached_property
from typing import Any

from splcm.report.outputs import FIGURE_FORMATS, TABLE_FORMATS
from splcm.study.dependencies.ledger import Ledger
from splcm.study.dependencies.signatures import source_hash
from splcm.study.design import MethodEntry, Setting, Study, StudyError
from splcm.study.jobs import resources
from splcm.study.jobs.running import to_argument, watched
from splcm.study.reading.inheritance import all_keys
from splcm.study.reading.resolve import resolve

RESULTS, FIGURES = "results/applications", "figures/applications"
REPORT = f"{RESULTS}/report.html"
VOICES = f"{RESULTS}/data/parkinsons.csv"
EXPRESSION = f"{RESULTS}/data/gene_expression.csv"
CLASSIFIED = f"{RESULTS}/fits/parkinsons/{{method}}.csv"
GENE_FIT = f"{RESULTS}/fits/genes/{{method}}.npz"
PRECISION = f"{RESULTS}/fits/precision.npy"

TABLES = [
    f"{RESULTS}/{name}"
    for name in (
        "parkinsons.csv",
        "parkinsons_by_person.csv",
        "parkinsons_partitions.csv",
        "genes.csv",
        "gene_clusters.csv",
        "gene_edges.csv",
    )
] + [
    f"{RESULTS}/{name}.{suffix}"
    for name in ("table3", "table3_by_person", "table_gene_estimates", "table_gene_clusters")
    for suffix in TABLE_FORMATS
]
PICTURES = [
    f"{FIGURES}/{name}.{suffix}"
    for name in ("parkinsons", "gene_heatmaps", "gene_dendrograms", "gene_graph")
    for suffix in FIGURE_FORMATS
]

Wildcards = Any


class ApplicationsPlan:
    """Answers the rules' questions. The ledger says which jobs must run again."""

    def __init__(self, study: Study) -> None:
        self._seed, self._keys, self._ledger = study.seed, study.applications, Ledger(RESULTS)
        self._plugins = study.plugins
        # Finding the methods imports their solvers, which every run of any target would pay for.
        # So only a user's own choice of them, which may be wrong, is looked at now.
        inherited = all_keys({"name": study.name, "seed": study.seed})["applications"]
        if self._keys["methods"] != inherited["methods"]:
            self._resolved = self._resolve()

    @cached_property
    def _resolved(self) -> Study:
        return self._resolve()

    def _resolve(self) -> Study:
        keys = {"name": "real", "methods": self._keys["methods"], "plugins": self._plugins}
        try:
            study = resolve(keys)
        except StudyError as error:
            raise StudyError(f"applications.{error}") from error
        _refuse_unsuited(study.methods)
        return study

    @cached_property
    def _methods(self) -> dict[str, MethodEntry]:
        return {method.name: method for method in self._resolved.methods}

    def classified(self, wildcards: Wildcards) -> list[str]:
        return [CLASSIFIED.format(method=name) for name in self._methods]

    def gene_fits(self, wildcards: Wildcards) -> list[str]:
        return [GENE_FIT.format(method=name) for name in self._methods]

    def fetch_job(self, wildcards: Wildcards) -> str:
        return _job(source_hash("study/drawing/downloads.py"), folder=self._keys["data"])

    def classify_job(self, wildcards: Wildcards) -> list[str]:
        return self._watched(CLASSIFIED, wildcards.method)

    def correlate_job(self, wildcards: Wildcards) -> list[str]:
        return self._watched(GENE_FIT, wildcards.method)

    def graph_job(self, wildcards: Wildcards) -> list[str]:
        return watched(self._ledger, _job(), RESULTS, _within(PRECISION), uses={})

    def report_job(self, wildcards: Wildcards) -> list[str]:
        methods = [asdict(method) for method in self._methods.values()]
        job = _job(methods=methods, reference=self._resolved.reference, seed=self._seed)
        fits = [self._fit_job(file, m) for file in (CLASSIFIED, GENE_FIT) for m in self._methods]
        return watched(self._ledger, job, RESULTS, _within(REPORT), uses={}, requires=dict(fits))

    def _watched(self, file: str, name: str) -> list[str]:
        entry, (output, job) = self._methods[name], self._fit_job(file, name)
        return watched(self._ledger, job, RESULTS, output, uses={entry.origin: [entry.use]})

    def _fit_job(self, file: str, name: str) -> tuple[str, str]:
        """The output and the job of one method in one of the two analyses."""
        entry = self._methods[name]
        method = {key: getattr(entry, key) for key in ("name", "use", "origin", "parameters")}
        partitions = {"partitions": self._keys["partitions"]} if file == CLASSIFIED else {}
        return _within(file.format(method=name)), _job(method=method, seed=self._seed, **partitions)


def memory_mb(wildcards: Wildcards, threads: int, attempt: int) -> int:
    return resources.memory_mb(Setting(n=60, p=100), threads, attempt)


def minutes(wildcards: Wildcards, attempt: int) -> int:
    return 60 * attempt


def _refuse_unsuited(methods: Sequence[MethodEntry]) -> None:
    for index, method in enumerate(methods):
        if method.oracle:
            raise StudyError(
                f"applications.methods[{index}]: {method.use} is an oracle, "
                "and real data has no known truth to give it"
            )
        if method.point or method.conda:
            raise StudyError(f"applications.methods: {method.name} cannot have a sweep or `conda`")


def _within(path: str) -> str:
    return path.removeprefix(f"{RESULTS}/")


def _job(fingerprint: str = "", **fields: Any) -> str:
    return to_argument(fields | {"fingerprint": fingerprint})
