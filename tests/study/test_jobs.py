"""A study's jobs, called in order without Snakemake. tests/workflow/ has the real runs."""

import dataclasses
import time
from pathlib import Path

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


def schedule_of(slots=1, **keys):
    study = resolve(KEYS | {"plugins": ["stepping.py"], "methods": ["stepped"]} | keys)
    plan = Plan(study)
    return Schedule.of(study, plan, reporting.tasks(plan), Conditions.now(study, "run"), slots)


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
def test_a_new_table_of_the_same_shape_outdates_the_rows_even_after_an_interruption():
    keys = {"methods": ["sample"], "models": [{"name": "real", "data": {"file": "table.csv"}}]}
    rng = np.random.default_rng(0)
    np.savetxt("table.csv", rng.normal(size=(30, 10)), delimiter=",")
    run_up_to_the_tables(schedule_of(**keys))
    np.savetxt("table.csv", rng.normal(size=(30, 10)), delimiter=",")
    schedule = schedule_of(**keys)
    job.run(JOBS["simulate"], schedule, schedule.due[0])
    assert len(schedule_of(**keys).pending) == 1


@pytest.mark.slow
def test_an_edit_that_is_interrupted_and_undone_leaves_the_earlier_fits():
    run_up_to_the_tables(schedule_of(slots=2))
    before = splcm.load_study("results/tiny").fit("stepped", "hub", 12, 10, 1).covariance
    Path("stepping.py").write_text(PLUGIN.replace("Fit(data.S", "Fit(2 * data.S"))
    edited = schedule_of(slots=2)
    for name in edited.fit_jobs:
        job.run(JOBS["fit"], edited, name)
    Path("stepping.py").write_text(PLUGIN)
    undone = schedule_of()
    assert undone.pending
    run_up_to_the_tables(undone)
    after = splcm.load_study("results/tiny").fit("stepped", "hub", 12, 10, 1).covariance
    assert np.array_equal(after, before)


@pytest.mark.slow
def test_a_named_file_that_is_edited_during_the_run_stops_it():
    np.savetxt("weights.csv", np.ones((10, 10)), delimiter=",")
    method = {"name": "soft", "penalty_factor": {"file": "weights.csv"}, "lam": 0.1}
    schedule = schedule_of(methods=[method])
    job.run(JOBS["simulate"], schedule, schedule.due[0])
    np.savetxt("weights.csv", np.full((10, 10), 2), delimiter=",")
    with pytest.raises(ValueError, match=r"weights\.csv was edited during the run"):
        job.run(JOBS["fit"], schedule, *schedule.fit_jobs)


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
