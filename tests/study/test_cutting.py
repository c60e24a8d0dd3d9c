"""How fits are cut into jobs. tests/workflow/test_engine.py runs such jobs."""

from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from splcm.study.asking.design import Setting
from splcm.study.asking.resolve import resolve
from splcm.study.reusing.retries import Conditions
from splcm.study.running import costs, cutting
from splcm.study.running.cutting import Item, cut
from splcm.study.running.plan import Plan
from splcm.study.running.schedule import Schedule
from splcm.study.running.work import Cost

SERIES = st.tuples(st.integers(1, 60), st.floats(0.001, 900), st.booleans())


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(SERIES, min_size=1, max_size=6), st.integers(1, 100))
def test_each_fit_is_in_one_job_and_no_job_is_long(series, slots):
    methods = {
        str(index): [Item(index, number, Cost(*cost)) for number in range(count)]
        for index, (count, *cost) in enumerate(series)
    }
    jobs = cut(methods, slots)
    assert Counter(x for job in jobs for x in job) == Counter(
        x for m in methods.values() for x in m
    )
    for job in jobs:
        slowest = max(item.cost.seconds for item in job)
        assert cutting.seconds(job) <= 1.25 * cutting.LONGEST + slowest


def fit_jobs(keys, slots):
    study = resolve(keys)
    return Schedule.of(study, Plan(study), [], Conditions.now(study, "run"), slots).fit_jobs


@pytest.mark.parametrize("slots", [2, 9, 10, 21, 64])
def test_a_new_method_of_the_users_fills_every_slot(tmp_path, monkeypatch, slots):
    monkeypatch.chdir(tmp_path)
    keys = {"name": "any", "replicates": 40, "settings": [{"n": 20, "p": 10}]}
    jobs = fit_jobs(keys | {"methods": [{"name": "theirs", "command": "true {estimate}"}]}, slots)
    sizes = [sum(len(items) for _, items in job.shares) for job in jobs.values()]
    assert (len(sizes), sum(sizes)) == (slots, 120)
    assert max(sizes) <= 1.25 * 120 / slots + 1


def test_quick_built_in_methods_share_a_job(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    keys = {"name": "any", "methods": ["sample", "soft"], "settings": [{"n": 20, "p": 10}]}
    assert [job.description for job in fit_jobs(keys, 64).values()] == [
        "Fitting sample, soft to 120 data sets"
    ]


def test_a_request_outlasts_a_hang_and_grows_with_the_size_and_the_attempt():
    for timeout in 60, 3600, 10**6:
        assert costs.minutes(5, timeout) > timeout / 60
    assert costs.minutes(5, 60, attempt=2) == 2 * costs.minutes(5, 60)
    small, wide, long = (costs.memory_mb(Setting(*x)) for x in [(99, 99), (99, 500), (5000, 500)])
    assert small < wide < long
    assert costs.memory_mb(Setting(99, 99), attempt=2) == 2 * small
