"""Every method that searches a grid can be tuned by any criterion, and sees no more than it."""

import inspect
from dataclasses import replace

import numpy as np
import pytest
from problems import draw, moving_average, soft
from sklearn.linear_model import Lasso

import splcm
from splcm import registry
from splcm.data import DataSet
from splcm.metrics.norms import frobenius
from splcm.study.asking.design import Place, Setting
from splcm.study.asking.resolve import resolve
from splcm.study.reusing.store import StoredFit
from splcm.study.running.fits import StudyFitter
from splcm.study.running.scoring import Scorer
from splcm.study.running.simulation import data_source
from splcm.study.running.worker import Worker

CRITERIA = ["bic", "cv", "validation", "truth"]
METHODS = registry.methods()
TUNED = [
    name
    for name, method in METHODS.items()
    if "tune" in inspect.signature(method.function).parameters
    and name not in ("splcm_cv", "splcm_refit")  # these refuse some criteria
]
DENSE = ("cv_select", "novelist", "tyler")
PROBE = """
import splcm

@splcm.method
def probe(data, tune="cv"):
    return splcm.Fit(data.S, {"truth": int(hasattr(data, "truth")), "rows": len(data.validation)})
"""


@pytest.mark.parametrize(("n", "p", "seed"), [(40, 12, 0), (14, 16, 1)])
@pytest.mark.parametrize("name", TUNED)
def test_no_criterion_finds_a_fit_nearer_to_the_truth_than_the_truth_does(name, n, p, seed):
    method, truth = METHODS[name], moving_average(p)
    data = DataSet(draw(n, p, seed).Y, truth, validation=draw(n, p, seed + 9).Y)
    errors = {}
    for tune in CRITERIA:
        if tune == "bic" and name in DENSE:
            with pytest.raises(ValueError, match="BIC counts non-zero pairs"):
                method.function(data.for_method(np.random.default_rng(0)), tune=tune)
            continue
        seen = data if tune == "truth" or method.oracle else replace(data, truth=None)
        fit = method.function(seen.for_method(np.random.default_rng(0)), tune=tune)
        pair = (fit.precision, np.linalg.inv(truth)) if method.zeros else (fit.covariance, truth)
        errors[tune] = frobenius(*pair)
    assert errors["truth"] <= min(errors.values()) + 1e-6


def test_validation_chooses_the_least_loss_on_its_rows():
    data, rows, grid = draw(40, 8), draw(50, 8, 1).Y, np.linspace(0.8, 0, 17)
    losses = [np.sum((soft(data.S, level) - rows.T @ rows / 50) ** 2) for level in grid]
    fit = splcm.tune(replace(data, validation=rows), soft, grid, by="validation")
    assert fit.tuning == {"lam": grid[np.argmin(losses)]}


@pytest.mark.slow
def test_only_an_entry_that_is_tuned_by_the_truth_receives_it(tmp_path):
    (tmp_path / "probe.py").write_text(PROBE)
    keys = {"name": "any", "plugins": [str(tmp_path / "probe.py")], "validation": 7}
    study = resolve(keys | {"methods": [{"name": "probe", "tune": {"sweep": CRITERIA}}]})
    place = Place("hub", Setting(9, 10), 0)
    data = data_source(study, study.model("hub"))(place.setting, 0)
    with Worker() as worker:
        rows = [StudyFitter(study, m).fit(worker, place, data, None).row for m in study.methods]
    assert [method.oracle for method in study.methods] == [False, False, False, True]
    assert [row["tuning"] for row in rows] == [f'{{"rows": 7, "truth": {k}}}' for k in (0, 0, 0, 1)]


@pytest.mark.parametrize("model", ["hub", {"name": "wine", "data": "wine"}])
def test_validation_rows_change_no_training_row_and_reach_no_metric(model):
    keys = {"name": "any", "methods": ["sample"], "models": [model]}
    keys["metrics"] = sorted(registry.Catalogue().all(registry.Metric))
    plain, study = resolve(keys), resolve(keys | {"validation": 30})
    before, data = (data_source(s, s.models[0])(Setting(40, 10), 1) for s in (plain, study))
    assert np.array_equal(before.Y, data.Y) and data.validation.shape == (30, 10)
    others = data.Y if data.held_out is None else np.vstack([data.Y, data.held_out])
    assert not {tuple(row) for row in data.validation} & {tuple(row) for row in others}
    fit, scorer = StoredFit({"roc": []}, moving_average(10)), Scorer(study.metrics)
    spoilt = replace(data, validation=data.validation * np.nan)
    assert scorer.scores(fit, data) == scorer.scores(fit, spoilt)


def test_the_scaled_lasso_is_scikit_learns_lasso_at_its_own_noise_level():
    data = draw(50, 9)
    scale = np.sqrt(np.diag(data.S))
    omega = METHODS["scaled_lasso"].function(data, lam=0.15).precision * np.outer(scale, scale)
    Z, B = data.Y / scale, np.eye(9)
    for j, others in enumerate(~np.eye(9, dtype=bool)):
        lasso = Lasso(0.15 / np.sqrt(omega[j, j]), fit_intercept=False, tol=1e-12)
        B[j, others] = -lasso.fit(Z[:, others], Z[:, j]).coef_
    B /= np.mean((Z @ B.T) ** 2, axis=0)[:, None]
    assert omega == pytest.approx(np.where(abs(B) <= abs(B.T), B, B.T), abs=1e-6)
