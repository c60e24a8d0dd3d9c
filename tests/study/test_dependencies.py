"""What counts as a change of code. tests/workflow/test_staleness.py has the routes to it."""

from dataclasses import replace
from pathlib import Path

import pytest

from splcm.study.asking.resolve import resolve
from splcm.study.reusing import signatures, trace
from splcm.study.reusing.ledger import Ledger
from splcm.study.reusing.retries import Conditions
from splcm.study.reusing.signatures import essence, signature

PLUGIN = '''
import splcm

SOURCE = "A book"

@splcm.method(label="One", citation=SOURCE)
def one(data):
    """Doubles."""
    return 2 * two(data)  # twice

@splcm.method
def two(data):
    return data.S + helper()

def helper():
    return 1

def unused():
    return 7

@register
def registered():
    return 8

@splcm.metric()
def three(estimate, truth):
    return 3 * unused()

if __name__ == "__main__":
    pass
'''


@pytest.mark.parametrize(
    ("old", "new", "matters"),
    [
        ('label="One"', 'label="Uno", sparse=False', False),
        ("A book", "A paper", False),
        ("Doubles.", "Twice as much.", False),
        ("  # twice", "\n", False),
        ("3 * unused", "4 * unused", False),
        ("return 7", "return 70", False),
        ("return 8", "return 80", True),
        ("return 1", "return 10", True),
        ("2 * two", "5 * two", True),
        ("data.S +", "data.S -", True),
        ('label="One"', "oracle=True", True),
    ],
)
def test_only_what_can_change_a_result_counts(old, new, matters):
    before, after = (essence(text.encode(), ["one"]) for text in (PLUGIN, PLUGIN.replace(old, new)))
    assert (before != after) == matters


@pytest.mark.parametrize("lookup", ["globals()[name]", "getattr(sys.modules[__name__], name)"])
def test_a_function_that_could_be_reached_by_a_computed_name_counts(lookup):
    text = PLUGIN.replace("helper()\n", f"{lookup}()\n", 1)
    assert essence(text.encode(), ["one"]) != essence(text.replace("7", "9").encode(), ["one"])


def test_work_is_current_unless_its_key_a_dependency_an_input_or_an_output_has_changed(tmp_path):
    files = used, given, output = [tmp_path / name for name in ("used", "given", "output")]
    for path in files:
        path.write_text("old")
    ledger = Ledger(tmp_path)
    lists = [ledger.store({f"file:{used}": signature(f"file:{used}")})]
    ledger.write_receipt("key", [output], [given], lists, conditions=["then"])
    assert not Ledger(tmp_path).is_current(output, "other")
    assert not Ledger(tmp_path).is_current(output, "key", conditions=["now"])
    for path in files:
        path.write_text("new")
        assert not Ledger(tmp_path).is_current(output, "key")
        path.write_text("old")
        assert Ledger(tmp_path).is_current(output, "key", conditions=["then", "now"])


def test_a_failure_stands_until_its_cause_may_be_gone(monkeypatch):
    study = resolve({"name": "any", "methods": ["sample"]})
    failures = [("timeout", "no result"), ("error", "ValueError"), ("error", "ModuleNotFoundError")]
    stored = [Conditions.now(study, "first run").of(*failure) for failure in failures]

    def standing(study, retry_all=False):
        return [each in Conditions.now(study, "next run", retry_all).standing for each in stored]

    assert standing(study) == [True, True, False]
    assert standing(study, retry_all=True) == standing(replace(study, timeout=1)) == [False] * 3
    monkeypatch.setenv("LICENCE_KEY", "now set")
    assert standing(study) == [True, False, False]


def test_jobs_share_the_digests_of_code_and_still_see_an_edit(tmp_path, monkeypatch):
    def in_a_new_job(source):
        (tmp_path / "mine.py").write_text(source)
        signatures._essence_digest.cache_clear()
        return signatures.signature("code:mine.py")

    monkeypatch.chdir(tmp_path)
    alone = in_a_new_job("x = 1")
    assert not signatures.WORKSPACE.exists()
    signatures.WORKSPACE.mkdir(parents=True)
    assert in_a_new_job("x = 1  # one") == in_a_new_job("x = 1") == alone != in_a_new_job("x = 2")
    monkeypatch.setattr(signatures, "essence", None)  # a second job does not parse the file
    assert in_a_new_job("x = 1") == alone


@pytest.mark.parametrize("has_conda_file", [False, True])
def test_software_counts_although_it_is_installed_in_a_cache(tmp_path, monkeypatch, has_conda_file):
    """Poetry, uvx and renv install under ~/.cache. A method's conda environment has its file."""
    place = tmp_path.resolve() / ".cache/environment"
    used = {
        "site-packages/theirs.py": "code",
        "site-packages/splcm/ours.py": "code",
        "R/glasso": "R package",
        "bin/solve": "run",
        "fonts.json": "own",
    }
    for name in [*used, "site-packages/theirs-1.0.dist-info/RECORD"]:
        (place / name).parent.mkdir(parents=True, exist_ok=True)
        (place / name).touch(0o755)
    monkeypatch.setenv("HOME", str(tmp_path.resolve()))
    monkeypatch.setattr(trace, "PACKAGE", place / "site-packages/splcm")
    monkeypatch.setattr(signatures, "ask_r", lambda: ["4.0", str(place / "R")])
    (tmp_path / "study").mkdir()
    monkeypatch.chdir(tmp_path / "study")
    following = trace.Trace({}, ignored=[place] if has_conda_file else [])
    lines = (f"{kind}\t\t{place / name}\n" for name, kind in used.items())
    Path(following.environment["SPLCM_JOURNAL"]).write_text("".join(lines))

    kinds = {item.partition(":")[0] for item in following.dependencies()} - {"python"}
    assert kinds == (set() if has_conda_file else {"package", "splcm", "R package", "program"})
