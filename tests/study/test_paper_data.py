import shutil
import subprocess

import numpy as np
import pytest

from splcm.analysis.published import published_cells
from splcm.r_random import RRandom
from splcm.study.running.simulation import paper_data_set

needs_r = pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")


def from_r(code):
    script = f"cat(sprintf('%.17g', {{ {code} }}))"
    return np.array(subprocess.check_output(["Rscript", "-e", script]).split(), float)


@needs_r
@pytest.mark.parametrize("seed", [0, 1000, 2**31 - 1])
def test_the_streams_are_those_of_r(seed):
    random = RRandom(seed)
    ours = [random.uniform(700), random.random((900,)) < 0.02, random.normal(2000)]
    theirs = from_r(f"set.seed({seed}); c(runif(700), rbinom(900, 1, 0.02), rnorm(2000))")
    np.testing.assert_array_equal(np.concatenate(ours)[:1600], theirs[:1600])
    np.testing.assert_allclose(ours[2], theirs[1600:], rtol=1e-13)


@needs_r
def test_permutations_are_those_of_r():
    random, sizes = RRandom(7), (1, 2, 64, 100, 33000)
    ours = np.concatenate([random.permutation(size) for size in sizes])
    theirs = from_r(f"set.seed(7); unlist(lapply(c{sizes}, sample))")
    np.testing.assert_array_equal(ours + 1, theirs)


@pytest.mark.parametrize("model", ["ma1", "random", "hub"])
@pytest.mark.parametrize(("n", "p"), [(100, 50), (100, 100), (50, 100)])
def test_the_sample_covariance_has_the_published_errors(model, n, p):
    data_sets = [paper_data_set(model, n, p, replicate) for replicate in range(20)]
    errors = np.array([data.Y.T @ data.Y / n - data.truth for data in data_sets])
    ours = {
        "off_diagonal": np.linalg.norm(np.triu(errors, 1), axis=(1, 2)),
        "frobenius": np.linalg.norm(errors, axis=(1, 2)),
        "operator": np.linalg.norm(errors, 2, axis=(1, 2)),
    }
    published = {
        cell.metric: cell.published
        for cell in published_cells()
        if (cell.method, cell.model, cell.n, cell.p) == ("sample", model, n, p)
    }
    assert {metric: round(values.mean(), 2) for metric, values in ours.items()} == published


def test_a_small_random_truth_is_never_empty():
    assert all(np.triu(paper_data_set("random", 5, 3, r).truth, 1).any() for r in range(20))
