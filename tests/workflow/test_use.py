"""Failing methods, the tutorial, the installed commands and use as a module."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import splcm

ROOT = Path(__file__).parents[2]

FAILING = """
import os, time, warnings
import numpy as np
import splcm

class ConvergenceWarning(UserWarning): ...

@splcm.method(label="<b>Fragile</b> & 100% $HOME")
def fragile(data):
    match int(data.rng.integers(7)):
        case 0: raise ArithmeticError("=1+1")
        case 1: return data.S[1:]
        case 2: return data.S * np.nan
        case 3: os.abort()
        case 4: time.sleep(600)
        case 5: warnings.warn("gave up", ConvergenceWarning)
    return data.S
"""


def command(*arguments, cwd):
    return subprocess.run(
        [sys.executable, "-m", *arguments],
        cwd=cwd,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )


def test_a_failing_method_costs_only_its_own_rows(original, finished):
    (finished.folder / "failing.py").write_text(FAILING)
    keys = {"methods": ["fragile", "halved"], "plugins": ["failing.py"], "timeout": 1}
    keys |= {"target": "all", "replicates": 7, "succeeds": False}
    output = finished.run(cores=2, **keys)

    rows = finished.rows()
    fragile = rows.query("method == 'fragile'")
    assert set(fragile.status) == {"ok", "not_converged", "error", "timeout"}
    assert list(fragile.frobenius.isna()) == list(fragile.status.isin(["error", "timeout"]))
    assert set(rows.query("method == 'halved'").status) == {"ok"}
    for name in ("table1.tex", "summary.csv", "report.html"):
        assert (finished.folder / "results/small" / name).stat().st_size > 0

    lines = output.splitlines()
    replays = {lines[i - 1]: line for i, line in enumerate(lines) if " replay " in line}
    for kind in ("ArithmeticError", "InvalidMatrix", "Crash", "timeout"):
        assert sum(kind in heading for heading in replays) == 1
    replay = next(line for heading, line in replays.items() if "ArithmeticError" in heading)
    environment = os.environ | {"PYTHONPATH": str(finished.folder / "src")}
    replayed = subprocess.run(
        replay, shell=True, cwd=finished.folder, env=environment, capture_output=True, text=True
    )
    assert replayed.returncode == 1
    assert 'failing.py", line 11, in fragile' in replayed.stderr

    again = finished.run(**keys)
    assert "Fitting" not in again
    assert replay in again


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_the_tutorial_runs(tmp_path):
    folder = shutil.copytree(ROOT / "examples", tmp_path / "examples")
    run = command("splcm", "run", "tutorial.yaml", "--cores", "1", cwd=folder)
    assert run.returncode == 0, run.stdout
    assert "Tables and report.html are in results/tutorial/" in run.stdout
    results = splcm.load_study(folder / "results/tutorial")
    assert set(results.replicates.status) == {"ok"}
    assert set(results.roc.method) == {"garrote", "banding"}
    table = (folder / "results/tutorial/table1.md").read_text(encoding="utf-8")
    assert all(method.label in table for method in results.study.methods)


def test_the_tutorial_shows_the_real_files():
    pages = ROOT.glob("docs/*.md")
    page = "".join(path.read_text(encoding="utf-8") for path in pages)
    for path in (ROOT / "examples").rglob("*.*"):
        if path.suffix in (".py", ".R", ".yaml"):
            assert path.read_text(encoding="utf-8") in page, path.name


def test_init_writes_a_study_that_run_accepts_in_any_encoding(tmp_path):
    assert command("splcm", "init", "new", cwd=tmp_path).returncode == 0
    assert "exists already" in command("splcm", "init", "new", cwd=tmp_path).stdout
    study = tmp_path / "new/study.yaml"
    study.write_text(study.read_text(), encoding="utf-16", newline="\r\n")
    run = command("splcm", "run", "--dry-run", "study.yaml", cwd=study.parent)
    assert "Fitting shrunk_more to " in run.stdout


def test_a_bad_study_stops_the_workflow_with_one_line(fresh):
    output = fresh.run(methods=["sampel"], succeeds=False)
    assert output.splitlines()[-1] == (
        "Error: methods[0]: unknown method 'sampel'; did you mean 'sample'?"
    )
    assert "Traceback" not in output
    assert not (fresh.folder / "results").exists()


def test_another_workflow_can_use_this_one_as_a_module(tmp_path):
    study = {"name": "theirs", "methods": ["sample"], "models": ["ma1"], "replicates": 2}
    study["settings"] = [{"n": 9, "p": 4}]
    (tmp_path / "Snakefile").write_text(
        "from splcm.study.asking.shipped import ROOT\n"
        "rule all:\n    input: 'results/theirs/replicates.csv'\n    output: touch('done')\n"
        "module covariance:\n    snakefile: str(ROOT / 'workflow/Snakefile')\n"
        f"    config: {study}\n"
        "use rule * from covariance as covariance_*\n"
    )
    run = command("snakemake", "--cores=1", cwd=tmp_path)
    assert run.returncode == 0, run.stdout
    assert len(splcm.load_study(tmp_path / "results/theirs").replicates) == 2
    assert (tmp_path / "done").exists()
    assert not (tmp_path / "results/theirs/report.html").exists()
