import subprocess
import sys

import pytest

from splcm import registry
from splcm.study.fingerprint import Code

PLUGIN = '''
import splcm
import beside

SOURCE = "A book"

@splcm.method(label="One", citation=SOURCE)
def one(data):
    """Doubles."""
    return 2 * two(data)  # twice

@splcm.method
def two(data):
    return data.S + beside.SHIFT

@splcm.method()
def three(data):
    return 3 * data.S
'''


@pytest.fixture
def code(tmp_path):
    def write(text, beside="SHIFT = 0"):
        (tmp_path / "beside.py").write_text(beside)
        (tmp_path / "mine.py").write_text(text)
        return Code(str(tmp_path / "mine.py"), "one")

    return write


@pytest.mark.parametrize(
    ("old", "new", "matters"),
    [
        ('label="One"', 'label="Uno", sparse=False', False),
        ("A book", "A paper", False),
        ("Doubles.", "Twice as much.", False),
        ("  # twice", "\n", False),
        ("3 * data.S", "4 * data.S", False),
        ("2 * two", "5 * two", True),
        ("data.S +", "data.S -", True),
        ('label="One"', "oracle=True", True),
    ],
)
def test_only_what_can_change_a_result_counts(code, old, new, matters):
    assert (code(PLUGIN).fingerprint() != code(PLUGIN.replace(old, new)).fingerprint()) == matters


def test_a_file_beside_the_plugin_counts(code, tmp_path_factory, monkeypatch):
    elsewhere = tmp_path_factory.mktemp("another_plugin")
    (elsewhere / "beside.py").write_text("")
    monkeypatch.syspath_prepend(elsewhere)
    assert code(PLUGIN).fingerprint() != code(PLUGIN, "SHIFT = 1").fingerprint()


@pytest.mark.parametrize(
    "text",
    [
        "import splcm\ndef one(data): return splcm.clime(data.S, 0.1)",
        "import splcm as s\ndef one(data): return s.clime(data.S, 0.1)",
        "def one(data):\n    from splcm import clime",
        "from splcm.solvers import clime",
        "import splcm.solvers.clime",
    ],
)
def test_a_solver_counts_however_it_is_reached(code, text):
    modules = code(text).sources
    assert {"splcm.solvers.clime", "splcm.solvers.kernels"} <= modules.keys()
    assert "splcm.solvers.sparse_lcm" not in modules


def test_a_computed_public_name_could_be_any(code):
    assert "splcm.solvers.clime" in code("import splcm\nf = getattr(splcm, NAME)").sources


def test_other_packages_count_by_version(code):
    assert code("import os, scipy.linalg, not_installed").packages == {"scipy"}
    assert Code("sklearn.covariance._shrunk_covariance", "sklearn.covariance.OAS").sources == {}


def test_an_r_file_counts_with_those_it_sources(tmp_path):
    (tmp_path / "f.R").write_text('source("shared.R")')
    hashes = set()
    for text in ("k <- 1", "k <- 2"):
        (tmp_path / "shared.R").write_text(text)
        hashes.add(Code(str(tmp_path / "f.R"), "f").fingerprint())
    assert len(hashes) == 2


def test_a_method_covers_the_modules_that_python_loads_for_it():
    origin = registry.methods()["splcm"].origin
    script = f"import sys, {origin}; print(*(m for m in sys.modules if m.startswith('splcm')))"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    covered = Code(origin, "splcm").sources.keys()
    assert set(loaded) <= covered
    assert not any(module.startswith(("splcm.report", "splcm.study")) for module in covered)
