"""The studies of Cai and Liu and of Boileau and others, without the workflow."""

import numpy as np
import pytest

from splcm import Data, registry
from splcm.analysis.published import counterparts
from splcm.data import as_fit
from splcm.distributions.centred_normal import centred_normal
from splcm.distributions.normal import normal
from splcm.study.asking.design import Setting
from splcm.study.asking.resolve import resolve
from splcm.study.asking.shipped import study_files
from splcm.study.asking.studyfile import read_study_file
from splcm.study.running.simulation import data_source


def shipped(name, **keys):
    return resolve(read_study_file(study_files()[name]) | keys)


def test_centred_rows_give_the_usual_sample_covariance():
    X, Y = (rows(np.eye(3), 9, np.random.default_rng(0)) for rows in (normal, centred_normal))
    np.testing.assert_allclose(Data.from_rows(Y, None).S, np.cov(X.T))


def test_every_size_of_a_study_has_its_published_values():
    assert len(counterparts(shipped("cai_liu"))) == 90
    assert len(counterparts(shipped("boileau"))) == 480
    assert len(counterparts(shipped("boileau", settings=[{"n": 100, "p": 500}]))) == 160


@pytest.mark.parametrize(
    ("name", "model", "p"),
    [("cai_liu", "model1", 100), ("boileau", "model4", 50), ("boileau", "model5", 50)],
)
def test_a_few_replicates_come_near_the_published_frobenius_errors(name, model, p):
    study, methods = shipped(name), registry.methods()
    draw = data_source(study, study.model(model))
    data_sets = [draw(Setting(100, p), replicate) for replicate in range(6)]

    def error(entry, data):
        given = Data.from_rows(data.Y, np.random.default_rng(0))
        fit = as_fit(methods[entry.use].function(given, **entry.parameters), p)
        return np.linalg.norm(fit.covariance - data.truth)

    ours = {m.name: np.mean([error(m, data) for data in data_sets]) for m in study.methods}
    cells = [c for c in counterparts(study) if (c.model, c.p, c.metric) == (model, p, "frobenius")]
    assert ours == pytest.approx({cell.method: cell.published for cell in cells}, rel=0.15)
