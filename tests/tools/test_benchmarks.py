import subprocess
import sys
from pathlib import Path

import numpy as np

from benchmarks import peers
from benchmarks.timing import Timed, gigabytes, new_processes


def test_a_task_is_not_charged_for_the_memory_of_its_parent():
    ballast = np.ones(60_000_000)
    with new_processes() as pool:
        peak = pool.submit(gigabytes).result()
    assert peak < ballast.nbytes / 1e9 < gigabytes()


def test_our_side_of_each_comparison_with_r_runs_without_r(monkeypatch):
    monkeypatch.setattr(peers, "timed_in_r", lambda *_: Timed(1.0, 0.0))
    monkeypatch.setattr(peers, "timed", lambda call: Timed(1.0, call()))
    found = list(peers.conventions_and_packages())
    assert [each.peer for each in found] == ["flare", "PDSCE", "covglasso"]
    assert not any("nan" in each.accuracy for each in found)


def test_the_benchmarks_start_in_an_environment_that_has_only_what_a_study_needs():
    script = "import sys; sys.modules['cvxpy'] = None; import benchmarks.__main__"
    subprocess.run([sys.executable, "-c", script], cwd=Path(__file__).parents[2], check=True)
