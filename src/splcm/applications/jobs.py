"""The jobs of the `applications` target, up to the report."""

import numpy as np
import pandas as pd

from splcm.applications import genes
from splcm.applications.parkinsons import Voices, run_partitions
from splcm.applications.plan import methods_study
from splcm.atomic import atomic_path
from splcm.report.table import write_csv
from splcm.study.running import downloads
from splcm.study.running.job import Job, Part


def fetch(job: Job) -> None:
    """Put checked copies of the data beside the results, so that no other job needs the network."""
    for download, output in zip((downloads.PARKINSONS, downloads.GENES), job.outputs, strict=True):
        write_csv(downloads.load(download, job.study.applications["data"]), output)


def classify(job: Job) -> None:
    """One method's test errors in every partition of the voice recordings."""
    method = Part(methods_study(job.study), job.wildcards).method
    partitions = job.study.applications["partitions"]
    with job.recording([(method.origin, method.use)]):
        voices = Voices.from_table(pd.read_csv(job.inputs[0]))
        errors = run_partitions(voices, method, job.study.seed, partitions, job.threads)
    write_csv(errors, job.outputs[0])


def correlate(job: Job) -> None:
    """One method's estimate for the genes, and its held-out likelihood."""
    method = Part(methods_study(job.study), job.wildcards).method
    with job.recording([(method.origin, method.use)]):
        fit = genes.fit_genes(genes.scaled(pd.read_csv(job.inputs[0])), method, job.study.seed)
    fit.save(job.outputs[0])


def graph(job: Job) -> None:
    """The genes' precision matrix by CLIME, whose non-zero pairs are the edges of the graph."""
    from splcm.estimators.peers import CLIME  # scikit-learn is slow to import

    with job.recording(), atomic_path(job.outputs[0]) as temporary:
        np.save(temporary, CLIME().fit(genes.scaled(pd.read_csv(job.inputs[0]))).precision_)
