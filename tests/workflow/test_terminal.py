"""What a person sees of a run, and what is left after they stop one."""

import json
import os
import signal
import sys
import time

import pandas as pd
import psutil

STUDY = {
    "name": "small",
    "replicates": 3,
    "settings": [{"n": 20, "p": 10}],
    "models": ["ma1", "hub"],
    "methods": ["noisy", "wary"],
    "plugins": ["mine.py", "wary.py"],
    "published": False,
}
WARY = """
import warnings, numpy as np, splcm

@splcm.method
def wary(data):
    warnings.warn(f"fell back to the diagonal after {data.rng.integers(99)} steps")
    values, vectors = np.linalg.eigh(data.S)
    return np.diag(np.diag(data.S)) + (vectors * values @ vectors.T - data.S)
"""


def start(checkout, *arguments):
    (checkout.folder / "study.yaml").write_text(json.dumps(STUDY))
    (checkout.folder / "wary.py").write_text(WARY)
    (checkout.folder / "calls").write_text("")
    return checkout.launch([sys.executable, "-m", "splcm", *arguments])


def start_and_hold(checkout):
    """A run that hangs in the fourth fit of `noisy`."""
    (checkout.folder / "hold").touch()
    process = start(checkout, "run", "study.yaml", "--cores=1")
    while checkout.calls()["noisy"] < 4 and process.poll() is None:
        time.sleep(0.05)
    return process


def test_a_run_can_be_interrupted_reported_on_killed_and_finished(fresh):
    process = start_and_hold(fresh)
    os.killpg(process.pid, signal.SIGINT)
    *bar, last = fresh.finish(process).splitlines()
    assert all("fits," in line or line.startswith("Using workflow") for line in bar if line)
    assert last == "Interrupted. Finished fits are kept: run the same command to resume."

    assert "Partial: " in fresh.finish(start(fresh, "report"))
    partial = fresh.folder / "results/small/partial"
    assert len(pd.read_csv(partial / "replicates.csv").query("method == 'noisy'")) == 3
    for name in "table1.md", "table1.tex", "report.html":
        assert "of 12 fits are finished" in (partial / name).read_text(encoding="utf-8")

    process = start(fresh, "run", "study.yaml", "--cores=1")
    (fresh.folder / "calls").write_text("noisy\n" * 3)
    while fresh.calls()["noisy"] < 4 and process.poll() is None:
        time.sleep(0.05)
    descendants = psutil.Process(process.pid).children(recursive=True)
    process.kill()  # the main process alone
    _, alive = psutil.wait_procs(descendants, timeout=5)
    assert [each for each in alive if each.status() != psutil.STATUS_ZOMBIE] == []

    (fresh.folder / "hold").unlink()
    process = start(fresh, "run", "study.yaml", "--cores=1")
    output = fresh.finish(process)
    assert (process.returncode, fresh.calls()) == (0, {"noisy": 3}), output
    assert len(output.splitlines()) < 16
    for expected in "Off-diagonal error", "wary 6", "Open results/small/report.html":
        assert expected in output
    page = (fresh.folder / "results/small/report.html").read_text(encoding="utf-8")
    assert page.count("fell back to the diagonal after") == page.count("at rounding level") == 1
    assert page.count(">6 of 6<") == 2


def test_check_shows_warnings_and_zeros_lost_to_rounding(fresh):
    output = fresh.finish(start(fresh, "check", "wary.py"))
    assert "ok      wary" in output
    assert "UserWarning: fell back" in output
    assert "at rounding level but not zero" in output


def test_a_bare_run_beside_a_study_file_says_which_study_it_runs(fresh):
    output = fresh.finish(start(fresh, "run", "--dry-run"))
    assert output.startswith("Running the paper study. To run study.yaml in this folder, use: ")
    assert "Fitting splcm to " in output


def test_a_live_run_keeps_its_lock_and_does_not_keep_a_killed_study_locked(fresh):
    first = start_and_hold(fresh)
    try:
        assert "another run is writing to results/small" in fresh.splcm(
            "run", "study.yaml", succeeds=False
        )
        other = "results/other/data/ma1/n8_p10/0.npz"
        fresh.write({".snakemake/locks/7.output.lock": f"{other}\n"})
        keys = "name=other", "methods=[sample]", "settings=[{n: 8, p: 10}]"
        fresh.splcm("run", "study.yaml", other, "--config", *keys)
        assert (fresh.folder / other).exists()
    finally:
        os.killpg(first.pid, signal.SIGINT)
        fresh.finish(first)


def test_a_study_in_another_folder_finds_its_plug_in_and_writes_where_it_is_told(fresh):
    study = json.dumps(STUDY | {"methods": ["wary"], "plugins": ["wary.py"]})
    fresh.write({"theirs/study.yaml": study, "theirs/wary.py": WARY})
    table = "results/small/replicates.csv"
    assert "6/6 fits" in fresh.splcm("run", "theirs/study.yaml", table, "--directory", "out")
    assert (fresh.folder / "out/results/small/logs/snakemake.log").exists()
    assert not (fresh.folder / "results").exists()


def test_a_results_folder_that_cannot_be_written_is_refused_in_one_line(fresh):
    fresh.write({"results": "a file where the folder should be stops even root"})
    assert (
        fresh.splcm("run", "quick", succeeds=False)
        .splitlines()[-1]
        .startswith("Error: cannot write in")
    )
