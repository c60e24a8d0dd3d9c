"""Spot checks before a run, `splcm verify` and `splcm archive`."""

import shutil
import zipfile
from pathlib import Path

import pandas as pd
from click.testing import CliRunner

from splcm.cli import main
from splcm.study.asking.resolve import resolve
from splcm.study.asking.studyfile import read_study_file
from splcm.study.checking import spot_checks
from splcm.study.reusing.ledger import Ledger

# Each plug-in reads a number by a route that no record of files can see.
HIDDEN = """
import os, time
import numpy as np, pyarrow.parquet, splcm

def hidden(name): return float(os.environ.get(name, 1))

@splcm.method
def method(data): return hidden("METHOD") * data.S

@splcm.method
def compiled(data): return pyarrow.parquet.read_table("x.parquet")["x"][0].as_py() * data.S

@splcm.model
def model(p, rng): return hidden("MODEL") * np.eye(p)

@splcm.distribution
def rows(truth, n, rng): return hidden("ROWS") * rng.normal(size=(n, len(truth)))

@splcm.metric
def metric(estimate, truth): return hidden("METRIC")
"""
KEYS = {
    "plugins": ["hidden.py"],
    "methods": ["method", "compiled"],
    "models": ["model", {"name": "ma1", "distribution": "rows"}],
    "metrics": ["metric"],
    "replicates": 2,
}
UNREPEATABLE = """
import numpy as np, splcm

RNG = np.random.default_rng(42)

@splcm.method
def shared(data): return data.S * RNG.random()

@splcm.method
def unseeded(data): return data.S * np.random.default_rng().random()

@splcm.method
def two_faced(data): return data.S * (2 if data.scratch else 1)
"""


def test_a_change_that_no_file_shows_is_found_by_repeating(fresh, monkeypatch):
    def store(number):
        pd.DataFrame({"x": [number]}).to_parquet(fresh.folder / "x.parquet")

    fresh.write({"hidden.py": HIDDEN})
    store(1.0)
    fresh.run(**KEYS)
    store(2.0)
    for name in "METHOD", "METRIC":
        monkeypatch.setenv(name, "2")
    assert "DIFFERS" in fresh.splcm("verify", "study.yaml", succeeds=False)
    assert fresh.run(**KEYS).count("no longer gives its stored result") >= 2
    for name in "MODEL", "ROWS":
        monkeypatch.setenv(name, "2")
    assert fresh.run(**KEYS).count("no longer gives its stored result") == 2
    assert set(fresh.rows().metric) == {"2.0"}
    assert "All 8 repeated fits" in fresh.splcm("verify", "study.yaml", "--all")
    assert "Nothing to be done" in fresh.run(**KEYS)


def test_a_method_that_is_not_repeatable_gets_a_warning_and_is_not_refitted_for_ever(fresh):
    fresh.write({"odd.py": UNREPEATABLE})
    keys = {"plugins": ["odd.py"], "methods": ["shared", "unseeded", "two_faced"]}
    output = fresh.run(**keys)
    for name in "shared", "unseeded":
        assert f"the method {name} gives different results on the same input" in output
    assert (
        "RNG, a generator at module level"
        in fresh.rows().query("method == 'shared'").warnings.iloc[0]
    )
    fresh.run(**keys)  # this refits `two_faced`, whose fault shows only in stored fits
    output = fresh.run(**keys)
    assert "Nothing to be done" in output
    assert output.count("gives different results") == 3


def test_a_slow_fit_is_not_repeated_and_the_note_says_how_to_check_it(finished, monkeypatch):
    monkeypatch.chdir(finished.folder)
    monkeypatch.setattr(spot_checks, "_SLOWEST", 0)
    study = resolve(read_study_file(Path("study.yaml")) | {"methods": ["noisy"]})
    (note,) = spot_checks.spot_check(study, Ledger(study.results))
    assert "the stored results of noisy were not checked" in note
    assert "fits agree" in finished.splcm(*note.partition(" -m splcm ")[2].split())


def test_an_archive_verifies_elsewhere_and_a_changed_number_does_not(finished, tmp_path):
    (tmp_path / "outside.txt").write_text("1")
    finished.edit("mine.py", "(data.truth != 0)", "(data.truth != 0) * float(open('k.txt').read())")
    finished.write({"k.txt": "1", "private.txt": "not used"})
    assert "run the study again" in finished.splcm("archive", "study.yaml", succeeds=False)
    finished.edit("mine.py", "def log", "open('../outside.txt').read()\ndef log")
    finished.run(methods=["noisy", "knowing"])
    output = finished.splcm("archive", "study.yaml", "--out", "study.zip")
    assert "../outside.txt, which is outside this folder and was not packed" in output

    elsewhere = type(finished)(tmp_path / "elsewhere")
    with zipfile.ZipFile(finished.folder / "study.zip") as archive:
        top = {name for name in archive.namelist() if not name.startswith("results/")}
        archive.extractall(elsewhere.folder)
    assert top - {"calls"} == {
        "study.yaml",
        "mine.py",
        "k.txt",
        "RERUN.md",
        "requirements-rerun.txt",
    }
    assert all(name in output for name in top)
    shutil.rmtree(finished.folder)
    assert "All 12 repeated fits" in elsewhere.splcm("verify", "study.yaml", "--all")

    table = elsewhere.folder / "results/small/replicates.csv"
    fits = pd.read_csv(table)
    fits.loc[3, "frobenius"] *= 1 + 1e-6
    fits.to_csv(table, index=False)
    output = elsewhere.splcm("verify", "study.yaml", "--all", succeeds=False)
    assert "1 of 12 repeated fits" in output and "DIFFERS, frobenius was" in output
    elsewhere.edit("results/small/provenance.json", '"arithmetic": [', '"arithmetic": ["other",')
    assert "allows for rounding" in elsewhere.splcm("verify", "study.yaml", "--all")


def test_the_results_of_an_earlier_release_are_reported(tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).parents[1] / "data" / "format2", tmp_path / "results/stored")
    monkeypatch.chdir(tmp_path)
    result = CliRunner().invoke(main, ["report", "stored"], catch_exceptions=False)
    assert (result.exit_code, "Off-diagonal error" in result.stdout) == (0, True)
