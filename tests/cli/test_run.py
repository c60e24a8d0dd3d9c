from pathlib import Path

import pytest
from snakemake.cli import get_argument_parser
from snakemake.common import get_appdirs

from splcm.cli.running import translate
from splcm.study.asking.studyfile import read_keys, read_study_file


@pytest.fixture(autouse=True)
def in_a_study_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.yaml").write_text("name: mine")
    Path("made").mkdir()
    Path("made/study.yaml").write_text("name: made")


@pytest.mark.parametrize(
    ("line", "name", "targets"),
    [
        ("", "paper", []),
        ("quick --cores 2", "quick", []),
        ("--dry-run quick", "quick", []),
        ("--cores 2 quick -n", "quick", []),
        ("--config replicates=2 mine.yaml -n", "mine", []),
        ("--configfile mine.yaml -n", "mine", []),
        ("--directory quick", "paper", []),
        ("applications", "paper", ["applications"]),
        ("applications mine.yaml", "mine", ["applications"]),
        ("-n refit applications", "refit", ["applications"]),
        ("applications --configfile mine.yaml", "mine", ["applications"]),
        ("quick results/quick/table1.md", "quick", ["results/quick/table1.md"]),
    ],
)
def test_the_study_is_found_wherever_it_stands(line, name, targets):
    parsed = get_argument_parser().parse_args(translate(line.split()))
    assert (read_keys(parsed.configfile[-1])["name"], list(parsed.targets)) == (name, targets)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("quik", "did you mean 'quick'"),
        ("mine", "did you mean 'mine.yaml'"),
        ("made", "go into it"),
        ("gone.yaml", "no file 'gone.yaml'"),
        ("quick mine.yaml", "one study at a time"),
    ],
)
def test_a_wrong_study_is_refused(line, message):
    with pytest.raises(ValueError, match=message):
        translate(line.split())


@pytest.mark.parametrize("line", ["--profile slurm", "--profile=slurm"])
def test_our_slurm_profile_gives_way_to_the_users_own(line, monkeypatch, tmp_path):
    def profile():
        return " ".join(translate(line.split()))

    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    monkeypatch.setenv("HOME", str(tmp_path))
    assert "profiles/slurm" in profile()
    own = Path(get_appdirs().user_config_dir, "slurm")
    assert own.is_relative_to(tmp_path)
    own.mkdir(parents=True)
    (own / "config.yaml").write_text("jobs: 1")
    assert "profiles/slurm" not in profile()


def test_a_study_can_extend_one_that_has_been_run_in_this_folder():
    Path(".snakemake/splcm").mkdir(parents=True)
    Path(".snakemake/splcm/paper").touch()  # as the rule `anchor` leaves it
    Path("mine.yaml").write_text("extends: paper")
    parsed = get_argument_parser().parse_args(translate(["mine.yaml"]))
    assert read_study_file(Path(parsed.configfile[-1])) == {"extends": "paper"}
