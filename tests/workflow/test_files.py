"""Every input reaches the tables, and no file of the user's is lost."""

import os
import shutil

import numpy as np

from splcm.study.reusing.ledger import Ledger
from splcm.study.reusing.record import Record
from splcm.study.reusing.results import load_study

PLUGIN = """
import pathlib, numpy as np, splcm

@splcm.model
def scaled(p, rng, by): return by[0, 0] * np.eye(p)

@splcm.method
def weighted(data, by):
    newest = max(pathlib.Path("drafts").iterdir())
    return data.S * by[0, 0] * np.loadtxt("results/small/read.txt") * np.loadtxt(newest) * 1.0

@splcm.metric(of="estimate")
def shifted(estimate, truth, by): return estimate[0, 0] + by[0, 0]
"""
TABLES = ("../home/.cache/table.csv", "results/small/table.csv", "linked.csv")
MATRICES = ("model.csv", "my method.csv", "metric.csv")


def test_each_changed_input_reaches_the_tables_and_is_in_the_record(fresh, monkeypatch):
    rng = np.random.default_rng(0)

    def change(name):
        if name in TABLES:
            rows = rng.normal(size=(30, 3))
            text = "a,b,c\n" + "\n".join(",".join(map(str, row)) for row in rows)
        else:
            text = f"{rng.uniform(1, 2)}" + ",0\n0,1\n" * (name in MATRICES)
        fresh.write({name: text})

    monkeypatch.setenv("HOME", str(fresh.folder.with_name("home")))
    (fresh.folder / "linked.csv").symlink_to("../home/.cache/target.csv")
    inputs = [*TABLES, *MATRICES, "results/small/read.txt", "drafts/a"]
    for name in inputs:
        change(name)
    fresh.write({"inputs.py": PLUGIN})
    model, method, metric = ({"by": {"file": name}} for name in MATRICES)
    real = [{"name": f"real{k}", "data": {"file": name}} for k, name in enumerate(TABLES)]
    keys = {"plugins": ["inputs.py"], "models": [{"name": "scaled"} | model, *real]}
    keys |= {"methods": [{"name": "weighted"} | method], "metrics": [{"name": "shifted"} | metric]}
    keys |= {"settings": [{"n": 20, "p": 3}], "replicates": 2}
    fresh.run(**keys)

    with monkeypatch.context() as inside:
        inside.chdir(fresh.folder)
        study = load_study("results/small").study
        record = Record.of(study, Ledger(study.results))
    assert set(map(str, record.named)) == {"inputs.py", *TABLES, *MATRICES}
    assert set(map(str, record.read)) == {"results/small/read.txt", "drafts/a"}
    assert set(map(str, record.listed)) == {"drafts"}
    assert record.written.isdisjoint(record.named | record.read)

    for name in [*inputs, "drafts/b"]:
        before = fresh.rows()[["shifted", "held_out"]]
        change(name)
        assert "no longer gives" not in fresh.run(**keys), name  # the record sees it, not a repeat
        assert not fresh.rows()[["shifted", "held_out"]].equals(before), name


def test_a_run_deletes_only_what_it_wrote_and_keeps_what_the_user_changed(finished):
    finished.run(target="all", methods=["halved"], tables=[{"name": "x", "metrics": ["kl"]}])
    figures = ["heatmap_by_hand.png", "sweep_off_diagonal_submitted.pdf", "rates.png"]
    theirs = [f"figures/small/{name}" for name in figures] + [
        "results/small/rates.csv",
        "results/small/scratch/notes.txt",
    ]
    edited = ["results/small/x.tex", "results/small/table1.tex"]
    finished.write(dict.fromkeys(theirs + edited, "mine"))
    output = finished.run(target="all", methods=["halved"], replicates=2)

    folder = finished.folder / "results/small"
    assert all((finished.folder / name).read_text() == "mine" for name in theirs)
    assert [path.name for path in folder.glob("x.*")] == ["x.tex"]
    assert "tabular" in (folder / "table1.tex").read_text()
    (kept,) = folder.glob("kept/*")
    assert (kept.name[:7], kept.read_text()) == ("table1-", "mine")
    assert os.path.relpath(kept, finished.folder) in output


def test_the_report_of_a_copied_folder_is_that_folders(finished):
    shutil.copytree(finished.folder / "results/small", finished.folder / "results/small_v1")
    finished.run(methods=["sample"])
    output = finished.splcm("report", "results/small_v1")
    assert "Noisy" in output
    assert "Open results/small_v1/partial/report.html" in output


def test_a_study_that_would_write_over_its_own_input_is_refused(fresh):
    fresh.write({"results/small/summary.csv": "1,0\n0,1\n"})
    method = {"name": "noisy", "scale": {"file": "results/small/summary.csv"}}
    assert "would also write it" in fresh.run(methods=[method], succeeds=False)


def test_a_comparison_follows_its_table_and_methods_without_snakemakes_records(fresh):
    def ranking(seed, *methods):
        rows = np.random.default_rng(seed).normal(size=(30, 3))
        np.savetxt(fresh.folder / "d.csv", rows, delimiter=",", header="a,b,c", comments="")
        chosen = [f"--method={name}" for name in ("sample", *methods)]
        output = fresh.splcm("compare", "d.csv", *chosen, "--splits=2")
        return output, load_study(fresh.folder / "results/compare_d").replicates.held_out[0]

    _, before = ranking(0, "halved")
    shutil.rmtree(fresh.folder / ".snakemake")
    output, after = ranking(1, "nonlinear_shrinkage")
    assert ("halved" in output, "nonlinear_shrinkage" in output) == (False, True)
    assert after != before
