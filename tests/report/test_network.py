import itertools

import numpy as np
import pytest
from scipy.linalg import block_diag

from splcm.report import estimate_plots as plots
from splcm.report.network_layout import modules, strongest_pairs


def stars(count, size):
    star = np.eye(size)
    star[0, 1:] = star[1:, 0] = 0.3 * (-1) ** np.arange(size - 1)
    return block_diag(*[star] * count)


def test_a_dense_network_keeps_the_strongest_pairs_of_each_variable():
    R = np.corrcoef(np.random.default_rng(0).normal(size=(20, 30)))
    kept, strength = strongest_pairs(R, 3).toarray(), np.abs(R - np.eye(20))
    best = np.argsort(-strength, axis=1)[:, :3]
    assert np.take_along_axis(kept, best, axis=1).all() and not kept.diagonal().any()
    assert np.count_nonzero(kept) <= 2 * 3 * 20


def test_each_star_is_a_module_in_a_square_of_its_own():
    R = block_diag(stars(2, 20), stars(7, 5), np.eye(3))
    found = modules(strongest_pairs(R, 3), np.count_nonzero(R, axis=1) - 1, most=8)
    assert [len(each.variables) for each in found] == [20] * 2 + [5] * 6
    for variables, places, corner, side in found:
        assert R[variables[0], variables].all()
        assert ((corner < places) & (places < np.add(corner, side))).all()
    for a, b in itertools.combinations(found, 2):
        gaps = np.subtract(a.corner, b.corner) - b.side, np.subtract(b.corner, a.corner) - a.side
        assert np.max(gaps) > -1e-9


@pytest.mark.slow
def test_a_large_network_names_its_hubs_without_overlap():
    R = stars(60, 10)
    figure = plots.network(R, [f"gene {j}" for j in range(600)], "Pairs")
    figure.draw_without_rendering()
    labels = figure.axes[0].texts
    assert {label.get_text() for label in labels} == {f"gene {j}" for j in range(0, 600, 10)}
    boxes = [label.get_window_extent() for label in labels]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert "540 of the 540 pairs" in figure.legends[0].get_title().get_text()
