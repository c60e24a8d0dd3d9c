"""The jobs of the `applications` target. The Snakefile imports this, so it stays light."""

import json
from dataclasses import asdict
from typing import Any

from splcm.report.outputs import FIGURE_FORMATS, TABLE_FORMATS
from splcm.study.design import Setting, Study, StudyError
from splcm.study.fingerprint import Code, digest, source_hash
from splcm.study.jobs import resources
from splcm.study.reading import parameters
from splcm.study.reading.resolve import Catalogue, resolve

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
    """Answers the rules' questions. Each job is JSON that holds all that its result depends on."""

    def __init__(self, study: Study) -> None:
        self._seed, self._plugins, self._keys = study.seed, study.plugins, study.applications
        try:
            resolved = resolve(
                {"name": "real", "methods": self._keys["methods"], "plugins": study.plugins}
            )
        except StudyError as error:
            raise StudyError(f"applications.{error}") from error
        self._methods = {method.name: method for method in resolved.methods}
        self._reference = resolved.reference
        for index, method in enumerate(resolved.methods):
            if method.oracle:
                raise StudyError(
                    f"applications.methods[{index}]: {method.use} is an oracle, "
                    "and real data has no known truth to give it"
                )
        self.classified = [CLASSIFIED.format(method=name) for name in self._methods]
        self.gene_fits = [GENE_FIT.format(method=name) for name in self._methods]

    def fetch_job(self, wildcards: Wildcards) -> str:
        return _job("fetch", folder=self._keys["data"])

    def classify_job(self, wildcards: Wildcards) -> str:
        return self._fit_job("classify", wildcards, partitions=self._keys["partitions"])

    def correlate_job(self, wildcards: Wildcards) -> str:
        return self._fit_job("correlate", wildcards)

    def graph_job(self, wildcards: Wildcards) -> str:
        return _job("graph")

    def report_job(self, wildcards: Wildcards) -> str:
        methods = [asdict(method) for method in self._methods.values()]
        return _job("report", methods=methods, reference=self._reference, seed=self._seed)

    def _fit_job(self, module: str, wildcards: Wildcards, **fields: Any) -> str:
        entry = self._methods[wildcards.method]
        origin = Catalogue(self._plugins).method(entry.use).origin
        code = digest(Code(origin, entry.use).fingerprint(), parameters.arguments(entry.parameters))
        method = {"name": entry.name, "use": entry.use, "parameters": entry.parameters}
        return _job(module, code, method=method | {"origin": origin}, seed=self._seed, **fields)


def memory_mb(wildcards: Wildcards, threads: int, attempt: int) -> int:
    return resources.memory_mb(Setting(n=60, p=100), threads, attempt)


def minutes(wildcards: Wildcards, attempt: int) -> int:
    return 60 * attempt


def _job(module: str, method_code: str = "", **fields: Any) -> str:
    fingerprint = digest(source_hash(f"splcm.applications.jobs.{module}"), method_code)
    return json.dumps(fields | {"fingerprint": fingerprint}, sort_keys=True)
