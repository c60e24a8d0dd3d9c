"""What the rules ask about the `applications` target. Every run imports this, so it stays light."""

from collections.abc import Callable
from functools import cache, cached_property
from pathlib import Path

from splcm.report.outputs import FIGURE_FORMATS, TABLE_FORMATS
from splcm.study.asking import parameters
from splcm.study.asking.design import MethodEntry, Setting, Study, StudyError
from splcm.study.asking.resolve import resolve
from splcm.study.asking.studyfile import all_keys
from splcm.study.reusing.ledger import Ledger
from splcm.study.reusing.signatures import digest, source_hash
from splcm.study.running import plan
from splcm.study.running.plan import Wildcards

REPORT = "report.html"
VOICES, EXPRESSION = "data/parkinsons.csv", "data/gene_expression.csv"
CLASSIFIED, GENE_FIT = "fits/parkinsons/{method}.csv", "fits/genes/{method}.npz"
PRECISION = "fits/precision.npy"
TABLES = [
    *("parkinsons.csv", "parkinsons_by_person.csv", "parkinsons_partitions.csv"),
    *("genes.csv", "gene_clusters.csv", "gene_edges.csv"),
    *(
        f"{name}.{suffix}"
        for name in ("table3", "table3_by_person", "table_gene_estimates", "table_gene_clusters")
        for suffix in TABLE_FORMATS
    ),
]
PICTURES = [
    f"{name}.{suffix}"
    for name in ("parkinsons", "gene_heatmaps", "gene_dendrograms", "gene_graph")
    for suffix in FIGURE_FORMATS
]


class ApplicationsPlan:
    """The applications' jobs. If they have the study's own name, they are the whole study."""

    def __init__(self, study: Study) -> None:
        self._study, self.name = study, study.applications.get("name", "applications")
        self.results, self.is_whole_study = Path("results", self.name), self.name == study.name
        self.ledger = Ledger(self.results)
        # Finding the methods imports their solvers, which every run of any target would pay for.
        # So only a user's own choice of them, which may be wrong, is looked at now.
        usual = [all_keys(keys)["applications"]["methods"] for keys in ({}, {"name": "any"})]
        if study.applications["methods"] not in usual:
            methods_study(study)

    @cached_property
    def methods(self) -> dict[str, MethodEntry]:
        return {method.name: method for method in methods_study(self._study).methods}

    def stamp(self, first_output: str) -> Callable[[Wildcards], str]:
        """The function that gives the stamp of the job with this output."""

        @cache
        def of(method: str | None) -> str:
            key = digest(self._study.seed, self._key(first_output, method))
            return self.ledger.stamp(self.results / first_output.format(method=method), key)

        return lambda wildcards: of(wildcards.get("method"))

    def _key(self, output: str, method: str | None) -> object:
        keys = self._study.applications
        if method:
            entry = self.methods[method]
            call = entry.use, entry.origin, parameters.arguments(entry.parameters)
            return call, keys["partitions"] if output == CLASSIFIED else None
        if output == REPORT:
            return methods_study(self._study).to_json(), source_hash("applications", "report")
        return keys["data"], source_hash("study/running/downloads.py")


def methods_study(study: Study) -> Study:
    """A study whose methods and reference are those of the applications."""
    keys = {"name": "real", "methods": study.applications["methods"], "plugins": study.plugins}
    try:
        resolved = resolve(keys)
    except StudyError as error:
        raise StudyError(f"applications.{error}") from error
    for index, method in enumerate(resolved.methods):
        if method.oracle:
            raise StudyError(
                f"applications.methods[{index}]: {method.use} is an oracle, "
                "and real data has no known truth to give it"
            )
        if method.point or method.conda:
            raise StudyError(f"applications.methods: {method.name} cannot have a sweep or `conda`")
    return resolved


def memory_mb(wildcards: Wildcards, threads: int, attempt: int) -> int:
    return plan.memory_mb(Setting(n=60, p=100), threads, attempt)


def minutes(wildcards: Wildcards, attempt: int) -> int:
    return 60 * attempt
