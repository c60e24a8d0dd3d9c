from dataclasses import replace
from pathlib import Path

import pytest
import synthetic
from click.testing import CliRunner

from tools.publish import main


def swept_results():
    losses = {("a", "bic"): 2.0, ("a", "cv"): 6.0, ("b", "bic"): 4.0, ("b", "cv"): 1.0}
    methods = [synthetic.method(name, point={"method.tune": by}) for name, by in losses]
    plain = synthetic.results(synthetic.study([method.id for method in methods]))
    fits = plain.replicates.assign(model_id="hub", method_id=plain.replicates["method"])
    fits["kl"] = fits["method"].map(
        {m.id: x for m, x in zip(methods, losses.values(), strict=True)}
    )
    fits["method"] = fits["method"].str[0]
    study = synthetic.study(methods, reference="a@tune=bic")
    return replace(plain, study=study, replicates=fits)


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    root = tmp_path_factory.mktemp("repository")
    for name, seed in ("paper", 1), ("other", 2):
        study = synthetic.study(seed=seed, settings=[(100, 50), (100, 100)])
        results = synthetic.change(synthetic.results(study), "method == 'splcm'", off_diagonal=2.07)
        results = synthetic.change(results, "method == 'soft' and p == 50", off_diagonal=2.07)
        results = synthetic.change(results, "method == 'soft' and p == 100", off_diagonal=8.28)
        results = synthetic.change(results, "n > 0", seconds=1.0)
        results = synthetic.change(results, "method == 'soft' and p == 100", seconds=3.0)
        results = synthetic.change(results, "method == 'soft'", operator=3.0 + seed)
        synthetic.write(results, root / "results" / name)
    synthetic.write(swept_results(), root / "results/tuned")
    (root / "results/speed.md").write_text("Fast \\1.\n")
    (root / "figures/paper").mkdir(parents=True)
    (root / "figures/paper/roc.png").write_bytes(b"picture")
    (root / "docs").mkdir()
    return root


@pytest.fixture
def publish(root, monkeypatch):
    monkeypatch.chdir(root)

    def run(text):
        page = Path("docs/page.md")
        page.write_text(text, encoding="utf-8")
        result = CliRunner().invoke(main, [str(page)], catch_exceptions=False)
        return result, page.read_text(encoding="utf-8")

    return run


def block(call):
    return f"Before.\n<!-- BEGIN {call} -->\nold\n<!-- END {call.split()[0]} -->\nAfter.\n"


@pytest.mark.parametrize(
    ("call", "expected"),
    [
        ("side-by-side paper other operator", "| soft | 2.68 / 4.00 / 5.00 (+25.0%) |"),
        ("changes paper other", "| +25.0% |"),
        ("claims paper other", "| Claim | Metric | paper | other |"),
        (
            "published-misses",
            "| splcm | hub | 100 × 100 | Off-diagonal error | 2.07 | 7.05 | 0.29 |",
        ),
        ("published-near", "| splcm | 1 of 6 | 0.29 |"),
        ("beside-published paper operator", "| soft | 4.00 / 2.68 |"),
        ("by-sweep tuned kl", "| a | **1.00** | 3.00 |\n| b | 2.00 | **0.50** |"),
        ("output speed.md", "```text\nFast"),
        ("seeds paper other", "\n| 2 | "),
        ("agreement-by-method", "\n| All | "),
        ("claims", "| The oracle beats Soft | Frobenius error | holds in 2 of 2 |"),
        ("ranks other", "| soft | **1** | 2 | 2.00 |"),
        ("ratios paper off_diagonal", "| soft | 4.00<sup>"),
        ("include speed.md", "-->\n\nFast \\1.\n\n<!--"),
        ("figure paper roc 'ROC curves'", "![ROC curves](figures/paper_roc.png)"),
    ],
)
def test_a_block_is_filled(publish, call, expected):
    result, text = publish(block(call))
    assert result.exit_code == 0, result.output
    assert expected in text
    assert "\nold\n" not in text
    assert text.startswith("Before.\n") and text.endswith("\nAfter.\n")
    assert publish(text)[1] == text


def test_a_figure_is_copied(publish):
    publish(block("figure paper roc curves"))
    assert Path("docs/figures/paper_roc.png").read_bytes() == b"picture"


def test_the_headline_stays_in_its_sentence(publish):
    _, text = publish("So <!-- BEGIN headline --><!-- END headline --> agree.\n")
    assert " of 36 " in text and text.count("\n") == 1


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (block("table9"), "no such block"),
        (block("ratios paper"), "missing a required argument"),
        (block("ratios paper frob"), "the metric frob"),
        (block("ratios paper kl methods=soft"), "the reference splcm"),
        (block("ranks paper methods=nobody"), "the method nobody"),
        ("<!-- BEGIN include speed.md -->\nProse.\n" + block("include absent.md"), "no END"),
    ],
)
def test_a_bad_block_is_reported_and_kept(publish, text, cause):
    result, after = publish(text)
    assert (result.exit_code, after) == (1, text)
    assert cause in result.output


@pytest.mark.parametrize(
    "call", ["ranks gone", "claims paper gone", "figure gone roc x", "include x"]
)
def test_a_block_without_its_results_is_kept_and_named(publish, call):
    result, after = publish(block(call) + block("include speed.md"))
    assert result.exit_code == 0
    assert after.startswith(block(call)) and "Fast" in after
    assert f"'{call}' is left as it is" in result.output
