"""Sweeps share their random numbers, and real data leaks nothing."""

import numpy as np
import pytest

from splcm.study.asking.design import Setting
from splcm.study.asking.resolve import resolve
from splcm.study.running.seeds import stream
from splcm.study.running.simulation import data_source, draw_real, paper_data_set


def draws(model, size, seed=3):
    keys = {"name": "any", "seed": seed, "methods": ["sample"], "models": [model]}
    study = resolve(keys | {"settings": [size]})
    sources = [data_source(study, entry) for entry in study.models]
    return [source(setting, 1) for source in sources for setting in study.settings]


def test_the_points_of_a_sweep_colour_the_same_normals():
    size = {"n": 9, "p": 4}
    points = draws({"name": "ar1", "rho": {"sweep": [0.2, 0.8]}}, size)
    white = [np.linalg.solve(np.linalg.cholesky(data.truth), data.Y.T) for data in points]
    assert white[0] == pytest.approx(white[1])
    assert np.array_equal(points[1].Y, draws({"name": "ar1", "rho": 0.8}, size)[0].Y)


@pytest.mark.parametrize("distribution", ["normal", "t", "contaminated", "autocorrelated"])
def test_a_smaller_size_of_a_sweep_is_the_corner_of_a_larger(distribution):
    sizes = {"n": {"sweep": [5, 40]}, "p": {"sweep": [3, 6]}}
    *smaller, largest = draws({"name": "ar1", "distribution": distribution}, sizes)
    for data in smaller:
        assert pytest.approx(largest.Y[: len(data.Y), : len(data.truth)]) == data.Y


def test_the_corners_are_independent_standard_normals():
    (data,) = draws({"name": "ar1", "rho": 0}, {"n": {"sweep": [20_000]}, "p": 3})
    assert np.cov(data.Y.T) == pytest.approx(np.eye(3), abs=0.03)


def test_only_the_papers_own_models_get_its_streams():
    size, theirs = {"n": 8, "p": 10}, paper_data_set("hub", 8, 10, 1).Y
    assert np.array_equal(draws({"name": "star", "use": "hub"}, size, "paper")[0].Y, theirs)
    for changed in {"name": "hub", "groups": 2}, {"name": "hub", "distribution": "t"}, "ar1":
        (data,) = draws(changed, size, "paper")
        assert np.abs(data.Y.mean(axis=0)).max() > 1e-3  # the paper's rows are centred


def test_real_rows_are_split_and_scaled_by_the_training_rows_alone():
    table = np.random.default_rng(0).normal(5, 3, (30, 6))
    table[:, 2] = 1
    data = draw_real(table, Setting(10, 5), stream(0))
    assert (data.Y.shape, data.held_out.shape, data.truth) == ((10, 5), (20, 5), None)
    assert (data.Y.mean(axis=0), data.Y.std(axis=0)) == (pytest.approx(0), pytest.approx(1))

    held_out = stream(0).permutation(30)[10:]
    table[held_out] *= 100
    again = draw_real(table, Setting(10, 5), stream(0))
    assert np.array_equal(again.Y, data.Y)
    assert not np.allclose(again.held_out, data.held_out)
    with pytest.raises(ValueError, match="fewer than 6 columns vary"):
        draw_real(np.tile([1.0, 2, 3, 4, 5, 6], (30, 1)), Setting(10, 6), stream(0))


def test_a_file_is_read_with_its_options(tmp_path):
    rows = np.random.default_rng(0).normal(size=(12, 3))
    np.savetxt(tmp_path / "t.csv", rows, delimiter=",", header="a,b,c", comments="")
    entry = {"name": "mine", "data": {"file": str(tmp_path / "t.csv"), "drop": "b"}}
    (data,) = draws(entry, {"n": 8, "p": 2})
    correlation = np.corrcoef(np.vstack([data.Y, data.held_out]).T)[0, 1]
    assert correlation == pytest.approx(np.corrcoef(rows.T)[0, 2])


@pytest.mark.parametrize("seed", range(5))
def test_no_group_is_both_trained_on_and_held_out(seed):
    groups = np.random.default_rng(seed).integers(8, size=50)
    table = np.column_stack([groups, groups**2]).astype(float)
    data = draw_real(table, Setting(30, 2), stream(seed), groups=list(map(str, groups)))
    assert len(data.Y) == 30 and len(data.held_out)
    assert not {*data.Y[:, 0]} & {*data.held_out[:, 0]}
