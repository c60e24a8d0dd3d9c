import numpy as np

from benchmarks.timing import gigabytes, new_processes


def test_a_task_is_not_charged_for_the_memory_of_its_parent():
    ballast = np.ones(60_000_000)
    with new_processes() as pool:
        peak = pool.submit(gigabytes).result()
    assert peak < ballast.nbytes / 1e9 < gigabytes()
