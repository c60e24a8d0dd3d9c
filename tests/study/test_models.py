import numpy as np
import pytest
from scipy import stats

from splcm import registry
from splcm.study.asking.design import Setting
from splcm.study.asking.resolve import resolve
from splcm.study.reusing.store import write_data_sets
from splcm.study.running.roc import inverse_with_zeros
from splcm.study.running.seeds import stream
from splcm.study.running.simulation import Simulator

DISTRIBUTIONS = {k: v.function for k, v in registry.Catalogue().all(registry.Distribution).items()}


def truth(name, p, seed=0, **parameters):
    return registry.models()[name].function(p, np.random.default_rng(seed), **parameters)


def pairs(matrix):
    return set(zip(*np.nonzero(np.triu(matrix, 1)), strict=True))


def simulator(use, /, truths=1, **distribution):
    entry = {"name": use, "distribution": distribution or "normal"}
    return Simulator(resolve({"name": "any", "models": [entry]}).models[0], 1, truths)


@pytest.mark.parametrize("name", ["ma1", "random", "hub", "scale_free"])
@pytest.mark.parametrize("p", [10, 50])
def test_constant_diagonal_gives_condition_number_p(name, p):
    sigma = truth(name, p)
    assert np.ptp(np.diag(sigma)) == 0
    assert np.linalg.cond(sigma) == pytest.approx(p)


def test_ma1_is_the_first_off_diagonal():
    assert np.array_equal(np.triu(truth("ma1", 6), 1), 0.4 * np.eye(6, k=1))


def test_hub_links_the_first_of_each_fifth_to_the_rest():
    sigma = truth("hub", 15)
    assert pairs(sigma) == {(hub, hub + k) for hub in range(0, 15, 3) for k in (1, 2)}
    assert set(np.triu(sigma, 1).flat) == {-1, 0, 1}


def test_random_has_its_density_and_is_never_empty():
    assert len(pairs(truth("random", 300))) / (300 * 299 / 2) == pytest.approx(0.02, abs=0.002)
    assert all(pairs(truth("random", 3, seed)) for seed in range(20))


def test_scale_free_is_a_tree():
    assert len(pairs(truth("scale_free", 40))) == 39


@pytest.mark.parametrize(
    ("name", "parameters", "row"),
    [
        ("banded", {"width": 4}, [1, 0.75, 0.5, 0.25, 0]),
        ("block", {"size": 2, "rho": 0.3}, [1, 0.3, 0, 0, 0]),
        ("ar1", {"rho": -0.5}, [1, -0.5, 0.25, -0.125, 0.0625]),
    ],
)
def test_first_row(name, parameters, row):
    assert truth(name, 5, **parameters)[0] == pytest.approx(row)


def test_unequal_variances_span_the_ratio():
    variances = np.diag(truth("unequal_variances", 12, ratio=30))
    assert variances.max() / variances.min() == pytest.approx(30)


@pytest.mark.parametrize(
    "distribution",
    [
        {"use": "normal"},
        {"use": "t", "df": 9},
        {"use": "skewed"},
        {"use": "autocorrelated", "phi": -0.3},
    ],
)
def test_every_distribution_has_the_true_covariance(distribution):
    sigma = truth("ar1", 4)
    Y = simulator("ar1", **distribution).data_set(Setting(200_000, 4), 0).Y
    assert Y.mean(axis=0) == pytest.approx(0, abs=0.01)
    assert pytest.approx(sigma, abs=0.03) == Y.T @ Y / len(Y)


def test_t_and_skewed_have_their_shapes():
    t = DISTRIBUTIONS["t"](np.eye(1), 20_000, stream(0), df=5).ravel()
    assert stats.kstest(t, stats.t(5, scale=np.sqrt(3 / 5)).cdf).pvalue > 0.01
    skewed = DISTRIBUTIONS["skewed"](np.eye(1), 200_000, stream(0), skewness=1.5)
    assert stats.skew(skewed) == pytest.approx(1.5, abs=0.05)


@pytest.mark.parametrize(("use", "draws"), [("hub", [0, 1, 2, 0, 1]), ("ma1", [0] * 5)])
def test_replicates_cycle_through_the_distinct_truths(use, draws, tmp_path):
    model = simulator(use, truths=3)
    write_data_sets(tmp_path / "0.npz", ((r, model.data_set(Setting(5, 20), r)) for r in range(5)))
    arrays = np.load(tmp_path / "0.npz")
    assert [arrays[f"draw_{r}"] for r in range(5)] == draws
    assert {name for name in arrays if "truth" in name} == {f"truth_{d}" for d in draws}


def test_streams_differ_by_seed_and_by_every_name():
    keys = [(1, "a", 2), (2, "a", 2), (1, "b", 2), (1, "a", "2"), (1, "a2"), (-1, "a", 2)]
    assert len({stream(*key).random() for key in keys}) == len(keys)
    assert stream(1, "a", np.int64(2)).random() == stream(1, "a", 2).random()


@pytest.mark.parametrize("name", ["ma1", "random", "hub"])
def test_the_signal_scales_the_pairs_and_keeps_the_variances(name):
    full, weak = truth(name, 20), truth(name, 20, signal=0.25)
    assert np.array_equal(np.diag(weak), np.diag(full))
    assert np.triu(weak, 1) == pytest.approx(np.triu(full, 1) / 4)


@pytest.mark.parametrize("p", [10, 200])
def test_the_precision_models_have_their_zeros_in_the_inverse(p):
    models = {
        "band_precision": ("banded", {"width": 3}),
        "random_precision": ("random", {"density": 0.05}),
    }
    for name, (pattern, parameters) in models.items():
        inverse = inverse_with_zeros(truth(name, p))
        assert pairs(inverse) == pairs(truth(pattern, p, **parameters))


def test_contaminated_and_autocorrelated_rows_are_what_they_say():
    sigma = truth("ar1", 3, rho=0.8)
    Y = DISTRIBUTIONS["contaminated"](sigma, 200_000, stream(0), share=0.1, scale=3)
    assert pytest.approx(0.9 * sigma + 0.9 * np.eye(3), abs=0.05) == Y.T @ Y / len(Y)
    Y = DISTRIBUTIONS["autocorrelated"](sigma, 50_000, stream(0), phi=-0.6)
    assert Y[1:].T @ Y[:-1] / len(Y) == pytest.approx(-0.6 * sigma, abs=0.03)
