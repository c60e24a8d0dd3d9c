"""No table is misread in silence, and every remedy works if it is typed as it stands."""

import io
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from datafile.test_refusals import CONTENTS

from splcm.cli import main

INPUTS = Path(__file__).parents[1] / "data" / "inputs"
MORE = INPUTS / "more"
CLEAN = pd.read_csv(INPUTS / "clean.csv")
WALK = (CLEAN - CLEAN.mean()).cumsum()
COMMAND = main.commands["fit"]
TAKES_VALUE = {name: not each.is_flag for each in COMMAND.params[1:] for name in each.opts}
STATION = "--columns high,low,rain"


def fit(file, options):
    words = ["fit", str(file), "--method=sample", *shlex.split(options)]
    result = CliRunner().invoke(main, words, catch_exceptions=False)
    problems = re.findall(r"^(?:Error|Warning): (.*)", result.stderr, re.MULTILINE)
    matrix = None if result.exit_code else pd.read_csv(io.StringIO(result.stdout), index_col=0)
    return matrix, problems


def remedies(message):
    """Each run of options in the message. N stands for a number of observations."""
    found, words = [[]], re.findall(r"(?:'[^']*'|[^\s'])+", re.sub(r"`.*?`|\(.*?\)", "", message))
    for before, word in zip(["", *words], words, strict=False):
        bare = word.rstrip(";,.")
        if bare.partition("=")[0] in TAKES_VALUE or TAKES_VALUE.get(before):
            found[-1].append("50" if bare == "N" else bare)
        if word != bare or not (found[-1] and found[-1][-1] in (bare, "50")):
            found.append([])
    return [" ".join(options) for options in found if options]


def after_advice(file, options="", steps=4):
    """The estimate after following the first remedy of each message, until there is none."""
    matrix, problems = fit(file, options)
    advice = [remedies(problem)[0] for problem in problems if remedies(problem)]
    if not advice:
        assert matrix is not None, problems
        return matrix
    assert steps, problems
    return after_advice(file, f"{options} {advice[0]}", steps - 1)


def assert_is_covariance_of(matrix, rows):
    np.testing.assert_allclose(matrix, np.cov(np.asarray(rows, float).T, bias=True), atol=1e-9)


@pytest.mark.parametrize(
    ("name", "options", "transform"),
    [
        ("feature_table_mz_rt.csv", "--transpose --transform log", np.log),
        ("dates_sorted_as_text.csv", "--transform returns", lambda x: x.pct_change()[1:]),
        ("dates_two_blocks.csv", "--transform returns", lambda x: x.pct_change()[1:]),
        ("labelled_missing.rds", "", None),
        ("sparse_counts.mtx", "--transpose", None),
        ("sparse_counts.npz", "", None),
        ("sparse_counts.rds", "", None),
        ("station_flags.txt", STATION, None),
        ("station_stars.txt", STATION, None),
        ("station_title.txt", STATION, None),
        ("stars_for_missing.csv", "", None),
        ("repeating_form.csv", "", None),
    ],
)
def test_a_hard_file_gives_the_result_of_its_clean_copy(name, options, transform):
    clean = pd.read_csv((MORE / name).with_suffix(".clean.csv")).select_dtypes("number")
    rows = transform(clean) if transform else clean
    assert_is_covariance_of(after_advice(MORE / name, options), rows)


@pytest.mark.parametrize("name", ["two_triangles", "na_diagonal"])
def test_a_matrix_of_correlations_is_refused_as_data(name):
    assert fit(MORE / f"{name}.csv", "")[0] is None
    expected = pd.read_csv(MORE / f"{name}.clean.csv", index_col=0)
    np.testing.assert_allclose(after_advice(MORE / f"{name}.csv"), expected)


def test_shares_of_a_whole_lead_to_centred_log_ratios():
    file = MORE / "shares_of_a_whole.csv"
    assert fit(file, "")[1][0].startswith("the rows sum to one")
    logs = np.log(pd.read_csv(file).select_dtypes("number"))
    assert_is_covariance_of(after_advice(file), logs.sub(logs.mean(axis=1), axis=0))


def with_dates(dates):
    return WALK.set_axis(pd.Index(dates, name="date")).to_csv()


DAYS = pd.date_range("2024-01-20", periods=40).strftime("%Y-%m-%d").tolist()
GENES = CLEAN.T.set_axis([f"s{k}" for k in range(40)], axis=1)
EDITED = {
    "a repeated date": (
        with_dates([*DAYS[:9], *DAYS[8:39]]),
        "--transform differences",
        WALK.drop(index=9).diff()[1:],
    ),
    "an unknown annotation": (
        GENES.assign(score=[950, 120, 433, 871, 310, 642]).to_csv(),
        "--transpose",
        CLEAN,
    ),
    "a flag": (CLEAN.to_csv(index=False).replace("9.571", "9.571E*p"), "", CLEAN),
    "a code for missing": (
        CLEAN.to_csv(index=False).replace("9.571", "-999"),
        "",
        CLEAN.drop(index=[0, 24]),
    ),
    "a counter": (CLEAN.assign(visit=[1, 2, 3, 4] * 10).to_csv(index=False), "", CLEAN),
}


@pytest.mark.parametrize("kind", EDITED)
def test_the_advice_leads_back_to_the_clean_table(tmp_path, kind):
    content, options, rows = EDITED[kind]
    (tmp_path / "t.csv").write_text(content)
    assert_is_covariance_of(after_advice(tmp_path / "t.csv", options), rows)


def test_a_lasting_jump_is_not_answered_by_dropping_one_row_after_another(tmp_path):
    WALK.add(200 * (WALK.index > 20), axis=0).to_csv(tmp_path / "t.csv", index=False)
    (problem,) = fit(tmp_path / "t.csv", "--transform differences --as-is")[1][:1]
    assert "stock split" in problem and not remedies(problem)


FAULTY = {name: content for name, (content, _) in CONTENTS.items()}
FAULTY |= {file.name: file.read_bytes() for file in sorted((INPUTS / "refused").iterdir())}
FAULTY |= {file.name: file.read_bytes() for file in sorted((INPUTS / "fields").iterdir())}


@pytest.mark.parametrize("name", FAULTY)
def test_every_remedy_of_every_message_removes_that_message(tmp_path, name):
    content, file = FAULTY[name], tmp_path / "t"
    file.write_bytes(content.encode() if isinstance(content, str) else content)
    problems = fit(file, "")[1]
    for problem in problems:
        for remedy in remedies(problem):
            later = fit(file, remedy)[1]
            assert problem not in later, remedy
            assert not [
                text for text in later if re.match(r"(.*: )?--\w+ names|Invalid|No such", text)
            ]


R_TABLES = {
    "dates": 'data.frame(when = as.Date("2024-01-01") + 3 * 1:40, x)',
    "times": 'data.frame(x, when = as.POSIXct("2024-01-01", tz = "UTC") + 977 * 1:40)',
    "a repeated name": 'setNames(x, c("a", "b", "a", "c", "d", "e"))',
    "a time series": "ts(as.matrix(x), start = 2000)",
    "a scaled column": "within(x, alpha <- scale(alpha, scale = FALSE))",
}


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_what_an_r_file_declares_about_its_columns_is_kept(tmp_path):
    saves = [f"saveRDS({code}, '{name}.rds')" for name, code in R_TABLES.items()]
    workspace = "f <- function(y) y; save(f, x, file = 'workspace.RData')"
    script = "; ".join([f"x <- read.csv('{INPUTS / 'clean.csv'}')", *saves, workspace])
    subprocess.run(["Rscript", "-e", script], cwd=tmp_path, check=True)
    files = list(tmp_path.iterdir())
    assert len(files) == 6
    for file in files:
        matrix, problems = fit(file, "")
        assert not problems, file.name
        assert_is_covariance_of(matrix, CLEAN)
