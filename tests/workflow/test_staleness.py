"""Every route by which a plug-in can change, through the real workflow.

Each method returns the identity times a number that it finds by one route. All are 1 at first. The
edits make each 2, so a stale fit shows in its error.
"""

import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

import splcm

needs_r = pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")

TOP = """
import pathlib, sys
sys.path.insert(0, str(pathlib.Path(__file__).parent / "top"))
import numpy as np, splcm, at_top

@splcm.method
def path_at_top(data): return at_top.X * np.eye(data.p)
"""
ESTIMATOR = """
import numpy as np

class Mine:
    def fit(self, X):
        self.covariance_ = 1 * np.eye(X.shape[1])
        return self
"""
ROUTES = """
import concurrent.futures, importlib.metadata, multiprocessing
import pathlib, sqlite3, subprocess, sys
import numpy as np, splcm

def times(x, data):
    if data.scratch:  # a fit that is stored, and not a spot check
        with open("calls", "a") as file:
            print(sys._getframe(1).f_code.co_name, file=file)
    return float(x) * np.eye(data.p)

@splcm.method
def control(data):
    assert importlib.metadata.version("gitted")  # to look at a package is not to use it
    return times(1, data)

@splcm.method
def path_inside(data):
    sys.path.insert(0, "inside")
    return times(importlib.import_module("deep" + "er").X, data)

@splcm.method
def data_file(data): return times(np.loadtxt("number.txt"), data)

@splcm.method
def newest(data): return times(np.loadtxt(max(pathlib.Path("drafts").iterdir())), data)

@splcm.method
def in_cache(data): return times(np.loadtxt(pathlib.Path.home() / ".cache/y.txt"), data)

@splcm.method
def opened_unusually(data):
    (stored,) = sqlite3.connect("file:numbers.db?mode=ro", uri=True).execute("select x from t")
    mapped = np.memmap("mapped.bin")[0] - ord("0")
    return times(min(stored[0], mapped, np.loadtxt(".cache/x.txt"), np.loadtxt("link.txt")), data)

@splcm.method
def elsewhere(data):
    return times(subprocess.check_output(["sh", "say.sh"], cwd="tools"), data)

@splcm.method
def script(data):
    subprocess.run([sys.executable, "script.py", "answer.txt", str(data.S[0, 0])], check=True)
    return times(np.loadtxt("answer.txt")[0], data)

@splcm.method
def upgraded(data):
    import outer
    return times(outer.X, data)

@splcm.method
def from_git(data):
    import gitted
    return times(gitted.X, data)

def in_child(_):
    import for_child
    return for_child.X

@splcm.method
def pool(data):
    with concurrent.futures.ProcessPoolExecutor(1) as forked:
        forked.submit(in_child, 0).result()
    with concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as spawned:
        return times(spawned.submit(in_child, 0).result(), data)
"""
PROGRAM = """
import sys, numpy as np, of_program
rows, estimate, seed = sys.argv[1:]
assert int(seed) >= 0
np.savetxt(estimate, of_program.X * np.eye(np.loadtxt(rows, delimiter=",").shape[1]), delimiter=",")
"""
SCRIPT = """
import sys, of_script
open(sys.argv[1], "w").write(f"{of_script.X} {sys.argv[2]}")
"""
SITE = "site-packages"
PYTHON_FILES = {
    "top.py": TOP,
    "top/at_top.py": "X = 1",
    "myest.py": ESTIMATOR,
    "routes.py": ROUTES,
    "inside/deeper.py": "X = 1",
    "number.txt": "1",
    "drafts/a.txt": "1",
    "../home/.cache/y.txt": "1",
    "mapped.bin": "1",
    ".cache/x.txt": "1",
    "one.txt": "1",
    "two.txt": "2",
    "tools/say.sh": "echo 1",
    "script.py": SCRIPT,
    "of_script.py": "X = 1",
    "for_child.py": "X = 1",
    "program.py": PROGRAM,
    "of_program.py": "X = 1",
    f"{SITE}/outer.py": "from inner import X",
    f"{SITE}/outer-1.0.dist-info/METADATA": "Name: outer\nVersion: 1.0",
    f"{SITE}/inner/__init__.py": "X = 1",
    f"{SITE}/its_name-1.0.dist-info/METADATA": "Name: its-name\nVersion: 1.0",
    f"{SITE}/its_name-1.0.dist-info/RECORD": "inner/__init__.py,,",
    f"{SITE}/gitted.py": "X = 1",
    f"{SITE}/gitted-1.0.dist-info/METADATA": "Name: gitted\nVersion: 1.0",
    f"{SITE}/gitted-1.0.dist-info/direct_url.json": '{"vcs_info": {"commit_id": "abc1"}}',
}
PYTHON_ROUTES = [
    "path_inside",
    "data_file",
    "newest",
    "in_cache",
    "opened_unusually",
    "elsewhere",
    "script",
    "upgraded",
    "from_git",
    "pool",
]
SMALL = {"models": [{"name": "ar1", "rho": 0}], "replicates": 2, "settings": [{"n": 6, "p": 4}]}


def double(checkout, *names):
    """An edit that keeps each file's size and time, so that only its content tells."""
    for path in (checkout.folder / name for name in names):
        before = path.stat()
        path.write_text(path.read_text().replace("1", "2", 1))
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def numbers(checkout):
    """The number that each method found, which must be the same in all its fits."""
    fits = splcm.load_study(checkout.folder / "results/small").replicates
    assert set(fits.status) == {"ok"}, list(fits.message)
    return {name: (1 + own.unique()).item() for name, own in fits.groupby("method")["operator"]}


def files_of(checkout):
    files = (checkout.folder / "results").rglob("*")
    return {path: path.stat().st_mtime_ns for path in files}


def test_python_plug_ins(fresh, monkeypatch):
    monkeypatch.setenv("HOME", str(fresh.folder.with_name("home")))
    fresh.write(PYTHON_FILES)
    (fresh.folder / "link.txt").symlink_to("one.txt")
    with closing(sqlite3.connect(fresh.folder / "numbers.db")) as database:
        database.execute("create table t as select 1 as x")
    command = f"{sys.executable} program.py {{rows}} {{estimate}} {{seed}}"
    others = [
        "path_at_top",
        {"name": "class", "use": "myest.Mine"},
        {"name": "program", "command": command},
    ]
    keys = SMALL | {"methods": ["control", *PYTHON_ROUTES, *others]}
    keys |= {"plugins": ["top.py", "myest.py", "routes.py"]}
    fresh.run(**keys)
    assert set(numbers(fresh).values()) == {1}
    packages = splcm.load_study(fresh.folder / "results/small").provenance["packages"]
    assert (packages["its-name"], packages["gitted"]) == ("1.0", "1.0 (commit abc1)")

    fresh.edit("routes.py", "def times(x, data):", 'def times(x, data):\n    "Scales."  # simply')
    moved = type(fresh)(shutil.copytree(fresh.folder, fresh.folder.with_name("moved"), True))
    assert "Nothing to be done" in moved.run(**keys)

    double(moved, "top/at_top.py", "myest.py", "inside/deeper.py", "number.txt", "of_script.py")
    double(moved, "for_child.py", "of_program.py", "../home/.cache/y.txt")
    moved.write({"drafts/b.txt": "2"})
    double(moved, "mapped.bin", ".cache/x.txt", "tools/say.sh")
    (moved.folder / "link.txt").unlink()
    (moved.folder / "link.txt").symlink_to("two.txt")
    with closing(sqlite3.connect(moved.folder / "numbers.db")) as database, database:
        database.execute("update t set x = 2")
    recorded = "".join(x.read_text() for x in moved.folder.glob("results/*/dependencies/*.json"))
    assert all(x in recorded for x in ("numbers.db", "mapped.bin", ".cache/x.txt", "link.txt"))
    moved.write({f"{SITE}/inner/__init__.py": "X = 2.0", f"{SITE}/gitted.py": "X = 2.0"})
    double(moved, f"{SITE}/its_name-1.0.dist-info/METADATA")
    double(moved, f"{SITE}/gitted-1.0.dist-info/direct_url.json")
    before = files_of(moved)
    assert moved.run("--dry-run", **keys).count("Fitting") == len(PYTHON_ROUTES) + len(others)
    assert files_of(moved) == before

    assert "no longer gives" not in moved.run(**keys)  # the record of files has seen every edit
    assert {name for name, number in numbers(moved).items() if number != 2} == {"control"}
    assert moved.calls() == dict.fromkeys(PYTHON_ROUTES, 2)
    assert "Nothing to be done" in moved.run(**keys)


def test_check_runs_a_method_as_a_study_does(fresh):
    fresh.write({"for_child.py": "X = 1", "routes.py": ROUTES.replace("@splcm.method", "", 10)})
    command = [sys.executable, "-m", "splcm", "check", "routes.py"]
    assert subprocess.check_output(command, cwd=fresh.folder, text=True) == "ok      pool\n"


R_FILES = {
    "computed.R": 'source(file.path("R", "x.R"))\ncomputed <- function(data) x * diag(data$p)',
    "R/x.R": "x <- 1",
    "nested.R": 'source("R/a.R")\nnested <- function(data) b * diag(data$p)',
    "R/a.R": 'source("R/b.R")',
    "R/b.R": "b <- 1",
    "stored.R": 'stored <- function(data) scan("value.txt", quiet = TRUE) * diag(data$p)',
    "value.txt": "1",
    "listed.R": 'listed <- function(data) length(list.files("drafts")) * diag(data$p)',
    "drafts/a": "",
    "packaged.R": "packaged <- function(data) theirs::number() * diag(data$p)",
    "theirs/DESCRIPTION": "Package: theirs\nVersion: 1.0\n",
    "theirs/NAMESPACE": "export(number)\n",
    "theirs/R/number.R": "number <- function() 1\n",
    "program.R": 'source("R/c.R")\nfiles <- commandArgs(TRUE)\n'
    'write.table(c * diag(4), files[1], sep = ",", row.names = FALSE, col.names = FALSE)',
    "R/c.R": "c <- 1",
    "whole.R": """whole <- function(data, k) {
        stopifnot(is.integer(k))
        S <- diag(data$p)
        S[1, 2] <- 3e-6
        list(precision = S)
    }""",
}


@needs_r
def test_r_plug_ins(fresh, monkeypatch):
    def install():
        subprocess.run(["R", "CMD", "INSTALL", "theirs"], cwd=fresh.folder, check=True)

    fresh.write(R_FILES)
    (library := fresh.folder.with_name("library")).mkdir()
    monkeypatch.setenv("R_LIBS", str(library))
    names = ["computed", "nested", "stored", "listed", "packaged"]
    program = {"name": "program", "command": "Rscript --vanilla program.R {estimate}"}
    keys = SMALL | {"plugins": [f"{name}.R" for name in [*names, "whole"]], "replicates": 7}
    keys |= {"methods": [*names, program, {"name": "whole", "k": 3}]}

    fresh.run(**keys)
    messages = list(fresh.rows().query("method == 'packaged'").message)
    assert all("there is no package called" in message for message in messages)

    install()
    assert fresh.run(**keys).count("Fitting") == 1
    assert numbers(fresh) == pytest.approx(dict.fromkeys([*names, "program", "whole"], 1), abs=1e-5)
    provenance = splcm.load_study(fresh.folder / "results/small").provenance
    assert (provenance["r"][0], provenance["r_packages"]["theirs"][:3]) == ("4", "1.0")

    double(fresh, "R/x.R", "R/b.R", "R/c.R", "value.txt", "theirs/DESCRIPTION", "theirs/R/number.R")
    fresh.write({"drafts/b": ""})
    install()
    assert fresh.run(**keys).count("Fitting") == 6
    assert {name for name, number in numbers(fresh).items() if number != 2} == {"whole"}
    assert "Nothing to be done" in fresh.run(**keys)


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="needs Octave")
def test_a_method_in_octave_is_fitted_refitted_and_replayed(fresh):
    script = "a = argv(); Y = csvread(a{1});\ndlmwrite(a{2}, factor_of() * eye(columns(Y)));"
    fresh.write({"fit.m": script, "factor_of.m": "function x = factor_of()\n x = 1;\nend"})
    entry = {"name": "theirs", "command": "octave-cli --no-history fit.m {rows} {estimate}"}
    fresh.run(methods=[entry], **SMALL)
    double(fresh, "factor_of.m")
    fresh.run(methods=[entry], **SMALL)
    assert numbers(fresh) == {"theirs": 2}
    fit = ["theirs", "ar1", "6", "4", "1"]
    replay = [sys.executable, "-m", "splcm", "replay", "results/small", *fit]
    assert "operator: 1.0" in subprocess.check_output(replay, cwd=fresh.folder, text=True)


STAGES = """
import numpy as np, splcm

@splcm.model
def scaled(p, rng): return float(np.loadtxt("variance.txt")) * np.eye(p)

@splcm.distribution
def still(truth, n, rng): return rng.choice([-1, 1], (n, len(truth)))

@splcm.metric
def corner(estimate, truth): return 1 * truth[0, 0]

def shared(): return 1
"""
BORROWING = """
import splcm
from noting import note
from stages import shared

@splcm.metric
def borrowed(estimate, truth, S):
    note()
    return shared() * S[0, 0]
"""
NOTING = 'NEVER_CLOSED = open("scored", "a")\ndef note(): NEVER_CLOSED.write("x")'


def test_a_metric_rescores_and_a_model_redraws(finished):
    finished.write({"noting.py": NOTING})
    finished.write({"stages.py": STAGES, "borrowing.py": BORROWING, "variance.txt": "1"})
    keys = {"plugins": ["stages.py", "borrowing.py"], "methods": ["halved"]}
    keys |= {"metrics": ["corner", "borrowed"]}
    keys |= {"models": ["ma1", {"name": "scaled", "distribution": "still"}]}
    finished.run(**keys)
    assert finished.calls() == {"halved": 3}
    assert (finished.folder / "scored").read_text() == "x" * 6  # the job flushed it at exit

    finished.edit("stages.py", "1 * truth", "3 * truth")
    output = finished.run(**keys)
    assert ("Fitting" in output, "Simulating" in output) == (False, False)
    assert set(finished.rows().loc["scaled", "corner"]) == {"3.0"}

    double(finished, "variance.txt")
    finished.edit("stages.py", "shared(): return 1", "shared(): return 5")
    assert "no longer gives" not in finished.run(**keys)
    assert set(finished.rows().loc["scaled", "borrowed"]) == {"5.0"}
    assert finished.calls() == {"halved": 3}
    assert set(finished.rows().loc["scaled", "corner"]) == {"6.0"}

    finished.edit("stages.py", "3 * truth", "3 / 0 * truth")
    output = finished.run(target="all", succeeds=False, **keys)
    assert "the metric corner failed with ZeroDivisionError" in output
    assert finished.rows().corner.isna().all() and finished.rows().frobenius.notna().all()
    assert "undefined" in (finished.folder / "results/small/further_metrics.md").read_text()


# Runs a job at once, and saves the plug-in after the first fit job as an impatient user would.
SUBMIT = """#!/bin/sh
sh "$1" >> cluster.log 2>&1
if [ -e results/small/estimates ] && [ -e editing ]; then rm editing; cp edited.py number.py; fi
echo $$
"""
NUMBER = "import numpy as np, splcm\n@splcm.method\ndef number(data, a, b): return 1 * np.eye(4)"


def test_a_cluster_never_mixes_two_versions(fresh, tmp_path):
    pytest.importorskip("snakemake_executor_plugin_cluster_generic")
    fresh = type(fresh)(fresh.folder.rename(tmp_path / "plain"))  # the executor quotes no paths
    fresh.write({"submit": SUBMIT, "number.py": NUMBER, "editing": ""})
    fresh.write({"edited.py": NUMBER.replace("1 *", "2 *")})
    cluster = ["--executor=cluster-generic", "--cluster-generic-submit-cmd=sh submit", "--jobs=2"]
    cluster += ["--seconds-between-status-checks=1"]
    swept = {"name": "number", "a": {"sweep": [1]}, "b": {"sweep": [2]}}  # its id has a comma
    keys = SMALL | {"methods": [swept], "plugins": ["number.py"], "cores": None}
    keys["settings"] = [{"n": 6, "p": 4}, {"n": 7, "p": 4}]

    assert "number.py was edited during the run" in fresh.run(*cluster, succeeds=False, **keys)
    assert not (fresh.folder / "results/small/replicates.csv").exists()
    fresh.run(**keys | {"cores": 1})
    assert numbers(fresh) == {"number": 2}
