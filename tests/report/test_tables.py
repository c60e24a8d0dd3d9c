import csv
import io
import re
import shutil
import subprocess

import numpy as np
import pytest
import synthetic

from splcm import registry
from splcm.analysis.findings import Findings
from splcm.report import ademp, cell_tables, escape
from splcm.report.table import listing, score, to_csv, to_latex, to_markdown
from splcm.study.asking.design import TableEntry
from splcm.study.asking.resolve import resolve
from splcm.text import with_math

AWKWARD = r"=[a]* <b>&amp; | $x^$ \input{x} 50% _λ_ #~ 中"


def shown(findings, name, column):
    """The cells of one column by method."""
    table = cell_tables.named(findings, name)
    index = [heading.title for heading in table.columns].index(column)
    return {cells[2].text: cells[index] for cells in map(list, table.rows)}


@pytest.fixture(scope="module")
def results():
    return synthetic.results(synthetic.study(["splcm_oracle", "sample", "soft", "splcm"]))


def test_the_best_is_bold_and_oracles_come_last(results):
    results = synthetic.change(results, "method == 'splcm_oracle'", operator=0.1)
    cells = shown(Findings(results), "table1", "Operator error: hub")
    assert list(cells) == ["sample", "soft", "splcm", "splcm_oracle"]
    assert [(name, cell.marks) for name, cell in cells.items() if cell.bold] == [("splcm", "")]


def test_a_lead_within_the_noise_is_marked(results):
    results = synthetic.change(results, "method == 'soft'", operator=1.0, tpr=1.0)
    results = synthetic.change(results, "method == 'splcm'", operator=1.1, tpr=1.0)
    results = synthetic.change(results, "method == 'splcm' and truth == 0", operator=0.5)
    findings = Findings(results)
    cells = shown(findings, "table1", "Operator error: hub")
    assert (cells["splcm"].bold, cells["splcm"].marks, cells["soft"].bold) == (True, "†", False)
    ties = shown(findings, "table2", "TPR: hub")
    assert {name: cell.marks for name, cell in ties.items()} == {
        "soft": "†",
        "splcm": "†",
        "splcm_oracle": "",
    }


def test_failed_unconverged_and_undefined_are_never_hidden(results):
    results = synthetic.change(results, "n > 0", fpr=np.nan)
    results = synthetic.change(results, "method == 'soft'", status="error")
    results = synthetic.change(results, "method == 'sample' and replicate < 2", status="timeout")
    results = synthetic.change(
        results, "method == 'sample' and replicate == 2", status="not_converged", kl=np.nan
    )
    findings = Findings(results)
    losses = shown(findings, "further_metrics", "Kullback–Leibler loss: hub")
    assert (losses["soft"].text, losses["soft"].marks) == ("failed", "f6")
    assert losses["sample"].marks == "f2 c1 u1"
    assert shown(findings, "table2", "FPR: hub")["splcm"].text == "undefined"
    table = cell_tables.named(findings, "further_metrics")
    for render in to_csv, to_markdown, to_latex:
        assert "f2 c1 u1" in render(table)
    assert "did not converge" in table.note


@pytest.fixture(scope="module")
def large():
    methods, models = [f"m{i}" for i in range(20)], [f"x{i}" for i in range(4)]
    study = synthetic.study(methods, models, settings=[(9, 5), (8, 5), (7, 5)], replicates=2)
    return cell_tables.named(Findings(synthetic.results(study)), "table1")


def test_a_large_table_has_one_caption_and_loses_no_cell(large):
    latex = to_latex(large)
    assert latex.count(r"\caption") == 1
    assert all(len(panel.columns) <= 12 for panel in large.panels())
    values = sorted(cell.text for row in large.rows for cell in list(row)[3:])
    assert len(values) == 20 * 4 * 3 * 3
    assert sorted(re.findall(r"\d+\.\d\d", latex)) == values


def test_methods_go_in_rows_or_in_columns():
    tables = [TableEntry(name=way, metrics=["kl"], methods_in=way) for way in ("rows", "columns")]
    study = synthetic.study(["soft", "splcm"], ["hub", "ma1"], tables=tuple(tables))
    findings = Findings(synthetic.results(study))
    rows, columns = (
        [line.split(",")[3:5] for line in to_csv(cell_tables.named(findings, t.name)).splitlines()]
        for t in tables
    )
    assert [[name.split()[-1] for name in table[0]] for table in (rows, columns)] == [
        ["hub", "ma1"],
        ["soft", "splcm"],
    ]
    assert np.array_equal(rows[1:], np.transpose(columns[1:]))


def test_a_metric_with_one_value_becomes_a_sentence(results):
    table, sentences = cell_tables.named(Findings(results), "further_metrics").without_constants()
    assert "Share positive definite is 1.000 throughout." in sentences
    assert [column.group for column in table.columns[3:]] == ["Kullback–Leibler loss"]


def test_precision_methods_have_rates_in_table_2():
    study = resolve(
        {"name": "s", "methods": ["clime", "graphical_lasso", "sample"], "models": ["hub"]}
    )
    cells = shown(Findings(synthetic.results(study)), "table2", "TPR: Hub")
    assert list(cells) == ["CLIME", "Graphical lasso"]


@pytest.mark.parametrize(
    ("value", "text"),
    [(12.345, "12.35"), (0.0123, "0.012"), (1.23e-7, "1.2e-07"), (0.0, "0.00"), (3e9, "3.00e+09")],
)
def test_errors_keep_two_digits_in_any_unit(value, text):
    assert score(value, synthetic.study().metrics[0]) == text


@pytest.fixture
def awkward():
    return listing(AWKWARD, [AWKWARD, "b"], [[AWKWARD, "-1.5"], ["[x]\ny", "2"]], text=1)


def test_text_stays_text_in_csv(awkward):
    lines = list(csv.reader(io.StringIO(to_csv(awkward))))
    assert lines == [[f"'{AWKWARD}", "b"], [f"'{AWKWARD}", "-1.5"], ["[x]\ny", "2"]]


def test_text_stays_text_in_markdown(awkward):
    markdown_it = pytest.importorskip("markdown_it")
    tokens = markdown_it.MarkdownIt().enable(["table", "strikethrough"]).parse(to_markdown(awkward))
    inline = [child for token in tokens for child in token.children or []]
    assert {child.type for child in inline} == {"text"}
    assert [child.content for child in inline] == [AWKWARD] * 2 + [
        "b",
        AWKWARD,
        "-1.5",
        "[x] y",
        "2",
    ]
    assert escape.markdown("splcm_mcp") == "splcm_mcp"


def test_only_a_marked_formula_is_mathematics():
    label = with_math(r"<b> 5% $\rho < 1$") + " $x$"
    assert escape.latex(label) == r"\ensuremath{<}b\ensuremath{>} 5\% $\rho < 1$ \$x\$"
    assert escape.markdown(label) == r"&lt;b&gt; 5% $\rho \lt  1$ \$x\$"
    assert escape.mathtext(label) == r"<b> 5% $\rho < 1$ \$x\$"
    page = escape.html(label)
    assert page.startswith('&lt;b&gt; 5% <img class="math" alt="\\rho &lt; 1"')
    assert page.endswith("> $x$")


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("packages", ["booktabs", "booktabs,graphicx"])
def test_latex_compiles_with_users_text_and_all_of_ours(awkward, large, packages, tmp_path):
    kinds = registry.Method, registry.Model, registry.Distribution, registry.Metric
    ours = [each for kind in kinds for each in registry.Catalogue().all(kind).values()]
    texts = [f"{x.label} {x.summary} {getattr(x, 'citation', '')}" for x in ours]
    account = ademp.to_latex([("Aims", f"{AWKWARD} Größe é ñ † ≈ ≠ × …", texts)])
    body = to_latex(awkward) + to_latex(large) + account
    (tmp_path / "t.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{{packages}}}"
        rf"\begin{{document}}\listoftables{body}\end{{document}}",
        encoding="ascii",
    )
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "-draftmode", "t.tex"]
    for _ in range(2):  # the second run reads the captions back
        run = subprocess.run(
            command, cwd=tmp_path, capture_output=True, text=True, errors="replace"
        )
        assert run.returncode == 0, run.stdout
    assert "Float too large" not in run.stdout and "Overfull \\vbox" not in run.stdout
