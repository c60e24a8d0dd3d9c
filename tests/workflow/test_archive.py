"""`splcm archive`, on a study that finds its inputs in every way that we know of."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from splcm.study.checking.layout import Layout, replaced

PLUGIN = """
# The pilot used patients.csv.
from pathlib import Path
import numpy as np, splcm

@splcm.method
def towards(data, target):
    return (data.S + target) / 2

@splcm.method
def reading(data):
    if Path(".env").exists():
        Path(".env").read_text()
    return data.S * np.loadtxt("../up.txt") * np.loadtxt("{lab}/constants/fixed.txt")

@splcm.figure
def picture(results):
    from matplotlib.figure import Figure
    return Figure().subplots().imshow(results.fit("reading", "ma1", 20, 4, 0).covariance)

@splcm.method
def dropped(data):
    return data.S * np.loadtxt("dropped.txt")
"""
SHARED = "import splcm, beside\n@splcm.method\ndef shared(data): return beside.HALF * data.S\n"
R_METHOD = "halved <- function(data) data$S / 2\n"
HAS_R = bool(shutil.which("Rscript"))


def splcm(folder, *arguments):
    command = [sys.executable, "-m", "splcm", *arguments]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    return run.returncode, run.stdout + run.stderr


def write(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, str):
            (folder / name).write_text(content)
        else:
            np.savetxt(folder / name, content, delimiter=",", fmt="%.4f")


@pytest.fixture(scope="module")
def packed(tmp_path_factory):
    """The unpacked archive, after the author's files have been deleted."""
    lab, rng = tmp_path_factory.mktemp("secret_lab"), np.random.default_rng(0)
    project = lab / "project"
    write(lab, {"up.txt": "2", "constants/fixed.txt": "0.5", "constants/private.txt": "1"})
    write(lab, {"code/shared.py": SHARED, "code/beside.py": "HALF = 0.5", "code/unused.py": ""})
    write(lab, {".cache/table.csv": rng.normal(size=(40, 4)), "far.csv": 2 * np.eye(4)})
    write(project, {"mine.py": PLUGIN.format(lab=lab), "halved.R": R_METHOD, ".env": "KEY=1"})
    write(project, {"my target.csv": np.eye(4), "removed.csv": rng.normal(size=(40, 4))})
    write(project, {"patients.csv": "1", "dropped.txt": "1"})
    targets = [{"file": f"{lab}/far.csv"}, {"file": "my target.csv"}]
    study = {
        "name": "s",
        "replicates": 2,
        "settings": [{"n": 20, "p": 4}],
        "models": ["ma1", {"name": "real", "data": {"file": f"{lab}/.cache/table.csv"}}],
        "methods": [{"name": "towards", "target": {"sweep": targets}}, "reading", "shared"],
        "plugins": ["mine.py", f"{lab}/code/shared.py", *["halved.R"] * HAS_R],
        "figures": ["eigenvalues", "picture"],
    }
    study["methods"] += ["halved"] * HAS_R
    earlier = study | {
        "models": [*study["models"], {"name": "removed", "data": {"file": "removed.csv"}}],
        "methods": [*study["methods"], "dropped"],
    }
    write(project, {"study.yaml": json.dumps(earlier)})
    assert (run := splcm(project, "run", "study.yaml", "--cores=1"))[0] == 0, run[1]
    write(project, {"study.yaml": json.dumps(study)})
    assert "run the study again" in splcm(project, "archive", "study.yaml")[1]
    assert (run := splcm(project, "run", "study.yaml", "--cores=1"))[0] == 0, run[1]
    write(project, {"results/s/notes.txt": "mine", "figures/s/by_hand.png": "mine"})
    assert "uses that file" in splcm(project, "archive", "study.yaml", "--out=../up.txt")[1]
    code, output = splcm(project, "archive", "study.yaml")
    assert code == 0, output
    folder = tmp_path_factory.mktemp("referee")
    with zipfile.ZipFile(project / "study.zip") as archive:
        archive.extractall(folder)
    shutil.rmtree(lab)
    files = {str(x.relative_to(folder)): x.read_bytes() for x in folder.rglob("*") if x.is_file()}
    return SimpleNamespace(folder=folder, files=files, output=output)


@pytest.mark.slow
def test_the_archive_verifies_elsewhere_after_the_original_is_gone(packed):
    assert "cd study\n    splcm verify study.yaml" in packed.files["RERUN.md"].decode()
    code, output = splcm(packed.folder / "study", "verify", "study.yaml", "--all", "--cores=1")
    assert code == 0 and f"All {16 + 4 * HAS_R} repeated fits" in output, output


@pytest.mark.slow
def test_the_archive_holds_and_lists_the_inputs_and_nothing_else(packed):
    inputs = [name for name in packed.files if not name.startswith(("study/results", "study/fig"))]
    assert sorted(Path(name).name for name in inputs) == sorted(
        [
            *("RERUN.md", "requirements-rerun.txt", "study.yaml", "mine.py", "my target.csv"),
            *("far.csv", "table.csv", "up.txt", "fixed.txt", "shared.py", "beside.py"),
            *["halved.R"] * HAS_R,
        ]
    )
    assert all(name in packed.output for name in inputs)
    assert ".env, which is hidden and was left out" in packed.output
    assert {"study/results/s/report.html", "study/figures/s/eigenvalues.pdf"} <= packed.files.keys()
    assert not any(name.endswith(".npz") for name in packed.files)
    assert {"notes.txt", "by_hand.png"}.isdisjoint(Path(name).name for name in packed.files)


@pytest.mark.slow
def test_the_archive_has_no_absolute_path_and_nothing_that_was_removed(packed):
    for name, content in packed.files.items():
        assert b"secret" not in content + name.encode(), name
        if name.endswith((".csv", ".json")):
            assert b"removed" not in content and b"dropped" not in content, name


def test_a_path_is_replaced_only_where_it_stands_whole():
    text = "'/a/b' '/a/b/c.csv' '/a/bc' '/a/b.txt' '/x/a/b' /a/b/d."
    assert (
        replaced(text, {"/a/b": "1", "/a/b/d": "2"})
        == "'1' '1/c.csv' '/a/bc' '/a/b.txt' '/x/a/b' 2."
    )


@pytest.mark.parametrize(
    ("code", "words", "places"),
    [
        ("open('../data/x.csv')", [], ["../data/x.csv"]),
        ("open(Path(__file__).parents[1] / 'data' / 'x.csv')", [], ["../data/x.csv"]),
        ("open('{top}/data/x.csv')", [], ["inputs/1/x.csv"]),
        ("open('~/data/x.csv')", [], ["inputs/1/x.csv"]),
        ("open(f'{top}/data/{{name}}.csv')", [], ["inputs/1/x.csv"]),
        ("", ["../data"], ["inputs/1/x.csv"]),
        ("open('../data/x.csv')", ["../data/x.csv"], ["../data/x.csv", "inputs/1/x.csv"]),
    ],
)
def test_an_outside_input_goes_where_the_study_will_look(
    tmp_path, monkeypatch, code, words, places
):
    write(tmp_path, {"data/x.csv": "1", "project/mine.py": code.format(top=tmp_path)})
    monkeypatch.chdir(tmp_path / "project")
    monkeypatch.setenv("HOME", str(tmp_path))
    layout = Layout([Path("mine.py"), Path("../data/x.csv")], words)
    assert sorted(map(str, layout.places)) == [*places, "mine.py"]
    assert str(tmp_path) not in replaced(Path("mine.py").read_text(), layout.in_code)


def test_a_far_input_that_no_text_names_is_reported_and_keeps_no_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    far = Path(os.path.relpath("/far/away/x.csv"))
    layout = Layout([far], [])
    assert (layout.places, layout.unreachable) == ({Path("inputs/1/x.csv"): far}, [far])
