"""The applications as pieces of work. Every run imports this module, so it stays light."""

import json
from functools import cached_property
from pathlib import Path

from splcm.report.outputs import FIGURE_FORMATS, TABLE_FORMATS
from splcm.study.asking.design import MethodEntry, Study, StudyError
from splcm.study.asking.resolve import resolve
from splcm.study.asking.studyfile import all_keys
from splcm.study.reusing import store
from splcm.study.reusing.fits import method_key
from splcm.study.reusing.ledger import Ledger
from splcm.study.reusing.record import named_by
from splcm.study.reusing.signatures import digest, source_hash
from splcm.study.running.work import Cost, Series, Task

REPORT = store.REPORT
VOICES, EXPRESSION = "data/parkinsons.csv", "data/gene_expression.csv"
CLASSIFIED, GENE_FIT = "fits/parkinsons/{method}.csv", "fits/genes/{method}.npz"
PRECISION, FAILURES = "fits/precision.npy", "fits/failures.txt"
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
TRAINING_SHARE = {1: 1 / 3, 2: 2 / 3}  # By setting: 65 or 130 of the 195 recordings.
UNITS = ("recording", "person")  # What a partition keeps whole.
_SIZE = {"n": 60, "p": 100}  # of the larger table, for the requests of memory
_USUAL_SECONDS = {"parkinsons": 0.3, "genes": 10.0}  # of one partition, and of the genes' six fits


class ApplicationsPlan:
    """The applications' folder. If it has the study's name, a run does only the applications."""

    def __init__(self, study: Study) -> None:
        self._study, self.name = study, study.applications.get("name", "applications")
        self.results, self.is_whole_study = Path("results", self.name), self.name == study.name
        # Finding the methods imports their solvers, which every run of any target would pay for.
        # So only a user's own choice of them, which may be wrong, is looked at now.
        usual = [all_keys(keys)["applications"]["methods"] for keys in ({}, {"name": "any"})]
        if study.applications["methods"] not in usual:
            methods_study(study)

    def work(self, ledger: Ledger) -> "ApplicationsWork":
        return ApplicationsWork(self._study, ledger)


class ApplicationsWork:
    """Each method has two series: the partitions of the voices, and the genes as a single item."""

    fitter = "splcm.applications.jobs:Fitter"

    def __init__(self, study: Study, ledger: Ledger) -> None:
        self.study, self.ledger, self._methods = study, ledger, methods_study(study)
        self.methods = {method.name: method for method in self._methods.methods}
        self._voices, self._genes = ledger.results / VOICES, ledger.results / EXPRESSION

    @cached_property
    def series(self) -> list[Series]:
        return [x for method in self.methods.values() for x in self._series_of(method)]

    def _series_of(self, method: MethodEntry) -> list[Series]:
        key = digest(self.study.seed, method_key(self._methods, method, self.ledger))
        cases = partitions(self.study)
        analyses = [("parkinsons", self._voices, len(cases)), ("genes", self._genes, 1)]
        return [
            Series(
                [self.ledger.results / f"rows/{method.name}/{analysis}.json"],
                digest(key, cases if analysis == "parkinsons" else None),
                [table],
                {"id": method.id, "name": method.name, "analysis": analysis, "key": key, **_SIZE},
                items=range(count),
            )
            for analysis, table, count in analyses
        ]

    @cached_property
    def collect(self) -> Task:
        files = [
            each.format(method=name) for name in self.methods for each in (CLASSIFIED, GENE_FIT)
        ]
        outputs = [self.ledger.results / name for name in (FAILURES, *files)]
        rows = [series.outputs[0] for series in self.series]
        return Task(outputs, digest(list(self.methods), source_hash("applications/jobs.py")), rows)

    @property
    def named(self) -> list[str]:
        return [name for method in self.methods.values() for name in named_by(method)]

    @property
    def tasks(self) -> list[Task]:
        sources = self.study.applications["data"], source_hash("study/running/downloads.py")
        fetch = Task([self._voices, self._genes], digest(sources))
        graph = Task([self.ledger.results / PRECISION], digest("graph"), [self._genes])
        return [fetch, graph, self.collect]

    @property
    def later(self) -> list[Task]:
        results, figures = self.ledger.results, Path("figures", self.ledger.results.name)
        outputs = [*(results / x for x in (REPORT, *TABLES)), *(figures / x for x in PICTURES)]
        key = digest(
            self.study.seed, self._methods.to_json(), source_hash("applications", "report")
        )
        report = Task(outputs, key, [path for task in self.tasks for path in task.outputs])
        return [report, Task([results / store.COMPLETE], digest("verdict"), [results / REPORT])]

    def stored_rows(self, series: Series) -> list[store.FitRow]:
        try:
            return json.loads(series.outputs[0].read_bytes())
        except store.UNREADABLE:
            return []

    def costs(self, series: Series, conditions: set[str]) -> list[Cost]:
        times = [row["seconds"] for row in self.stored_rows(series)]
        seconds = sum(times) / len(times) if times else _USUAL_SECONDS[series.arguments["analysis"]]
        return [Cost(seconds, self.methods[series.arguments["name"]].is_users)] * len(series.items)


def partitions(study: Study) -> list[tuple[str, int, int]]:
    """The unit, the setting and the number of each partition of the voice recordings."""
    counts = study.applications["partitions"]
    return [(u, s, k) for u in UNITS for s in TRAINING_SHARE for k in range(int(counts[u]))]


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
