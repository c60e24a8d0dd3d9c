"""A study's jobs, called in order without Snakemake. tests/workflow/ has the real runs."""

import dataclasses
import time

import numpy as np
import pytest

import splcm
from splcm.data import Data
from splcm.solvers import clock, flare
from splcm.study.asking.resolve import resolve
from splcm.study.reusing.retries import Conditions
from splcm.study.running import job
from splcm.study.running.plan import Plan
from splcm.study.running.schedule import Schedule
from splcm.tuning.precision import _flare_path
from splcm.workflow import reporting
from splcm.workflow.__main__ import JOBS

KEYS = {"name": "tiny", "replicates": 2, "models": ["hub"], "settings": [{"n": 12, "p": 10}]}
PLUGIN = """
import numpy as np, splcm

@splcm.method
def stepped(data):
    sizes = np.abs(data.S)
    return splcm.Fit(data.S, path=(data.S * (sizes >= t) for t in np.unique(sizes)[::-1]))

@splcm.distribution
def seeded(truth, n, rng):
    np.random.seed(1)
    return np.random.normal(size=(n, len(truth)))
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "stepping.py").write_text(PLUGIN)
    (tmp_path / "results/tiny/logs").mkdir(parents=True)


def schedule_of(**keys):
    study = resolve(KEYS | {"plugins": ["stepping.py"], "methods": ["stepped"]} | keys)
    plan = Plan(study)
    return Schedule.of(study, plan, reporting.tasks(plan), Conditions.now(study, "run"), slots=1)


def run_up_to_the_tables(schedule):
    data, collected, headline, *_ = schedule.tasks
    steps = [("simulate", data), *(("fit", name) for name in schedule.fit_jobs)]
    for name, output in *steps, ("collect", collected), ("tabulate", headline):
        job.run(JOBS[name], schedule, output)


def test_the_jobs_give_the_table_and_the_area_under_the_whole_path(capsys):
    run_up_to_the_tables(schedule_of(metrics=["auc"]))
    assert "Off-diagonal error" in capsys.readouterr().out

    fit = splcm.load_study("results/tiny").fit("stepped", "hub", 12, 10, 1)
    sizes, is_pair = (A[np.triu_indices(10, 1)] for A in (abs(fit.covariance), fit.truth != 0))
    mann_whitney = np.mean(sizes[is_pair][:, None] > sizes[~is_pair])
    assert fit.row["auc"] == pytest.approx(mann_whitney)

    again = schedule_of(metrics=["auc"], extras=["roc_paper"])
    assert again.pending == []
    assert schedule_of(metrics=["auc"]).due == [
        "results/tiny/report.html",
        "results/tiny/.complete",
    ]


def test_replicates_that_are_copies_are_refused():
    schedule = schedule_of(models=[{"name": "ma1", "distribution": "seeded"}])
    with pytest.raises(ValueError, match=r"replicate 1 is a copy of replicate 0; draw from .*rng"):
        run_up_to_the_tables(schedule)


@pytest.mark.slow
def test_a_fit_is_timed_for_the_work_that_another_has_done(tmp_path, monkeypatch):
    steps, real_step = [], flare.flare_step
    monkeypatch.setattr(flare, "flare_step", lambda *given: steps.append(1) or real_step(*given))
    monkeypatch.setattr(
        time, "perf_counter", lambda: 100.0 * len(steps)
    )  # a step takes 100 seconds
    rng = np.random.default_rng(0)
    data = dataclasses.replace(Data.from_rows(rng.normal(size=(20, 4)), rng), scratch=tmp_path)

    def seconds_for(count):
        start, path = clock.now(), _flare_path(data.S, [0.5, 0.3, 0.1], data)
        for _ in range(count):
            next(path)
        return clock.now() - start

    assert [seconds_for(2), seconds_for(3), seconds_for(1)] == pytest.approx([200, 300, 100])
    assert len(steps) == 3
