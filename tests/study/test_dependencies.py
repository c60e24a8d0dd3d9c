"""What counts as a change of code. tests/workflow/test_staleness.py has the routes to it."""

import pytest

from splcm.study.dependencies.ledger import Ledger
from splcm.study.dependencies.signatures import signature
from splcm.study.dependencies.syntax import essence
from splcm.study.fitting.early_stop import EarlyStop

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


def test_a_token_changes_once_for_each_change(tmp_path):
    (file := tmp_path / "input").write_text("old")
    item, ledger = f"file:{file}", Ledger(tmp_path)
    first = ledger.token("out", "job")
    ledger.write_receipt("out", "job", first, [ledger.store({item: signature(item)})])
    assert Ledger(tmp_path).token("out", "job") == first != Ledger(tmp_path).token("out", "other")

    file.write_text("new")
    assert Ledger(tmp_path).token("out", "job") != first
    with pytest.raises(ValueError, match="input was edited during the run"):
        Ledger(tmp_path).require_current([("out", "job")])


@pytest.mark.parametrize(
    ("models", "messages", "stops"),
    [
        (2, "aaaaa", True),
        (2, "aaaab", False),
        (2, "aaaa ", False),
        (7, "aaaaaa ", False),
        (7, "aaaaaaa", True),
    ],
)
def test_a_method_is_given_up_only_if_all_its_first_fits_fail_alike(models, messages, stops):
    early_stop = EarlyStop(models)
    for index, message in enumerate(messages):
        assert not early_stop.reason_to_skip(index)
        early_stop.note(index, {"status": "ok" if message == " " else "error", "message": message})
    assert bool(early_stop.reason_to_skip(len(messages))) == stops
