"""The spot checks before a run."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner

from splcm.cli import main
from splcm.study.asking.resolve import resolve
from splcm.study.asking.studyfile import read_study_file
from splcm.study.checking import spot_checks
from splcm.study.reusing.ledger import Ledger

pytestmark = pytest.mark.slow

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
    monkeypatch.setattr(spot_checks, "SLOWEST", 0)
    study = resolve(read_study_file(Path("study.yaml")) | {"methods": ["noisy"]})
    (note,) = spot_checks.spot_check(study, Ledger(study.results))
    assert "none of the slow ones of noisy" in note
    assert "fits agree" in finished.splcm(*note.partition(" -m splcm ")[2].split())


def test_the_results_of_an_earlier_release_are_reported(tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).parents[1] / "data" / "format2", tmp_path / "results/stored")
    monkeypatch.chdir(tmp_path)
    result = CliRunner().invoke(main, ["report", "stored"], catch_exceptions=False)
    assert (result.exit_code, "Off-diagonal error" in result.stdout) == (0, True)
