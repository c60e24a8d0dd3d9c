from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from splcm import registry
from splcm.cli import main
from splcm.registry.sklearn_method import estimator_method
from splcm.study.checking import contract

EXAMPLES = Path(__file__).parents[2] / "examples"
BUILT_IN = [item for kind in registry.KINDS for item in registry.Catalogue().all(kind).values()]
REQUIRED = {"fixed": {"sigma": np.eye(20)}}


def check(path, timeout=600):
    return CliRunner().invoke(main, ["check", str(path), f"--timeout={timeout}"])


@pytest.mark.slow
@pytest.mark.parametrize("definition", BUILT_IN, ids=lambda definition: definition.name)
def test_every_built_in_keeps_the_contract(definition):
    contract.check(definition, REQUIRED.get(definition.name, {}))


def test_a_scikit_learn_estimator_keeps_the_contract():
    contract.check(estimator_method("sklearn.covariance.OAS"), {})


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(EXAMPLES.rglob("*.py")), ids=lambda path: path.name)
def test_the_examples_pass(path):
    result = check(path)
    assert result.exit_code == 0, result.output


BROKEN = [
    ("method", "return data.S[1:]", "expected shape (20, 20), got (19, 20)"),
    ("method", "return data.S * np.nan", "NaN"),
    ("method", "return np.triu(data.S)", "not symmetric"),
    ("method", "return data.S + 0j", "real numbers"),
    ("method", "pass", "got NoneType"),
    ("method", "return data.S * np.random.default_rng().random()", "same seed"),
    ("method", "data.Y[0] = 0; return data.S", "changes its input"),
    ("method", "return data.truth", "(line 4; n = 40, p = 20; only a method with oracle"),
    ("method", "return data.S, 0.1", "splcm.Fit(matrix"),
    ("method", "return data.S if data.n > data.p else 1 / 0", "(line 4; n = 15, p = 20)"),
    ("method", "return splcm.Fit(data.S, path=[data.Y])", "expected shape"),
    ("distribution", "return data", "shape (40, 20), not float64 of shape (20, 20)"),
    ("distribution", "return np.full((rng, len(data)), np.nan)", "NaN"),
    ("distribution", "return np.random.default_rng().random((rng, 20))", "same seed"),
    ("metric", "return data - rng", "expected one number or None"),
    ("metric", "return np.random.default_rng().random()", "two scores"),
    ("model", "return np.ones((data, data))", "not positive definite"),
    ("model", "return np.eye(data) + np.random.default_rng().random()", "same seed"),
    ("distribution", "np.random.seed(1); return np.random.randn(rng, 20)", "copies of each other"),
    ("model", "__import__('os').abort()", "SIGABRT"),
]


@pytest.fixture(scope="module")
def verdicts(tmp_path_factory):
    """The lines that one run of `splcm check` prints for a file with every broken plug-in."""
    path = tmp_path_factory.mktemp("broken") / "mine.py"
    functions = (
        f"@splcm.{kind}\ndef f{index}(data, rng=0, _=0):\n    {body}\n"
        for index, (kind, body, _) in enumerate(BROKEN)
    )
    path.write_text("import numpy as np, splcm\n" + "".join(functions))
    result = check(path)
    assert result.exit_code == 1
    return result.output.splitlines()


@pytest.mark.slow
@pytest.mark.parametrize("index", range(len(BROKEN)))
def test_check_names_the_broken_promise(verdicts, index):
    (line,) = (line for line in verdicts if line.startswith(f"FAILED  f{index}: "))
    assert BROKEN[index][2].replace("line 4", f"line {4 + 3 * index}") in line


@pytest.mark.slow
def test_a_plug_in_of_any_kind_that_loops_is_stopped_and_named(tmp_path):
    kinds = ("method", "model", "distribution", "metric")
    loops = (f"@splcm.{k}\ndef {k}(a, b=0, c=0):\n    while True: pass\n" for k in kinds)
    (tmp_path / "mine.py").write_text("import splcm\n" + "".join(loops))
    lines = check(tmp_path / "mine.py", timeout=1).output.splitlines()
    assert [line.partition(";")[0] for line in lines] == [
        f"FAILED  {kind}: no result after 1 seconds" for kind in kinds
    ]
    (tmp_path / "mine.py").write_text("while True: pass")
    assert "mine.py: no result after 1 seconds" in check(tmp_path / "mine.py", timeout=1).output


@pytest.mark.slow
def test_a_contributor_can_check_a_built_in_file():
    assert check(EXAMPLES.parent / "src/splcm/methods/sample.py").output == "ok      sample\n"


@pytest.mark.slow
def test_a_name_that_replaces_a_built_in_one_gets_a_note(tmp_path):
    (tmp_path / "mine.py").write_text("import splcm\n@splcm.method\ndef soft(data): return data.S")
    assert "not the built-in one" in check(tmp_path / "mine.py").output


@pytest.mark.slow
def test_a_file_that_declares_nothing_does_not_pass(tmp_path):
    (tmp_path / "mine.py").write_text("def forgot(data): return data.S")
    result = check(tmp_path / "mine.py")
    assert result.exit_code == 1
    assert "no function marked" in result.output
