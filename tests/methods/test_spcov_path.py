import numpy as np
import pytest

from splcm.methods import spcov
from splcm.metrics.support import auc, fpr, tpr
from splcm.study.running.simulation import paper_data_set


def points(**parameters):
    data = paper_data_set("hub", 20, 30, 0)
    fit = spcov.spcov(data.for_method(np.random.default_rng(0), None), **parameters)
    return np.array([(fpr(step, data.truth), tpr(step, data.truth)) for step in fit.path])


def test_the_path_goes_past_the_collapse_but_holds_no_unfinished_fit(monkeypatch):
    whole = points()
    monkeypatch.setattr(spcov, "_MOST_PATH_SWEEPS", 3)
    sound = points()
    np.testing.assert_array_equal(whole[: len(sound)], sound)
    assert sound[:, 0].max() < 0.25 < whole[-1, 0]


@pytest.mark.parametrize(
    ("end", "area"), [((0.05, 0.7), None), ((0.5, 0.95), None), ((0.5, 0.97), 0.735), ((0, 1), 1)]
)
def test_the_area_is_undefined_if_the_path_ends_too_early(end, area):
    assert auc(np.array([(0, 0), end]), None) == pytest.approx(area)
