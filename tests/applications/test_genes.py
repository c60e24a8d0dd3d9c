import os
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.stats import multivariate_normal

from splcm.applications import genes
from splcm.applications.fitting import CountingFitter
from splcm.applications.genes import Clustering
from splcm.solvers.linalg import count_pairs
from splcm.study.asking.design import MethodEntry
from splcm.study.running import downloads

SPLCM = MethodEntry(name="splcm", use="splcm", label="", origin="splcm.methods.splcm")


def test_clusters_are_the_blocks_of_positive_correlation():
    R = block_diag(np.full((3, 3), 0.5), 1, np.full((2, 2), 0.3), np.full((2, 2), -0.5))
    np.fill_diagonal(R, 1)
    clustering = Clustering.of(R * np.outer(np.arange(1, 9), np.arange(1, 9)))
    np.testing.assert_array_equal(clustering.together(), (R > 0) & (R < 1))
    numbers = clustering.cluster[clustering.order]
    assert list(numbers[numbers > 0]) in ([1, 1, 2, 2, 2], [1, 1, 1, 2, 2])


def test_each_person_is_scored_by_a_fit_that_did_not_see_them():
    X, seen = np.random.default_rng(0).normal(size=(20, 3)), []
    scores = genes.held_out_log_likelihood(X, lambda rows: seen.append(rows) or np.cov(rows.T), 1)
    for person, score in zip(X, scores, strict=True):
        (others,) = [rows for rows in seen if person[0] not in rows]
        normal = multivariate_normal(others.mean(axis=0), np.cov(others.T))
        assert score == pytest.approx(normal.logpdf(person))


def test_a_singular_estimate_has_no_likelihood():
    X = np.random.default_rng(0).normal(size=(10, 12))
    assert np.isnan(genes.held_out_log_likelihood(X, lambda rows: np.cov(rows.T), 1)).all()


def test_tuning_values_replace_a_configured_grid():
    X = np.random.default_rng(0).normal(size=(20, 3))
    spec = replace(SPLCM, use="soft", origin="splcm.methods.soft", parameters={"lam": [0.5, 0.4]})
    assert (
        CountingFitter(spec, np.random.default_rng(0))(X, {"lam": 0.1, "other": 1}).tuning["lam"]
        == 0.1
    )


@pytest.mark.skipif(not os.environ.get("SPLCM_DATA"), reason="SPLCM_DATA does not name the data")
@pytest.mark.slow
def test_splcm_gives_the_genes_a_sparse_correlation_matrix():
    X = genes.scaled(downloads.load(downloads.GENES))
    fit = genes.fit_genes(X, SPLCM, seed=1)
    assert (np.diag(fit.covariance) == 1).all()
    assert np.linalg.eigvalsh(fit.covariance)[0] > 0
    assert 0 < count_pairs(fit.covariance) < 0.1 * 4950
    assert fit.held_out.mean() > genes.independence_log_likelihood(X, seed=1)
