"""The commands of docs/your-paper.md, run in order on the files that it shows."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import splcm

ROOT = Path(__file__).parents[2]
pytestmark = pytest.mark.slow


def blocks(language):
    page = (ROOT / "docs/your-paper.md").read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", page, flags=re.DOTALL)


def splcm_in(folder, *words):
    cores = ["--cores=1"] * (words[0] == "run")
    subprocess.run([sys.executable, "-m", "splcm", *words, *cores], cwd=folder, check=True)


@pytest.fixture(scope="module")
def paper(tmp_path_factory):
    """The folder after the last command. submitted.csv has the fits before the revision."""
    folder = shutil.copytree(
        ROOT / "examples/paper",
        tmp_path_factory.mktemp("own") / "paper",
        ignore=shutil.ignore_patterns("results", "figures", ".snakemake"),
    )
    first, *commands = (shlex.split(line) for block in blocks("sh") for line in block.splitlines())
    assert first == ["cd", "examples/paper"]
    for program, *words in commands:
        assert program == "splcm"
        if "revision.yaml" in words:
            shutil.copy(folder / "results/trimming/replicates.csv", folder / "submitted.csv")
        splcm_in(folder, *words)
    return folder


def test_the_first_fit_is_bad_for_the_reason_that_the_page_gives(paper, monkeypatch):
    assert (paper / "fit.png").read_bytes().startswith(b"\x89PNG")
    monkeypatch.chdir(paper)
    (code,) = (block for block in blocks("python") if "load_study" in block)
    exec(code, names := {})
    losses = [record["cv_loss"] for record in names["fit"].search]
    assert names["fit"].tuning == {"lam": 0.5} and losses == sorted(losses, reverse=True)


def test_its_own_metric_and_sweeps_reach_every_output(paper):
    results = paper / "results/trimming"
    fits = splcm.load_study(results).replicates
    wine, ar1 = (fits[fits.model == name] for name in ("wine", "ar1"))
    assert wine[["model.rho", "frobenius", "largest"]].isna().all(axis=None)
    assert wine.held_out.notna().any() and ar1.held_out.isna().all()

    where = "n == 60 and `model.rho` == 0.6 and `distribution.share` == 0.1"
    wide = ar1.query(where).pivot(index="replicate", columns="method", values="largest")
    cell = f"metric == 'largest' and method == 'trimmed' and {where}"
    (summary,) = pd.read_csv(results / "summary.csv").query(cell).itertuples()
    (paired,) = pd.read_csv(results / "paired.csv").query(cell).itertuples()
    assert (summary.model, summary.se) == ("ar1", pytest.approx(wide.trimmed.sem()))
    assert paired.difference == pytest.approx((wide.trimmed - wide.ledoit_wolf).mean())
    assert f"{summary.mean:.3f} ({summary.se:.3f})" in (results / "main.md").read_text("utf-8")
    page = (results / "report.html").read_text("utf-8")
    assert 'class="math" alt="\\gamma = 0.1"' in page and "Does trimming help" in page
    assert "failed:" not in page
    assert {path.stem for path in (paper / "figures/trimming").glob("*.pdf")} == {
        *("sweep_off_diagonal", "overview", "timings", "spectrum", "by_n", "worst_cases")
    }


def test_the_revision_adds_only_the_fits_that_it_asks_for(paper):
    before = pd.read_csv(paper / "submitted.csv", dtype=str)
    after = pd.read_csv(paper / "results/trimming/replicates.csv", dtype=str)
    keys = ["model_id", "n", "replicate", "method", "seconds"]  # a refit would take another time
    assert len(before[keys].merge(after[keys])) == len(before)
    counts = after.query("model == 'ar1'").groupby(["method", "n"])["replicate"].nunique()
    assert counts["trimmed"].to_dict() == {"30": 40, "60": 20, "240": 10}
    assert counts["soft"].to_dict() == {"60": 20}
    cost = pd.read_csv(paper / "results/trimming/cost.csv").query("Model == 'Wine'")
    chosen = after.query("model == 'wine' and method == 'soft'")["tuning"].str.extract(r"([\d.]+)")
    assert float(cost["lam: Soft"].item()) == pytest.approx(chosen[0].astype(float).median())


def test_a_new_table_or_figure_refits_nothing(paper, tmp_path):
    folder = shutil.copytree(paper, tmp_path / "copy")
    before = (folder / "results/draft/replicates.csv").read_bytes()
    with (folder / "draft.yaml").open("a") as file:
        file.write("figures: [zeros, roc_paper]\ntables: [{name: time, metrics: [seconds]}]\n")
    splcm_in(folder, "run", "draft.yaml")
    assert (folder / "results/draft/replicates.csv").read_bytes() == before
    assert (folder / "figures/draft/zeros.pdf").exists()
    assert (folder / "results/draft/time.tex").exists()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_the_papers_latex_compiles(paper):
    assert r"$\gamma = 0.1$" in (paper / "results/trimming/main.tex").read_text(encoding="utf-8")
    (paper / "paper.tex").write_text(*blocks("latex"))
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    subprocess.run(command, cwd=paper, check=True, capture_output=True)
    assert r"\newlabel{tab:main}{{1}" in (paper / "paper.aux").read_text()


def test_a_new_value_of_a_sweep_runs_alone_and_a_table_refits_nothing(finished):
    def keys(scales, sizes):
        methods = [{"name": "noisy", "scale": {"sweep": scales}}, "knowing"]
        return {"methods": methods, "settings": [{"n": {"sweep": sizes}, "p": 10}]}

    finished.run(**keys([1, 2], [20]))
    finished.run(**keys([1, 2, 3], [20]))
    assert finished.calls() == {"noisy": 6}
    table = {"name": "mine", "metrics": ["kl"], "methods": ["noisy"]}
    finished.run(target="results/small/mine.tex", tables=[table], **keys([1, 2, 3], [20]))
    assert finished.calls() == {}

    fits = splcm.load_study(finished.folder / "results/small").replicates
    assert fits.query("method == 'knowing'")["method.scale"].isna().all()
    assert len(pd.read_csv(finished.folder / "results/small/mine.csv")) == 3
    paired = pd.read_csv(finished.folder / "results/small/paired.csv")
    assert set(paired["reference"]) == {"noisy"} and set(paired["reference.scale"]) == {1}
