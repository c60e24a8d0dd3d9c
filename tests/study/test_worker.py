import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from splcm import registry
from splcm.applications.plan import ApplicationsPlan
from splcm.data import DataSet
from splcm.study.asking.design import MethodEntry, Place, Setting, StudyError
from splcm.study.asking.resolve import resolve
from splcm.study.checking import contract
from splcm.study.checking.feasibility import check_feasible
from splcm.study.running.fits import StudyFitter
from splcm.study.running.worker import Worker

needs_r = pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
BANDING = str(Path(__file__).parents[2] / "examples" / "banding.R")

# The number of rows picks the behaviour, so that one worker can show them all in turn.
PYTHON = """
import os, sys, time, warnings
import numpy as np
import splcm

class ConvergenceWarning(UserWarning): ...

def broken_path():
    yield np.eye(3)
    raise KeyError("step")

@splcm.method
def moody(data, calls):
    calls.append(1)
    match data.n:
        case 2: raise ValueError("two\\nlines")
        case 3: sys.exit(3)
        case 4: os.abort()
        case 5: time.sleep(600)
        case 6: warnings.warn("gave up", ConvergenceWarning)
        case 7: return splcm.Fit(data.S, path=broken_path())
        case 8: return data.truth
    return splcm.Fit(data.S * np.random.rand(), {"calls": np.int64(len(calls))}, at_edge=("calls",))
"""
LEAKY = """
import resource, psutil, splcm

kept = []

@splcm.method
def leaky(data):
    if not kept:
        resource.setrlimit(resource.RLIMIT_NOFILE, (16, 16))
        room = psutil.Process().memory_info().vms + 10**9
        resource.setrlimit(resource.RLIMIT_AS, (room, room))
    kept.append(LEAK)
    return data.S
"""
R = """
helper <- function(S) S * runif(1)
moody <- function(data, lambda, max.iter, word, flag, M, options) {
  print("output is not a reply")
  switch(as.character(data$n),
    "2" = stop("not today"),
    "3" = quit(status = 3),
    "5" = Sys.sleep(600),
    "6" = warning("failed to converge"),
    "7" = return(data$Y),
    "8" = return(list(sigma = data$S)),
    "9" = glm.fit(cbind(1, 1:9), 1:9, family = poisson(), control = list(maxit = 1)))
  stopifnot(word == "é'\\"", isTRUE(flag), M[1, 2] == 2, options$grid[2] == 5, is.null(options$x))
  stopifnot(is.integer(max.iter), is.integer(options$grid), is.double(lambda))
  stopifnot(all.equal(crossprod(data$Y) / data$n, data$S))
  list(covariance = helper(data$S), tuning = c(calls = lambda * max.iter))
}
"""
R_ARGUMENTS = {
    "lambda": 0.5,
    "max.iter": 2,
    "word": "é'\"",
    "flag": True,
    "M": np.array([[1.0, 2], [3, 4]]),
    "options": {"grid": [4, 5], "x": None},
}


def check_failures(path, text, arguments, failures):
    path.write_text(text, encoding="utf-8")
    study = resolve({"name": "any", "methods": ["sample"], "models": ["ma1"]})
    entry = MethodEntry(name="moody", use="moody", label="", origin=str(path), parameters=arguments)

    def outcome(n):
        data = DataSet(np.random.default_rng(n).standard_normal((n, 3)), np.eye(3), 0)
        place, timeout = Place("ma1", Setting(n, 3), 0), 0.2 if n == 5 else None
        row = StudyFitter(study, entry).fit(worker, place, data, timeout).row
        return {key: value for key, value in row.items() if "seconds" not in key}

    with Worker() as worker:
        healthy = outcome(10)
        assert healthy["status"] == "ok", healthy
        assert healthy["tuning"] in ('{"calls": 1}', '{"calls": 1.0}')
        for n, (status, message) in failures.items():
            row = outcome(n)
            assert (row["status"], message in row["message"]) == (status, True), row
            assert ("warnings" in row) == (status == "not_converged")
        assert outcome(10) == healthy


COMPILED = """
import time, splcm
from splcm.solvers import kernels

@kernels.kernel("i8()")
def used(): return 2

@kernels.kernel("i8()")
def unused(): return 3

@splcm.method
def doubled(data):
    # On this clock, only compiling takes any time.
    time.perf_counter = lambda: 0.0
    kernels.before_compiling(lambda: setattr(time, "perf_counter", lambda: 1e9))
    return used() * data.S
"""


@pytest.mark.slow
@pytest.mark.parametrize(("timeout", "compiled"), [(None, 1), (3600, 1), (60, 2)])
def test_a_fit_compiles_only_its_own_solvers_unless_its_timeout_is_short(
    tmp_path, timeout, compiled
):
    (path := tmp_path / "doubled.py").write_text(COMPILED)
    study = resolve({"name": "any", "methods": ["sample"], "models": ["ma1"]})
    entry = MethodEntry(name="doubled", use="doubled", label="", origin=str(path))
    with Worker({"NUMBA_CACHE_DIR": str(tmp_path)}) as worker:
        place = Place("ma1", Setting(3, 3), 0)
        row = StudyFitter(study, entry).fit(worker, place, DataSet(np.eye(3)), timeout).row
    assert len(list(tmp_path.rglob("*.nbc"))) == compiled
    assert row["status"] == "ok"
    assert row["seconds"] < 1e8  # the compilation does not count


@pytest.mark.slow
@pytest.mark.parametrize("leak", ["open(__file__)", "bytearray(10**8)"])
def test_a_worker_that_has_used_up_its_files_or_its_memory_is_replaced(tmp_path, leak):
    (tmp_path / "leaky.py").write_text(LEAKY.replace("LEAK", leak))
    study = resolve({"name": "any", "plugins": [str(tmp_path / "leaky.py")], "methods": ["leaky"]})
    fitting, data = StudyFitter(study, study.methods[0]), DataSet(np.eye(3))
    with Worker() as worker:
        place = Place("ma1", Setting(3, 3), 0)
        outcomes = [(fitting.fit(worker, place, data, None), worker.pid) for _ in range(14)]
    assert {fit.row["status"] for fit, _ in outcomes} == {"ok"}
    assert len({pid for _, pid in outcomes}) > 1 or sys.platform == "darwin"  # it ignores the limit


def test_each_failure_costs_one_row(tmp_path):
    failures = {
        2: ("error", "ValueError: two lines"),
        3: ("error", "SystemExit: 3"),
        4: ("error", "Crash: the interpreter was ended by SIGABRT"),
        5: ("timeout", "no result after 0.2 seconds"),
        6: ("not_converged", "gave up"),
        8: ("error", "no attribute 'truth'"),
    }
    check_failures(tmp_path / "moody.py", PYTHON, {"calls": []}, failures)


def test_a_broken_path_costs_the_path_alone(tmp_path):
    (path := tmp_path / "moody.py").write_text(PYTHON)
    keys = {"plugins": [str(path)], "methods": [{"name": "moody", "calls": []}]}
    study, data = resolve({"name": "any"} | keys), DataSet(np.eye(7, 3), np.eye(3))
    with Worker() as worker:
        place = Place("ma1", Setting(7, 3), 0)
        fit = StudyFitter(study, study.methods[0]).fit(worker, place, data, None)
    assert (fit.row["status"], fit.row["roc"]) == ("ok", [])
    assert fit.row["warnings"] == "PathError: the ROC path failed with KeyError: 'step'"
    assert fit.estimate == pytest.approx(np.eye(3) / 7)


@pytest.mark.slow
@needs_r
def test_each_failure_in_r_costs_one_row(tmp_path, monkeypatch):
    monkeypatch.setenv("LANGUAGE", "de")
    failures = {
        2: ("error", "RError: not today"),
        3: ("error", "R ended with code 3"),
        5: ("timeout", "no result after"),
        6: ("not_converged", "failed to converge"),
        7: ("error", "expected shape (3, 3), got (7, 3)"),
        9: ("not_converged", "did not converge"),
        8: ("error", "a list with the element 'covariance'"),
    }
    check_failures(tmp_path / "moody.R", R, R_ARGUMENTS, failures)


@needs_r
def test_the_r_example_keeps_the_contract_and_checks_its_parameters():
    contract.check(registry.methods([BANDING])["banding"], {})
    with pytest.raises(StudyError, match="'with'; did you mean 'width'"):
        resolve({"plugins": [BANDING], "methods": [{"name": "banding", "with": 1}]})


@needs_r
def test_reading_a_study_runs_an_r_file_once(tmp_path):
    (tmp_path / "f.R").write_text('cat("x", file = "runs", append = TRUE)\nf <- function(data) 1')
    study = resolve({"name": "r", "plugins": [str(tmp_path / "f.R")], "methods": ["f"]})
    check_feasible(study)
    ApplicationsPlan(study)
    assert (tmp_path / "runs").read_text() == "x"


@needs_r
@pytest.mark.parametrize(
    ("text", "message"),
    [("f <- function(", "unexpected end"), ("a <- sum; b <- sum", "define one function")],
)
def test_a_broken_r_file_is_named(tmp_path, text, message):
    (tmp_path / "f.R").write_text(text)
    with pytest.raises(StudyError, match=rf"plugins: .*f\.R: .*{message}"):
        resolve({"plugins": [str(tmp_path / "f.R")]})


def test_a_worker_starts_without_the_slow_imports():
    script = "import sys; from splcm.study.running import calling, worker; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"pandas", "matplotlib", "sklearn", "numba", "scipy", "snakemake"} & set(loaded)
    assert not [name for name in loaded if name.startswith("splcm.metrics")]  # or edits would refit


def test_without_r_the_message_says_so(monkeypatch, tmp_path):
    unread = shutil.copy(BANDING, tmp_path)  # this process may remember what R said of the original
    monkeypatch.setenv("PATH", "")
    with pytest.raises(StudyError, match=r"banding\.R needs R, but Rscript is not on the PATH"):
        resolve({"plugins": [unread]})
