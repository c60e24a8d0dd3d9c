"""`splcm verify` and `splcm replay`, on one finished study that the tests doctor."""

import csv
import json
import random
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from click.testing import CliRunner

from splcm.cli import main
from splcm.report import build
from splcm.study.checking.finished import stored_rows, stored_study
from splcm.study.checking.verification import Verification

pytestmark = pytest.mark.slow

PLUGIN = """
import os, time
import numpy as np, splcm

@splcm.method
def fragile(data):
    kept = 0.5 * data.S
    if os.environ.get("FAULT") == "nan":
        return kept * np.nan
    if os.environ.get("FAULT") == "shape":
        return kept[1:]
    if data.Y[0, 0] > 0.5:
        time.sleep(float(os.environ.get("DELAY", 0)))
        np.linalg.inv(np.zeros((2, 2)))
    return kept

@splcm.method
def chaotic(data):
    return data.S * (1 + 0.1 * np.sin(1e15 * data.S[0, 0] + float(os.environ.get("ROUNDING", 0))))
"""
STUDY = {
    "name": "s",
    "replicates": 12,
    "roc_replicates": 2,
    "settings": [{"n": 30, "p": 6}],
    "models": [{"name": "ar1", "rho": {"sweep": [0.2, 0.5]}}, "ma1"],
    "methods": ["hard_threshold", "fragile", "chaotic"],
    "plugins": ["mine.py"],
    "tables": [{"name": "own", "metrics": ["kl", "tuning.lam"], "statistic": "median"}],
    "figures": ["errors"],
}
RESULTS = Path("results/s")


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("verify")
    (folder / "mine.py").write_text(PLUGIN)
    (folder / "study.yaml").write_text(json.dumps(STUDY))
    command = [sys.executable, "-m", "splcm", "run", "study.yaml", "--cores=1"]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert (folder / RESULTS / "report.html").exists(), run.stdout + run.stderr
    return folder


@pytest.fixture(autouse=True)
def copy(original, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(original, tmp_path / "copy"))


def verify(*options):
    return CliRunner().invoke(main, ["verify", "study.yaml", "--cores=1", *options])


def differences(*methods, **changes):
    """What a repeat of every fit of these methods finds, by method, model and replicate."""
    study = replace(stored_study(RESULTS), **changes)
    with Verification(study, RESULTS, 1) as verification:
        return {
            (entry.id, check.place.model, str(check.place.replicate)): check.difference
            for entry in study.methods
            if entry.id in methods
            for check in verification.checks(entry, everything=True)
            if check.difference
        }


def read(name):
    with (RESULTS / name).open(newline="") as file:
        return list(csv.DictReader(file))


def write(name, rows):
    with (RESULTS / name).open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0], lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def key(row):
    return row["method_id"], row["model_id"], row["replicate"]


def with_one_number_changed(text, chance):
    """The text with another first digit after the point, or last digit, in one of its numbers."""
    number = chance.choice(list(re.finditer(r"\d\.\d", text)) or list(re.finditer(r"\d\b", text)))
    end = number.end()
    return f"{text[: end - 1]}{(int(text[end - 1]) + chance.randint(1, 9)) % 10}{text[end:]}"


def move_to_another_machine():
    provenance = json.loads((RESULTS / "provenance.json").read_text())
    (RESULTS / "provenance.json").write_text(json.dumps(provenance | {"arithmetic": ["other"]}))


def test_an_honest_study_passes_and_is_left_as_it_was():
    before = {path: path.read_bytes() for path in RESULTS.rglob("*") if path.is_file()}
    assert "error" in {row["status"] for row in read("replicates.csv")}
    result = verify("--all")
    assert (result.exit_code, "All 108 repeated fits" in result.output) == (0, True), result.output
    assert before == {path: path.read_bytes() for path in RESULTS.rglob("*") if path.is_file()}


@pytest.mark.parametrize("seed", range(2))
def test_a_changed_number_in_any_table_is_caught(seed):
    chance, changed = random.Random(seed), set()
    for path in sorted(RESULTS.glob("[!.]*.*")):
        text = re.sub(r"(?s)<figure>.*?</figure>", "", path.read_text())
        if path.stem not in ("replicates", "roc", "study", "provenance") and re.search(r"\d", text):
            path.write_text(with_one_number_changed(text, chance))
            changed.add(path.name)
    assert changed >= {"table1.tex", "own.md", "summary.csv", "paired.csv", "report.html"}
    result = verify()
    assert result.exit_code == 1
    assert set(re.findall(r"(\S+): DIFFERS", result.output)) == changed


def test_a_changed_number_in_any_column_of_the_rows_is_caught():
    """Each edit goes into a fit of its own, so each must be found by itself."""
    chance, changed = random.Random(0), {}
    scores = [metric.name for metric in stored_study(RESULTS).metrics]
    for name, columns in (
        ("roc.csv", ["fpr", "step"]),
        ("replicates.csv", [*scores, "tuning", "truth", "true_pairs", "test_rows"]),
    ):
        rows = read(name)
        for column in columns:
            unused = [row for row in rows if key(row) not in changed and row[column]]
            row = chance.choice([row for row in unused if row["method"] == "hard_threshold"])
            row[column], changed[key(row)] = with_one_number_changed(row[column], chance), column
        write(name, rows)
    found = differences("hard_threshold")
    assert found.keys() == changed.keys()
    assert all(found[fit].startswith(column) for fit, column in changed.items())


@pytest.mark.parametrize("edit", ["tuning", "dropped"])
def test_a_changed_path_is_caught(edit):
    points = read("roc.csv")
    last = points.pop()
    write("roc.csv", points + [last | {"tuning": '{"lam": 9}'}] * (edit == "tuning"))
    assert list(differences("hard_threshold")) == [key(last)]


@pytest.mark.parametrize("column", ["n", "replicate", "model.rho", "method"])
def test_a_row_that_is_moved_to_another_cell_is_caught(column):
    first, *others = read("replicates.csv")
    write("replicates.csv", [first | {column: "5"}, *others])
    with pytest.raises(ValueError, match="run the study again"):
        stored_rows(stored_study(RESULTS), RESULTS)


def test_no_status_or_message_exempts_a_row():
    rows = read("replicates.csv")
    ours = [row for row in rows if row["method"] == "fragile"]
    scored = sorted((row for row in ours if row["frobenius"]), key=lambda x: -float(x["frobenius"]))
    blank = dict.fromkeys((metric.name for metric in stored_study(RESULTS).metrics), "")
    for row in scored[:7]:
        row |= blank | {"status": "timeout", "rates_of": ""}
    scored[7] |= {"message": "Stopped early", "frobenius": "0.1"}
    failed = [row for row in ours if row["status"] == "error"]
    failed[0] |= {"frobenius": "0.1"}
    failed[1] |= {"status": "ok", "frobenius": "0.1"}
    write("replicates.csv", rows)
    assert differences("fragile").keys() == set(map(key, [*scored[:8], *failed[:2]]))


def test_a_true_timeout_agrees(monkeypatch):
    rows = read("replicates.csv")
    write("replicates.csv", [x | {"status": x["status"].replace("error", "timeout")} for x in rows])
    monkeypatch.setenv("DELAY", "600")
    assert not differences("fragile", timeout=0.5)


@pytest.mark.parametrize(
    ("method", "factor", "agrees"),
    [
        ("chaotic", 1, True),
        ("chaotic", 1.95, False),
        ("hard_threshold", 1.001, True),
        ("hard_threshold", 1.01, False),
    ],
)
def test_another_machine_excuses_only_rounding(monkeypatch, method, factor, agrees):
    rows = read("replicates.csv")
    for row in (row for row in rows if row["method"] == method):
        row["frobenius"] = float(row["frobenius"]) * factor
    write("replicates.csv", rows)
    monkeypatch.setenv("ROUNDING", "1")
    move_to_another_machine()
    assert len(differences(method)) == (0 if agrees else 36)


def test_a_chaotic_method_has_no_excuse_on_its_own_machine(monkeypatch):
    monkeypatch.setenv("ROUNDING", "1")
    assert len(differences("chaotic")) == 36


@pytest.mark.parametrize("format", [1, 2, 3])
def test_the_results_of_earlier_releases_are_verified(format):
    folder = shutil.copytree(Path(__file__).parents[1] / f"data/format{format}", Path("earlier"))
    build.tabulate(folder)
    result = CliRunner().invoke(main, ["verify", "earlier", "--all", "--cores=1"])
    assert result.exit_code == 0, result.output
    mean = (folder / "summary.csv").read_text().splitlines()
    column = mean[0].split(",").index("mean")
    cells = mean[1].split(",")
    cells[column] = "99"
    (folder / "summary.csv").write_text("\n".join([mean[0], ",".join(cells), *mean[2:]]))
    assert "summary.csv: DIFFERS" in CliRunner().invoke(main, ["verify", "earlier", "-c1"]).output


def replay(row, *options, commands=""):
    fit = [row["method_id"], row["model_id"], row["n"], row["p"], row["replicate"]]
    command = [sys.executable, "-m", "splcm", "replay", str(RESULTS), *fit, *options]
    return subprocess.run(command, input=commands, capture_output=True, text=True)


def test_a_replay_prints_the_stored_scores_and_draws_the_fit():
    row = read("replicates.csv")[0]
    printed = dict(re.findall(r"(\w+): (.*)", replay(row, "--plot", "fit.png").stdout))
    assert float(printed["frobenius"]) == pytest.approx(float(row["frobenius"]))
    assert float(printed["lam"]) == json.loads(row["tuning"])["lam"]
    assert Path("fit.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("fault", "line"),
    [("nan", "return kept * np.nan"), ("shape", "return kept[1:]"), ("", "np.linalg.inv(")],
)
def test_the_debugger_stops_in_the_users_function(monkeypatch, fault, line):
    monkeypatch.setenv("FAULT", fault)
    row = next(row for row in read("replicates.csv") if row["status"] == "error")
    run = replay(row, "--pdb", commands="p 'shape', kept.shape\nq\n")
    assert run.returncode == 1
    assert f"-> {line}" in run.stdout and "('shape', (6, 6))" in run.stdout
