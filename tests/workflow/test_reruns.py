"""The same numbers every way; never stale, never wasteful; interruption loses nothing."""

import os
import resource
import shutil
import signal
import string
import time

import numpy as np
import psutil
import pytest
from pandas.testing import assert_frame_equal

import splcm


def test_the_folder_holds_results_and_provenance(original):
    folder = original.folder / "results" / "small"
    results = splcm.load_study(folder)
    assert original.calls() == {"noisy": 6, "knowing": 6, "halved": 6}
    assert list(results.replicates.status) == ["ok"] * 18
    assert [method.label for method in results.study.methods] == ["Noisy", "knowing", "halved"]
    assert results.provenance["packages"]["numpy"] == np.__version__
    assert set(results.roc.method) == {"noisy"}

    row = results.replicates.query("method == 'halved' and model == 'hub'").iloc[1]
    data = np.load(folder / "data/hub/n20_p10/0.npz", allow_pickle=False)
    estimate = np.load(folder / "estimates/halved/hub/n20_p10/0.npz")["estimate_1"]
    assert estimate == pytest.approx(data["Y_1"].T @ data["Y_1"] / 20 / 2)
    assert row.frobenius == pytest.approx(np.linalg.norm(estimate - data[f"truth_{row.truth}"]))


def test_cores_order_and_subsets_change_no_number(original, fresh):
    settings = [{"n": 8, "p": 10}, {"n": 20, "p": 10}]
    fresh.run(methods=["halved", "noisy"], models=["hub"], settings=settings, replicates=2)
    shared = fresh.rows().query("n == '20'")
    assert len(shared) == 4
    assert_frame_equal(shared, original.rows().loc[shared.index])


def test_a_second_run_does_nothing(finished):
    assert "Nothing to be done" in finished.run()


def test_labels_figures_and_order_refit_nothing(finished):
    finished.edit("mine.py", 'label="Noisy"', 'label="Loud"')
    finished.edit("src/splcm/report/figure.py", "\nimport", "\nEDITED = 1\nimport")
    finished.edit("src/splcm/metrics/norms.py", "\n@metric", "\nEDITED = 1\n@metric")
    created = (finished.folder / "results/small/provenance.json").read_text().splitlines()[2]
    methods = [{"name": "halved", "label": "Half"}, "knowing", "noisy"]
    output = finished.run(methods=methods, models=["hub", "ma1"])
    assert "Fitting" not in output
    assert "Simulating" not in output
    study = splcm.load_study(finished.folder / "results/small").study
    assert [method.label for method in study.methods] == ["Half", "knowing", "Loud"]
    assert '"created"' in created
    assert created in (finished.folder / "results/small/provenance.json").read_text()


def test_a_new_method_in_the_same_file_runs_alone(original, finished):
    added = "@splcm.method\ndef new(data):\n    log('new', data)\n    return data.S\n\ndef log"
    finished.edit("mine.py", "def log", added)
    output = finished.run(methods=["new", "noisy", "knowing", "halved"])
    assert finished.calls() == {"new": 6}
    assert output.count("Fitting") == 1
    assert_frame_equal(finished.rows().query("method != 'new'"), original.rows())


def test_a_study_that_extends_another_copies_the_fits_that_still_hold(original, finished):
    shutil.copy(finished.folder / "study.yaml", finished.folder / "parent.yaml")
    finished.edit("src/splcm/solvers/halving.py", "/ 2", "/ 3")
    keys = {"name": "child", "extends": "parent.yaml", "methods": ["sample"]}
    finished.run(target="results/child/replicates.csv", **keys)
    assert finished.calls() == {"halved": 6}
    fits = splcm.load_study(finished.folder / "results/child").replicates
    before = splcm.load_study(original.folder / "results/small").replicates
    assert (
        fits.query("method == 'noisy'").kl.tolist() == before.query("method == 'noisy'").kl.tolist()
    )


def test_more_replicates_and_models_add_only_their_own_fits(original, finished):
    finished.run(replicates=12, models=["ma1", "hub", "ar1"], methods=["noisy"])
    assert finished.calls() == {"noisy": 3 * 12 - 6}
    earlier = original.rows().query("method == 'noisy'")
    assert_frame_equal(finished.rows().loc[earlier.index], earlier)


def test_an_edit_reruns_exactly_what_depends_on_it(finished):
    finished.edit("src/splcm/solvers/halving.py", "/ 2", "/ 3")
    (finished.folder / "scale.csv").write_text("1,0\n0,1\n")
    finished.edit("mine.py", "uniform(0, scale)", "uniform(0, np.sum(scale))")
    methods = [{"name": "noisy", "scale": {"file": "scale.csv"}}, "knowing", "halved"]
    finished.run(methods=methods)
    assert finished.calls() == {"halved": 6, "noisy": 6}

    (finished.folder / "scale.csv").write_text("1,0\n0,5\n")
    finished.edit("src/splcm/models/ma1.py", "0.4 *", "0.3 *")
    finished.run(methods=methods)
    assert finished.calls() == {"noisy": 6, "knowing": 3, "halved": 3}


def test_another_seed_keeps_the_earlier_fits_even_without_snakemakes_records(original, finished):
    shutil.rmtree(finished.folder / ".snakemake")
    output = finished.run(target="all", seed=1, methods=["noisy"])
    rows = finished.rows()
    assert finished.calls() == {"noisy": 6}
    assert (rows.frobenius != original.rows().loc[rows.index].frobenius).all()
    assert "has results for the seed 2503" in output

    finished.run()
    assert finished.calls() == {}
    assert_frame_equal(finished.rows(), original.rows())


def test_files_that_are_missing_or_cut_short_are_rebuilt(original, finished):
    folder = finished.folder / "results/small"
    for name in "estimates", "rows":
        shutil.rmtree(folder / name / "knowing")
    cut = ["estimates/noisy/hub/n20_p10/0.npz", "rows/halved/ma1/n20_p10/0.json", "replicates.csv"]
    for name in *cut, "data/ma1/n20_p10/0.npz":
        (folder / name).write_bytes((folder / name).read_bytes()[:300])
    assert "is missing or damaged, and is rebuilt" in finished.run()
    assert finished.calls() == {"knowing": 6, "noisy": 3}
    assert_frame_equal(finished.rows(), original.rows())


def test_neither_a_restored_backup_nor_lost_records_leave_old_numbers(original, finished):
    folder = finished.folder / "results/small"
    finished.edit("src/splcm/solvers/halving.py", "/ 2", "/ 3")
    finished.run(methods=["halved"])
    edited = finished.rows()
    shutil.rmtree(folder)
    shutil.copytree(original.folder / "results/small", folder)
    finished.run(methods=["halved"])
    assert_frame_equal(finished.rows(), edited)

    shutil.rmtree(folder / "dependencies")
    finished.edit("src/splcm/solvers/halving.py", "/ 3", "/ 2")
    finished.run(methods=["halved"])
    assert_frame_equal(finished.rows(), original.rows().loc[edited.index])


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize("interruption", [signal.SIGINT, signal.SIGKILL], ids=["Ctrl-C", "kill"])
def test_an_interrupted_run_carries_on(original, fresh, interruption):
    (fresh.folder / "hold").touch()
    process = fresh.start(methods=["noisy"])
    while fresh.calls()["noisy"] < 4 and process.poll() is None:
        time.sleep(0.05)
    descendants = psutil.Process(process.pid).children(recursive=True)
    os.killpg(process.pid, interruption)
    fresh.finish(process)
    assert not any(map(is_alive, psutil.wait_procs(descendants, timeout=3)[1]))
    (fresh.folder / "hold").unlink()
    fresh.run(methods=["noisy"])
    assert fresh.calls() == {"noisy": 3}
    assert_frame_equal(fresh.rows(), original.rows().query("method == 'noisy'"))


def test_the_study_file_decides_whatever_snakemake_remembers(original, finished):
    shutil.rmtree(finished.folder / ".snakemake/metadata")
    finished.run(seed=1, methods=["noisy"])
    assert finished.calls() == {"noisy": 6}
    future = time.time() + 3600
    for path in (finished.folder / "results/small").glob("*.*"):
        os.utime(path, (future, future))
    finished.run("--rerun-triggers", "mtime")
    assert_frame_equal(finished.rows(), original.rows())


def test_more_replicates_at_one_size_fit_only_the_new_ones_and_tables_fit_none(finished):
    settings = [{"n": 20, "p": 10, "replicates": 5}]
    finished.run(methods=["noisy"], settings=settings)
    assert finished.calls() == {"noisy": 4}
    tables = [{"name": "cost", "metrics": ["frobenius"]}]
    assert "Fitting" not in finished.run(methods=["noisy"], settings=settings, tables=tables)


def test_a_write_that_fails_leaves_no_half_table(finished):
    # A limit on file size stands in for a full disk.
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))

    methods = [{"name": f"m{index}_{string.ascii_letters}", "use": "sample"} for index in range(3)]
    keys = {"methods": methods, "replicates": 45, "settings": [{"n": 2, "p": 10}]}
    finished.run(**keys)
    keys["methods"][0]["label"] = "Renamed"
    output = finished.run(limit=limit, succeeds=False, **keys)
    assert "File too large" in output
    assert "Error in rule collect" in output
    assert [path.name for path in (finished.folder / "results/small").glob("*.csv")] == []
