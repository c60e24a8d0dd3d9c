"""Fits spread over the cores, and one failure costs one value."""

import json
import re

import pytest
from pandas.testing import assert_frame_equal

import splcm

ONE_CELL = {"models": ["ma1"], "replicates": 4}
# Each fit waits until four are under way at once, and fails if they never are.
MEETING = """
import os, time, splcm

@splcm.method
def meeting(data):
    if data.scratch:
        (data.scratch / f"here-{os.getpid()}").touch()
        while len(list(data.scratch.glob("here-*"))) < 4:
            time.sleep(0.05)
    return data.S * data.rng.random()
"""
METRICS = """
import os, time, numpy as np, splcm

def is_chosen(S): return np.isclose(S[0, 0], float(open("chosen").read()))

@splcm.metric
def crashing(estimate, truth, S): return os.abort() if is_chosen(S) else 1

@splcm.metric
def hanging(estimate, truth, S): return time.sleep(600) if is_chosen(S) else 2
"""
IMPORTING = """
import splcm

@splcm.method
def importing(data):
    import installed_later
    return data.S
"""
HANGING = """
import time, splcm

@splcm.method
def hanging(data):
    if data.scratch and data.rng.random() < 0.3:
        time.sleep(600)
    return data.S
"""
# It ends a job at the limit that the job asks for, as a cluster does, and records that limit.
SUBMIT = """#!/bin/sh
echo "$1 $2" >> limits
timeout "$2"m sh "$3" >> cluster.log 2>&1 &
echo $!
"""


def test_one_block_of_fits_runs_on_all_the_cores_and_their_number_refits_nothing(fresh):
    fresh.write({"meeting.py": MEETING})
    keys = ONE_CELL | {"methods": ["meeting"], "plugins": ["meeting.py"], "timeout": 120}
    fresh.run(cores=4, **keys)
    assert list(fresh.rows().status) == ["ok"] * 4
    stored = fresh.folder / "results/small/estimates/meeting/ma1/n20_p10"
    assert [path.name for path in stored.iterdir()] == ["0.npz"]
    assert "Nothing to be done" in fresh.run(cores=3, **keys)


def test_a_metric_that_crashes_or_hangs_costs_one_value_and_its_fit_is_named(finished):
    Y = splcm.load_study(finished.folder / "results/small").fit("halved", "ma1", 20, 10, 1).Y
    finished.write({"metrics.py": METRICS, "chosen": str(Y[:, 0] @ Y[:, 0] / 20)})
    keys = {"methods": ["halved"], "plugins": ["metrics.py"], "metrics": ["crashing", "hanging"]}
    output = finished.run(target="all", succeeds=False, timeout=2, **keys)
    rows = finished.rows()
    for name in "crashing", "hanging":
        assert list(rows.index[rows[name].isna()]) == [("ma1", "20", "10", "1", "halved")]
    assert rows.frobenius.notna().all()
    assert "the metric crashing failed with Crash" in output
    assert "the metric hanging failed with no result after 2 seconds" in output
    assert "replay results/small halved ma1 20 10 1" in output


def test_a_method_is_fitted_once_its_module_is_installed(fresh):
    fresh.write({"importing.py": IMPORTING})
    keys = ONE_CELL | {"methods": ["importing"], "plugins": ["importing.py"]}
    fresh.run(**keys)
    assert set(fresh.rows().status) == {"error"}
    fresh.write({"installed_later.py": ""})
    fresh.run(**keys)
    assert set(fresh.rows().status) == {"ok"}


def test_a_hang_on_a_cluster_is_one_timeout_and_is_tried_again_only_on_request(fresh, tmp_path):
    pytest.importorskip("snakemake_executor_plugin_cluster_generic")
    fresh = type(fresh)(fresh.folder.rename(tmp_path / "plain"))  # the executor quotes no paths
    fresh.write({"submit": SUBMIT, "hanging.py": HANGING})
    submit = "--cluster-generic-submit-cmd=sh submit {name} {resources.runtime}"
    cluster = ["--executor=cluster-generic", submit, "--seconds-between-status-checks=1"]
    keys = ONE_CELL | {"methods": ["hanging"], "plugins": ["hanging.py"], "timeout": 1}
    fresh.run(*cluster, "--jobs=2", cores=None, **keys)
    assert set(fresh.rows().status) == {"ok", "timeout"}
    assert len(re.findall(r"^fit ", (fresh.folder / "limits").read_text(), re.MULTILINE)) == 2

    before = fresh.rows()
    assert "Nothing to be done" in fresh.run(**keys)
    assert "Fitting hanging" in fresh.run("--forcerun", "fit", **keys)
    assert_frame_equal(fresh.rows(), before)


def test_the_table_is_printed_before_the_figures_are_drawn_beside_a_folder_named_default(fresh):
    study = {"name": "small", "methods": ["sample"], "settings": [{"n": 9, "p": 4}]} | ONE_CELL
    fresh.write({"study.yaml": json.dumps(study), "default/notes.txt": ""})
    output = fresh.splcm("run", "study.yaml", "--cores=1", "--snakemake-log")
    assert output.index("Off-diagonal error") < output.index("Drawing the figures")
