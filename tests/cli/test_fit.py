import io
import os
import re
import subprocess
import sys
from pathlib import Path

import click
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import splcm
from splcm import registry
from splcm.cli import main
from splcm.report.estimate_plots import clustered_heatmap

INPUTS = Path(__file__).parents[1] / "data" / "inputs"
CLEAN = INPUTS / "clean.csv"
X = pd.read_csv(CLEAN)
SPLCM = "--method", "splcm"
USABLE = [name for name, method in registry.methods().items() if not method.oracle]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*arguments, **options):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False, **options)


def fitted(*arguments, **options):
    result = run("fit", *arguments, **options)
    assert result.exit_code == 0, result.stderr
    return pd.read_csv(io.StringIO(result.stdout), index_col=0)


def refusal(*arguments):
    before = set(Path().iterdir())
    result = run("fit", "--out", "out.csv", *arguments)
    assert (result.exit_code, result.stdout) == (1, "")
    assert set(Path().iterdir()) - {Path("__pycache__")} == before
    (line,) = result.stderr.splitlines()
    return line


@pytest.mark.slow
def test_the_default_is_the_stack():
    assert "Method: Stacked" in run("fit", CLEAN).stderr
    np.testing.assert_allclose(fitted(CLEAN), splcm.StackedCovariance().fit(X).covariance_, 1e-6)


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ([CLEAN, "--set", "penalty=mcp"], "no parameter penalty"),
        ([CLEAN, "--set", "max_iter=500"], "no parameter max_iter"),
        ([CLEAN, "--effective-n", 20], "--effective-n"),
        ([CLEAN, "--drop-row", "2-27"], "too few rows"),
        ([INPUTS / "refused/already_a_covariance.csv", "--from-covariance", 40], "no rows"),
        pytest.param([CLEAN, "--tuning-plot", "t.svg"], "--tuning-plot", marks=pytest.mark.slow),
    ],
)
def test_splcm_is_the_default_where_the_stack_cannot_be(arguments, reason):
    summary = run("fit", *arguments).stderr
    assert "Method: SpLCM," in summary and re.search(f"not the stack, since .*{reason}", summary)


@pytest.mark.slow
def test_the_fewest_rows_that_are_stacked_are_enough():
    assert "Method: Stacked" in run("fit", CLEAN, "--drop-row", "2-26").stderr


def test_zero_and_two_factors_are_a_grid():
    expected = splcm.SparseLCMCV([0, 2], lam=0.3).fit(X).covariance_
    options = "--set", "factors=0,2", "--set", "lam=0.3"
    np.testing.assert_allclose(fitted(CLEAN, *options), expected, rtol=1e-6)


def test_splcm_is_the_estimator_class():
    result = run("fit", CLEAN, *SPLCM)
    header, *rows = (line.split(",") for line in result.stdout.splitlines())
    assert header[1:] == [row[0] for row in rows] == list(X.columns)
    expected = splcm.SparseLCM().fit(X.to_numpy()).covariance_
    np.testing.assert_allclose(np.array(rows)[:, 1:].astype(float), expected, rtol=1e-10)
    assert "40 rows, 6 columns" in result.stderr
    assert f"{np.count_nonzero(np.triu(expected, 1))} of 15" in result.stderr
    assert f"eigenvalue: {np.linalg.eigvalsh(expected)[0]:.3g}" in result.stderr


@pytest.mark.slow
@pytest.mark.parametrize("method", USABLE)
def test_every_method_runs(method):
    estimate = fitted(CLEAN, "--method", method).to_numpy()
    np.testing.assert_array_equal(estimate, estimate.T)
    np.testing.assert_allclose(estimate, X.cov(ddof=0), atol=0.6)


def test_the_three_matrices_and_the_edges_agree():
    covariance = fitted(CLEAN, *SPLCM, "--edges", "edges.csv")
    sd = np.sqrt(np.diag(covariance))
    correlation = fitted(CLEAN, *SPLCM, "--matrix", "correlation")
    np.testing.assert_allclose(correlation, covariance / np.outer(sd, sd))
    np.testing.assert_allclose(
        fitted(CLEAN, *SPLCM, "--matrix", "precision"), np.linalg.inv(covariance), atol=1e-12
    )
    edges = pd.read_csv("edges.csv")
    assert len(edges) == np.count_nonzero(np.triu(covariance, 1)) > 0
    assert edges["correlation"].abs().is_monotonic_decreasing
    for edge in edges.itertuples():
        assert edge.covariance == covariance.loc[edge.source, edge.target]


def test_standard_input_and_a_covariance_give_the_same():
    expected = fitted(CLEAN, *SPLCM)
    pd.testing.assert_frame_equal(
        fitted("-", *SPLCM, input=CLEAN.read_text("utf-8").encode("utf-16")), expected
    )
    S = X.cov(ddof=0).to_csv()
    pd.testing.assert_frame_equal(fitted("-", "--from-covariance", 40, input=S), expected)


def test_parameters_and_plugins():
    assert np.count_nonzero(fitted(CLEAN, "--set", "lam=1e3,1e4")) == 6
    penalties = np.ones((6, 6))
    penalties[1, 2] = penalties[2, 1] = np.inf
    np.savetxt("penalties.txt", penalties)
    assert (
        np.count_nonzero(fitted(CLEAN, "--set", "lam=0", "--set", "penalty_factor=@penalties.txt"))
        == 34
    )
    Path("mine.py").write_text(
        "import splcm\n@splcm.method()\ndef scaled(data, by=1):\n    return by * data.S\n"
    )
    estimate = fitted(CLEAN, "--plugin", "mine.py", "--method", "scaled", "--set", "by=2")
    np.testing.assert_allclose(estimate, 2 * X.cov(ddof=0))


@pytest.mark.slow
def test_names_stay_text():
    names = ["=1+1", "@x", "$a_{$", "a,b", 'say "b"', "身長"]
    X.set_axis(names, axis=1).to_csv("odd.csv", index=False)
    estimate = fitted("odd.csv", *SPLCM, "--edges", "e.csv", "--heatmap", "h.svg")
    assert list(estimate.columns) == list(estimate.index) == ["'=1+1", "'@x", *names[2:]]
    assert set(pd.read_csv("e.csv")["source"]) <= set(estimate.columns)
    assert "<svg" in Path("h.svg").read_text("utf-8")


def test_extreme_units_keep_a_positive_smallest_eigenvalue():
    (X * [1e-8, 1e8, 1, 1, 1, 1]).to_csv("units.csv", index=False)
    smallest = float(run("fit", "units.csv", *SPLCM).stderr.split("eigenvalue: ")[1].split()[0])
    assert smallest == pytest.approx(
        1e-16 / fitted(CLEAN, *SPLCM, "--matrix", "precision").iloc[0, 0], 0.01, 0
    )


@pytest.mark.parametrize("file", sorted((INPUTS / "refused").iterdir()), ids=lambda f: f.name)
def test_a_refused_file_leaves_one_line_and_no_output(file):
    assert file.name in refusal(file)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["nowhere.csv"], "nowhere.csv: No such file"),
        ([INPUTS], "Is a directory"),
        ([CLEAN, "--method", "spclm"], "no method 'spclm'; choose from"),
        ([CLEAN, "--method", "splcm_oracle"], "is an oracle"),
        ([CLEAN, "--set", "lambda=1"], "parameter 'lambda'; did you mean 'lam'?"),
        ([CLEAN, "--plugin", "bad.py"], "choose one with --method"),
        ([CLEAN, "--set", "lam"], "NAME=VALUE"),
        ([CLEAN, "--set", "lam=-1"], "lam"),
        ([CLEAN, "--set", "robust=no"], "robust must be true or false"),
        ([CLEAN, "--set", "lam=much"], "lam"),
        ([CLEAN, "--set", "penalty=l2"], "l2"),
        ([CLEAN, "--heatmap", "h.docx"], ".png, .pdf or .svg"),
        ([CLEAN, "--edges", "e.xlsx"], "written as CSV"),
        ([CLEAN, "--edges", "out.csv"], "also --out"),
        (["wide.csv", "--edges", "wide.csv"], "also the data"),
        ([CLEAN, "--edges", "wide.csv/e.csv"], "cannot write in"),
        ([CLEAN, "--method", "sample", "--heatmap", "h.png", "--tuning-plot", "t.png"], "no path"),
        (["wide.csv", "--method", "sample", "--matrix", "precision"], "not positive definite"),
        (["indefinite.csv", "--from-covariance", 9], "not positive semidefinite"),
        (["S.csv", "--from-covariance", 40, "--method", "soft"], "needs the rows"),
        ([CLEAN, "--set", "lam=0,1"], "decimal point"),
        ([CLEAN, "--plugin", "bad.py", "--method", "bad"], "--set: cannot call bad: missing"),
        ([CLEAN, "--plugin", "bad.py", "--method", "bad", "--set", "by=nan"], "NaN"),
        ([CLEAN, "--plugin", "bad.py", "--method", "bad", "--set", "by=0"], "not positive"),
        (["huge.csv"], "too large"),
    ],
)
def test_other_refusals(arguments, cause):
    X[:4].to_csv("wide.csv")
    X.cov().to_csv("S.csv")
    (X * 1e200).to_csv("huge.csv")
    Path("indefinite.csv").write_text("1,2\n2,1\n")
    Path("bad.py").write_text("import splcm\n@splcm.method()\ndef bad(d, by): return by * d.S\n")
    assert cause in refusal(*arguments)


@pytest.mark.parametrize(
    ("file", "option", "used"),
    [
        ("missing_values.csv", "--drop-incomplete", "38 rows, 6 columns"),
        ("constant_column.csv", "--drop-constant", "40 rows, 5 columns"),
        ("typo_in_number.csv", "--drop=gamma", "40 rows, 5 columns"),
        ("already_a_covariance.csv", "--from-covariance=40", "40 rows, 6 columns"),
    ],
)
def test_the_option_that_a_refusal_offers_works(file, option, used):
    assert option.partition("=")[0] in refusal(INPUTS / "refused" / file)
    assert used in run("fit", INPUTS / "refused" / file, option, *SPLCM).stderr


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_written_to_and_not_replaced():
    os.mkfifo("pipe")
    with os.fdopen(os.open("pipe", os.O_RDONLY | os.O_NONBLOCK), encoding="utf-8") as pipe:
        run("fit", CLEAN, "--method", "sample", "--out", "pipe")
        assert pipe.readline().startswith(",alpha,beta")
    assert Path("pipe").is_fifo()


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
@pytest.mark.parametrize(
    ("command", "option", "suffix"),
    [
        *(("fit", name, "csv") for name in ["--out", "--edges", "--loadings", "--sparse-part"]),
        *(("fit", name, "png") for name in ["--heatmap", "--tuning-plot"]),
        ("pairs", "--out", "csv"),
        ("pairs", "--network", "png"),
    ],
)
def test_no_output_overwrites_an_input(command, option, suffix, link):
    (source := Path(f"input.{suffix}")).write_bytes(content := CLEAN.read_bytes())
    target = f"link.{suffix}" if link else source
    if link:
        link(source, target)
    uses = [[source]]
    if command == "fit":
        uses += [[CLEAN, "--plugin", source], [CLEAN, "--set", f"penalty_factor=@{source}"]]
    for use in uses:
        result = run(command, *use, *["--method=splcm_cv"] * (command == "fit"), option, target)
        assert result.exit_code == 1 and "that file is also the" in result.stderr
    with source.open() as file, pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "stdin", file)
        with pytest.raises(click.ClickException, match="that file is also the data"):
            main([command, "-", option, str(target)], standalone_mode=False)
    assert source.read_bytes() == content


def test_a_long_fit_shows_progress_on_a_terminal_only(monkeypatch):
    monkeypatch.setattr("splcm.cli.summary.PATIENCE", 0)
    assert "candidates" not in run("fit", CLEAN, *SPLCM).stderr
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    main(["fit", str(CLEAN), *SPLCM, "--out", "out.csv"], standalone_mode=False)
    assert "candidates" in terminal.getvalue()


def test_methods_are_listed_with_oracles_apart():
    usable, oracles = run("methods").stdout.split("Oracles")
    assert all(f"  {name} " in usable for name in USABLE)
    assert "splcm_oracle" in oracles


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "unneeded"),
    [(["--help"], {"numpy"}), (["fit", str(CLEAN), *SPLCM], {"pandas", "matplotlib", "sklearn"})],
)
def test_start_up_imports_only_what_is_needed(arguments, unneeded):
    code = "import sys, splcm.cli as c; c.main(standalone_mode=False); print(*sys.modules)"
    # The locale shows that names are written as UTF-8 wherever the command runs.
    environment = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    output = subprocess.check_output([sys.executable, "-c", code, *arguments], env=environment)
    assert not unneeded & set(output.decode().splitlines()[-1].split())


def test_climes_edges_are_those_of_its_precision_matrix():
    options = "--method", "clime", "--set", "rho=0.3", "--matrix", "precision", "--edges", "e.csv"
    precision, edges = fitted(CLEAN, *options), pd.read_csv("e.csv")
    assert 0 < len(edges) == np.count_nonzero(np.triu(precision, 1)) < 15
    assert (edges["precision"] * edges["partial_correlation"] < 0).all()


def test_a_matrix_of_penalties_is_matched_by_name():
    factor = pd.DataFrame(1.0, X.columns[::-1], X.columns[::-1])
    factor.loc["beta", "gamma"] = factor.loc["gamma", "beta"] = np.inf
    factor.to_csv("factor.csv")
    assert fitted(CLEAN, *SPLCM).loc["beta", "gamma"] != 0
    assert fitted(CLEAN, "--set", "penalty_factor=@factor.csv").loc["beta", "gamma"] == 0


def test_a_total_among_the_columns_is_pointed_out():
    X.assign(total=X.sum(axis=1)).to_csv("total.csv", index=False)
    assert (
        "Warning: column 'total' is a linear combination" in run("fit", "total.csv", *SPLCM).stderr
    )
    assert "Warning" not in run("fit", CLEAN, *SPLCM).stderr


@pytest.mark.parametrize(
    ("file", "warning", "remedy"),
    [
        ("outlier_row.csv", "line 7 lies far outside", "--drop-row 7"),
        ("bootstrap_rows.csv", "17 of 43 rows repeat", "--drop-repeated"),
    ],
)
def test_the_remedy_in_a_warning_works(file, warning, remedy):
    before = run("fit", INPUTS / "fields" / file, "--method", "sample").stderr
    assert warning in before and remedy in before
    after = fitted(INPUTS / "fields" / file, *SPLCM, *remedy.split())
    assert np.mean(after != 0) < 0.2


def test_the_remedy_for_autocorrelation_works():
    file = INPUTS / "fields" / "bandpassed.csv"
    summary = run("fit", file, "--method", "sample").stderr
    assert "autocorrelated" in summary
    assert np.mean(fitted(file, *summary.split()[-4:]) != 0) < 0.2


def test_a_rounded_matrix_is_repaired():
    arguments = INPUTS / "fields" / "correlation_rounded_n20.csv", "--from-covariance", 20
    assert "Note: rounding left the matrix indefinite" in run("fit", *arguments).stderr
    repaired = fitted(*arguments, "--method", "sample")
    np.testing.assert_allclose(repaired, pd.read_csv(arguments[0], index_col=0), atol=2e-4)
    assert np.linalg.eigvalsh(repaired)[0] > -1e-12


@pytest.mark.slow
def test_the_factors_and_what_they_leave_are_written_and_drawn():
    outputs = (
        "--loadings L.csv --sparse-part P.csv --edges e.csv --heatmap h.png --tuning-plot t.svg"
    )
    covariance = fitted(CLEAN, "--set", "factors=2", "--set", "lam=0.3", *outputs.split())
    L, sparse = (pd.read_csv(name, index_col=0) for name in ("L.csv", "P.csv"))
    assert list(L.columns) == ["factor_1", "factor_2"] and list(L.index) == list(X.columns)
    np.testing.assert_allclose(L @ L.T + sparse, covariance)
    np.testing.assert_allclose(
        covariance, splcm.SparseLCMCV(2, lam=0.3).fit(X).covariance_, rtol=1e-6
    )
    edges = pd.read_csv("e.csv")
    assert len(edges) == np.count_nonzero(np.triu(sparse, 1)) > 0
    for prefix, matrix in ("", covariance), ("residual_", sparse):
        for _, edge in edges.iterrows():
            (a, b), (_, c) = matrix.loc[[*edge[:2]], [*edge[:2]]].to_numpy()
            assert edge[f"{prefix}covariance"] == pytest.approx(b)
            assert edge[f"{prefix}correlation"] == pytest.approx(b / np.sqrt(a * c))
    assert Path("h.png").stat().st_size and Path("t.svg").stat().st_size


def test_incomplete_rows_are_kept_on_request():
    gappy = X.mask(np.random.default_rng(0).random(X.shape) < 0.1)
    gappy.to_csv("gappy.csv", index=False)
    assert "--keep-incomplete" in refusal("gappy.csv")
    expected = splcm.SparseLCMCV(allow_missing=True).fit(gappy).covariance_
    np.testing.assert_allclose(fitted("gappy.csv", "--keep-incomplete"), expected, rtol=1e-6)
    assert "splcm_cv" in refusal("gappy.csv", "--keep-incomplete", "--method", "soft")


def test_a_robust_fit_names_the_rows_that_it_weights_down():
    X.mul(np.where(X.index == 5, 100, 1), axis=0).to_csv("wild.csv", index=False)
    assert "--set robust=true" in run("fit", "wild.csv", *SPLCM, "--as-is").stderr
    summary = run("fit", "wild.csv", "--set", "robust=true").stderr
    assert "the least at line 7" in summary and "Warning" not in summary


def test_an_effective_n_is_for_the_methods_that_bic_tunes():
    expected = splcm.SparseLCM(effective_n=15).fit(X).covariance_
    np.testing.assert_allclose(fitted(CLEAN, "--effective-n", 15), expected, rtol=1e-6)
    assert "BIC" in refusal(CLEAN, "--effective-n", 15, "--method", "soft")
    assert "40 rows" in refusal(CLEAN, "--effective-n", 41)


def test_a_poor_fit_names_its_remedy():
    rng = np.random.default_rng(0)
    pd.DataFrame(rng.normal(size=(150, 12)) + rng.normal(size=(150, 1))).add_prefix("v").to_csv(
        "dense.csv", index=False
    )
    assert "not sparse; --method stacked" in run("fit", "dense.csv", *SPLCM).stderr


def test_a_partial_correlation_is_that_of_the_residuals():
    centred = (X - X.mean()).to_numpy()
    residuals = centred[:, :2] - centred[:, 2:] @ np.linalg.lstsq(centred[:, 2:], centred[:, :2])[0]
    partial = fitted(CLEAN, "--method", "sample", "--matrix", "partial-correlation")
    np.testing.assert_allclose(partial.iloc[:2, :2], np.corrcoef(residuals.T))


def test_the_heatmap_keeps_a_reverse_keyed_item_with_its_scale():
    loadings = np.array([[1, 0], [0, 1], [-1, 0], [0, 1], [1, 0], [0, -1]])
    R = 0.6 * loadings @ loadings.T + 0.4 * np.eye(6)
    axes = clustered_heatmap(R, list("ababab"), "").axes[0]
    assert "".join(tick.get_text() for tick in axes.get_xticklabels()) in ("aaabbb", "bbbaaa")
