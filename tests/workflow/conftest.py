"""A copy of the checkout with a small finished study, whose methods log each call."""

import json
import os
import shutil
import signal
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).parents[2]
TABLE = "results/small/replicates.csv"
PATIENCE = 600  # seconds; a run that hangs fails its test and leaves the others to finish

PLUGIN = """
import os, time
import numpy as np
import splcm

def log(name, data):
    if data.scratch:  # a fit that is stored, and not a spot check
        with open("calls", "a") as file:
            print(name, file=file)

@splcm.method(label="Noisy")
def noisy(data, scale=1.0):
    log("noisy", data)
    while data.scratch and os.path.exists("hold") and os.path.getsize("calls") > 3 * len("noisy "):
        time.sleep(0.05)
    estimate = data.S * data.rng.uniform(0, scale)
    return splcm.Fit(estimate, path=(estimate * (abs(data.S) > t) for t in (9, 1, 0)))

@splcm.method(oracle=True)
def knowing(data):
    log("knowing", data)
    return data.S * (data.truth != 0)
"""
# This one stands for a built-in method with a solver that it imports only when called.
METHOD = """
from splcm.registry import method

@method
def halved(data):
    from splcm.solvers.halving import halve

    with open("calls", "a") as file:
        print("halved", file=file)
    return halve(data.S)
"""
STUDY = {
    "name": "small",
    "replicates": 3,
    "truths": 2,
    "settings": [{"n": 20, "p": 10}],
    "models": ["ma1", "hub"],
    "methods": ["noisy", "knowing", "halved"],
    "plugins": ["mine.py"],
}


class Checkout:
    def __init__(self, folder):
        self.folder = folder

    def start(self, *options, target=TABLE, cores=1, limit=None, **keys):
        (self.folder / "study.yaml").write_text(json.dumps(STUDY | keys))
        (self.folder / "calls").write_text("")
        command = [sys.executable, "-m", "snakemake", target, "--configfile", "study.yaml"]
        return self.launch([*command, *([f"--cores={cores}"] if cores else []), *options], limit)

    def launch(self, command, limit=None):
        def prepare():
            # A shell ignores Ctrl-C in its background jobs, and children inherit that.
            signal.signal(signal.SIGINT, signal.SIG_DFL)
            if limit:
                limit()

        search = os.pathsep.join(str(self.folder / name) for name in ("src", "site-packages"))
        return subprocess.Popen(
            command,
            cwd=self.folder,
            env=os.environ | {"PYTHONPATH": search},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
            preexec_fn=prepare,
        )

    def finish(self, process):
        try:
            return process.communicate(timeout=PATIENCE)[0]
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGKILL)
            raise

    def run(self, *options, succeeds=True, **keys):
        process = self.start(*options, **keys)
        output = self.finish(process)
        assert (process.returncode == 0) == succeeds, output
        return output

    def calls(self):
        return Counter((self.folder / "calls").read_text().split())

    def rows(self):
        """All but the timings as text, in a fixed order, to compare bit for bit."""
        table = pd.read_csv(self.folder / TABLE, dtype=str).drop(columns="seconds")
        return table.set_index(["model", "n", "p", "replicate", "method"]).sort_index()

    def write(self, files):
        for name, text in files.items():
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            (self.folder / name).write_text(text)

    def splcm(self, *arguments, succeeds=True):
        process = self.launch([sys.executable, "-m", "splcm", *arguments])
        output = self.finish(process)
        assert (process.returncode == 0) == succeeds, output
        return output

    def edit(self, name, old, new):
        path = self.folder / name
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))


def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.parent == Path(__file__).parent:
            item.add_marker(pytest.mark.slow)


def clone(folder):
    for name in ("src", "workflow", "config", "profiles"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("*.nb?"))
    for name in ("Snakefile", "environment.yml"):
        shutil.copy(ROOT / name, folder)
    (folder / "mine.py").write_text(PLUGIN)
    (folder / "src/splcm/methods/halved.py").write_text(METHOD)
    (folder / "src/splcm/solvers/halving.py").write_text("def halve(S):\n    return S / 2\n")
    return Checkout(folder)


@pytest.fixture(scope="session")
def original(tmp_path_factory):
    checkout = clone(tmp_path_factory.mktemp("original"))
    checkout.run(cores=2)
    return checkout


@pytest.fixture
def finished(original, tmp_path):
    return Checkout(shutil.copytree(original.folder, tmp_path / "copy"))


@pytest.fixture
def fresh(tmp_path):
    return clone(tmp_path / ".cache" / "a folder's name; with spaces")
