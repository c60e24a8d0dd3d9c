"""The `applications` target, from the configuration to the report."""

import os
import subprocess
import sys

import pandas as pd
import pytest

from splcm.applications import plan
from splcm.study.asking.design import StudyError
from splcm.study.asking.resolve import resolve
from splcm.study.asking.shipped import ROOT

STUDY = """
plugins: [mine.py]
applications:
  methods: [{name: halved, label: "<b>$Half$</b>"}]
  partitions: {recording: 2, person: 1}
"""
PLUGIN = """
import os
import numpy as np
import splcm

@splcm.method()
def halved(data):
    return (data.S + np.diag(np.diag(data.S))) / 2

@splcm.method()
def crashing(data):
    if data.p == 100 or data.n < 17:
        os.abort()
    return halved(data) * float(os.environ.get("HIDDEN", 1))
"""


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ({"methods": ["splcm_oracle"]}, r"applications\.methods\[0\]: splcm_oracle is an oracle"),
        ({"methods": ["soft", "splmc"]}, r"applications\.methods\[1\]: unknown method 'splmc'"),
        ({"partitions": {"person": 0}}, r"applications\.partitions\.person"),
        ({"folder": "x"}, "applications: unknown key 'folder'"),
    ],
)
def test_a_wrong_section_is_refused_before_any_job(section, message):
    with pytest.raises(StudyError, match=message):
        plan.ApplicationsPlan(resolve({"applications": section}))


@pytest.mark.slow
def test_a_study_that_consists_of_the_applications_plans_only_them(tmp_path):
    command = [sys.executable, "-m", "splcm", "run", "applications_defaults", "--dry-run"]
    output = subprocess.check_output(command, cwd=tmp_path, text=True, stderr=subprocess.STDOUT)
    assert "Fitting splcm_default to " in output
    assert "Simulating" not in output


@pytest.mark.slow
@pytest.mark.skipif(not os.environ.get("SPLCM_DATA"), reason="SPLCM_DATA does not name the data")
def test_a_plugin_goes_through_both_analyses(tmp_path):
    (tmp_path / "study.yaml").write_text(STUDY)
    (tmp_path / "mine.py").write_text(PLUGIN)
    command = [sys.executable, "-m", "snakemake", "applications", "--cores", "1"]
    command += ["--snakefile", ROOT / "Snakefile", "--configfile", "study.yaml"]
    environment = os.environ | {"SPLCM_DATA": os.path.realpath(os.environ["SPLCM_DATA"])}
    subprocess.run(command, cwd=tmp_path, env=environment, check=True)

    results = tmp_path / "results/applications"
    errors = pd.read_csv(results / "parkinsons.csv")
    assert list(errors.columns[:4]) == ["setting", "method", "error", "se"]
    assert list(errors["setting"]) == [1, 2]
    rows = pd.read_csv(results / "parkinsons_partitions.csv").query("unit == 'recording'")
    assert list(errors["error"]) == pytest.approx(list(rows.groupby("setting")["error"].mean()))
    assert list(pd.read_csv(results / "gene_clusters.csv")) == ["probe", "sample", "halved"]
    page = (results / "report.html").read_text("utf-8")
    assert "&lt;b&gt;$Half$" in page
    assert "<b>$Half" not in page
    assert "10.24432/C59C74" in page
    assert "BDgraph" in page


@pytest.mark.slow
@pytest.mark.skipif(not os.environ.get("SPLCM_DATA"), reason="SPLCM_DATA does not name the data")
def test_a_crash_costs_one_value_and_a_hidden_change_is_found(tmp_path):
    (tmp_path / "study.yaml").write_text(STUDY.replace("[{name", "[crashing, {name"))
    (tmp_path / "mine.py").write_text(PLUGIN)

    def run(*arguments, **variables):
        command = [sys.executable, "-m", "splcm", "run", "study.yaml", *arguments, "--cores=1"]
        variables |= {"SPLCM_DATA": os.path.realpath(os.environ["SPLCM_DATA"])}
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        return subprocess.run(command, cwd=tmp_path, env=os.environ | variables, **options)

    first = run("applications")
    assert first.returncode == 1
    assert "crashing failed on the genes: Crash" in first.stdout
    assert "crashing failed in 3 partitions" in first.stdout
    rows = pd.read_csv(tmp_path / "results/applications/parkinsons_partitions.csv")
    assert list(rows.error.isna()) == list((rows.method == "crashing") & (rows.setting == 1))
    assert (tmp_path / "results/applications/report.html").exists()
    assert "method crashing no longer gives" in run("applications", "--dry-run", HIDDEN="2").stdout
