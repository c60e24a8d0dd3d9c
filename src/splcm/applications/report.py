"""From the fits to the tables, the figures and the HTML report."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from splcm.applications import genes, parkinsons, plan, plots, qda, summaries, tables
from splcm.applications.genes import CUT, Clustering
from splcm.data import second_moment
from splcm.report.ademp import in_words, prose
from splcm.report.build import write_page
from splcm.report.figure import save_figure
from splcm.report.table import write_csv, write_table
from splcm.study.running import downloads
from splcm.study.running.job import Job


def write_report(job: Job) -> None:
    job.require_current_inputs()
    _Report(job).write(job.outputs[0])


class _Report:
    def __init__(self, job: Job) -> None:
        study = plan.methods_study(job.study)
        self.results, self.figures = job.outputs[0].parent, job.outputs[-1].parent
        self.seed, self.entries, self.reference = job.study.seed, study.methods, study.reference
        self.base = next(entry for entry in self.entries if entry.name == self.reference)

    def write(self, path: Path) -> None:
        write_page(
            path,
            "applications.html",
            voices=self._voices(),
            genes=self._genes(),
            seed=self.seed,
            methods=self.entries,
            figures=self.figures,
            in_words=in_words,
        )

    def _voices(self) -> dict[str, Any]:
        files = {e.name: self.results / plan.CLASSIFIED.format(method=e.name) for e in self.entries}
        partitions = pd.concat(pd.read_csv(files[name]).assign(method=name) for name in files)
        partitions["message"] = partitions["message"].fillna("").map(prose)
        write_csv(partitions, self.results / "parkinsons_partitions.csv")
        summary = summaries.of_partitions(partitions, self.reference)
        shown = {}
        for unit, file, table in [
            ("recording", "parkinsons.csv", "table3"),
            ("person", "parkinsons_by_person.csv", "table3_by_person"),
        ]:
            write_csv(summary[summary["unit"] == unit].drop(columns="unit"), self.results / file)
            shown[unit] = tables.errors(summary, unit, self.entries, self.base)
            write_table(shown[unit], self.results / table)
        save_figure(plots.error_boxes(partitions, self.entries), self.figures / "parkinsons")

        voices = parkinsons.Voices.from_table(pd.read_csv(self.results / plan.VOICES))
        return shown | {
            "shape": voices.features.shape,
            "people": len(set(voices.person)),
            "controls": np.mean(voices.status == 0),
            "folds": parkinsons.FOLDS,
            "failures": self._failures(partitions),
            "floors": (qda.FLOORS.min(), qda.FLOORS.max()),
            "not_converged": self._not_converged(summary),
            "credit": downloads.PARKINSONS.credit,
        }

    def _genes(self) -> dict[str, Any]:
        expression = pd.read_csv(self.results / plan.EXPRESSION)
        X, probes = genes.scaled(expression), expression.columns
        precision = np.load(self.results / plan.PRECISION)
        fits = {
            entry.name: genes.GeneEstimate.load(
                self.results / plan.GENE_FIT.format(method=entry.name)
            )
            for entry in self.entries
        }
        summary = summaries.of_genes(fits, self.reference)
        write_csv(summary, self.results / "genes.csv")
        failures = [
            (e.label, prose(fits[e.name].failure)) for e in self.entries if fits[e.name].failure
        ]
        fits = {name: fit for name, fit in fits.items() if not fit.failure}
        # The figures follow the reference's clusters, or the sample's if the reference failed.
        leading = self.reference if self.reference in fits else "sample"

        estimates = {"sample": second_moment(X)}
        estimates |= {name: fit.covariance for name, fit in fits.items()}
        labels = {"sample": "Sample"} | {entry.name: entry.label for entry in self.entries}
        clusterings = {name: Clustering.of(matrix) for name, matrix in estimates.items()}
        members = {name: clustering.cluster for name, clustering in clusterings.items()}
        write_csv(
            pd.DataFrame(members, probes).reset_index(names="probe"),
            self.results / "gene_clusters.csv",
        )
        j, k = np.nonzero(np.triu(precision, 1))
        edges = {"source": probes[j], "target": probes[k], "precision": precision[j, k]}
        write_csv(pd.DataFrame(edges), self.results / "gene_edges.csv")

        ours = clusterings[leading]
        in_paper = [name for name in clusterings if name in ("sample", "soft", self.reference)]
        figures = {
            "heatmaps": plots.heatmaps(
                {labels[name]: estimates[name] for name in fits or [leading]}, ours.order
            ),
            "dendrograms": plots.dendrograms({labels[n]: clusterings[n] for n in in_paper}, probes),
            "graph": plots.cluster_graph(ours, precision, probes),
        }
        for name, figure in figures.items():
            save_figure(figure, self.figures / f"gene_{name}")

        independence = genes.independence_log_likelihood(X, self.seed)
        labelled = {labels[name]: clustering for name, clustering in clusterings.items()}
        shown = {
            "estimates": tables.gene_estimates(summary, independence, self.entries, self.base),
            "clusters": tables.gene_clusters(labelled, precision),
        }
        for name, table in shown.items():
            write_table(table, self.results / f"table_gene_{name}")
        return shown | {
            "shape": expression.shape,
            "folds": genes.FOLDS,
            "cut": CUT,
            "failures": failures,
            "leading": labels[leading],
            "not_converged": self._not_converged(summary),
            "credit": downloads.GENES.credit,
        }

    def _failures(self, partitions: pd.DataFrame) -> list[tuple[str, str]]:
        """The label of each method that failed on some partition, with its first message."""
        first = partitions[partitions["error"].isna()].groupby("method")["message"].first()
        return [(e.label, first[e.name]) for e in self.entries if e.name in first]

    def _not_converged(self, summary: pd.DataFrame) -> list[tuple[str, int]]:
        counts = summary.groupby("method")["not_converged"].sum()
        return [
            (entry.label, counts[entry.name]) for entry in self.entries if counts.get(entry.name)
        ]
