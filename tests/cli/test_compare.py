import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import stats

from splcm.cli import main
from splcm.cli.comparison import prepare
from splcm.registry import methods
from splcm.study.asking.resolve import resolve
from splcm.study.asking.shipped import study_files
from splcm.study.asking.studyfile import read_keys
from splcm.study.running.simulation import load_real

CLEAN = Path(__file__).parents[1] / "data" / "inputs" / "clean.csv"
PLUGIN = """
import numpy as np
import splcm

@splcm.method()
def independent(data):
    return np.eye(data.p)

@splcm.method()
def plain(data):
    return data.S

@splcm.method()
def singular(data):
    return np.ones((data.p, data.p))

@splcm.method()
def broken(data):
    raise RuntimeError("no luck")
"""


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(PLUGIN)


@pytest.mark.slow
def test_a_piped_table_is_ranked_with_intervals_that_allow_for_shared_rows():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(50, 4)) + 2 * rng.normal(size=(50, 1)), columns=[*"abcd"])
    chosen = [f"--method={name}" for name in ("singular", "independent", "broken", "plain")]
    options = ["--plugin=mine.py", "--drop=d", "--splits=4", "--jobs=1", *chosen]
    run = subprocess.run(
        [sys.executable, "-m", "splcm", "compare", "-", *options],
        input=table.to_csv(index=False),
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stderr
    assert "singular is not ranked: it was not positive definite on 4 of 4" in run.stdout
    assert "broken is not ranked: it failed on 4 of 4" in run.stdout and "no luck" in run.stdout

    fits = pd.read_csv("results/compare_table/replicates.csv")
    assert set(zip(fits["n"], fits["p"], strict=True)) == {(40, 3)}
    gains = fits.loc[fits["method"] == "plain", "held_out"]
    half = stats.t.ppf(0.975, 3) * gains.std() * np.sqrt(1 / 4 + 10 / 40)
    ranking = pd.read_csv("results/compare_table/ranking.csv")
    assert list(ranking["Method"]) == ["plain", "independent"]
    assert list(ranking["Gain"]) == pytest.approx([gains.mean(), 0], abs=0.006)
    interval = ranking.loc[1, ["Lower", "Upper"]].tolist()
    assert interval == pytest.approx([-gains.mean() - half, -gains.mean() + half], abs=0.006)


def prepared(data, name=None, plugins=(), **reading):
    file, summary = prepare(str(data), reading, ["sample", "soft"], plugins, 3, 0, name)
    return file, read_keys(file)["models"][0]["data"], summary


def test_tables_of_one_name_get_folders_of_their_own(monkeypatch):
    for folder in "ab":
        Path(folder).mkdir()
        Path(folder, "data.csv").write_bytes(CLEAN.read_bytes())
    files = [prepared(name)[0] for name in ("a/data.csv", "b/data.csv", "b/../a/data.csv")]
    assert [file.parent.name for file in files] == [
        "compare_data",
        "compare_data_2",
        "compare_data",
    ]
    names = []
    for content in (whole := CLEAN.read_bytes()), whole.replace(b"alpha", b"a"), whole:
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
        names.append(prepared("-")[0].parent.name)
    assert names == ["compare_table", "compare_table_2", "compare_table"]


def test_a_folder_that_holds_an_input_is_refused():
    Path("results/mine").mkdir(parents=True)
    Path("results/mine/ranking.csv").write_bytes(CLEAN.read_bytes())
    Path("link.csv").symlink_to("results/mine/ranking.csv")
    with pytest.raises(ValueError, match="holds the data"):
        prepared("link.csv", "mine")
    Path("results/mine/compare.yaml").hardlink_to("mine.py")
    with pytest.raises(ValueError, match=r"holds the input mine\.py"):
        prepared(CLEAN, "mine", ["mine.py"])


def test_failed_runs_are_left_out_of_the_splits():
    _, data, summary = prepared(CLEAN.parent / "awkward/zero_samples.csv")
    clean = pd.read_csv(CLEAN.parent / "awkward/zero_samples.clean.csv")
    np.testing.assert_array_equal(load_real(data)[0], clean)
    assert "line 8, line 17, line 25, line 33" in summary


def test_people_and_runs_of_a_series_stay_on_one_side_of_a_split():
    visits = CLEAN.parent / "awkward/visits.csv"
    assert load_real(prepared(visits)[1])[1] == pd.read_csv(visits)["subject"].tolist()
    blocks = load_real(prepared(CLEAN.parent / "fields/bandpassed.csv")[1])[1]
    assert blocks == [f"block {i // 15}" for i in range(150)]
    assert load_real(prepared(visits, as_is=True)[1])[1] == []


def test_the_usual_methods_have_the_defaults_of_splcm_fit_and_plug_ins_join_them():
    file, _ = prepare(str(CLEAN), {}, [], ["mine.py"], 3, 0, None)
    parameters = {entry.name: entry.parameters for entry in resolve(read_keys(file)).methods}
    assert parameters["splcm"] == {"eps": 0.001} and {"splcm_cv", "plain"} <= parameters.keys()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--method sampel --method soft", "did you mean 'sample'"),
        ("--method splcm_oracle --method soft", "unknown method 'splcm_oracle'"),
        ("--method soft", "two methods or more"),
        ("--name paper", "belongs to another study"),
        ("--name ../up", "use letters"),
        ("--drop-row 2-30", "at least 15 rows"),
        ("--drop nothing", "which is not there"),
    ],
)
def test_refusals_name_the_cause_and_write_nothing(options, cause):
    result = CliRunner().invoke(main, ["compare", str(CLEAN), *options.split()])
    assert result.exit_code == 1 and cause in result.stderr
    assert not Path("results").exists()


def test_the_leaderboard_gives_its_methods_their_defaults_for_real_data():
    entries = resolve(read_keys(study_files()["leaderboard"])).methods
    known = methods()
    for entry in entries:
        assert known[entry.use].real_data.items() <= entry.parameters.items()
