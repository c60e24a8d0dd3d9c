import pytest

from splcm.text import csv_cell, printable, without_folders


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-x", "@SUM(A1)", " =1", "\tx", "-1+1"])
def test_a_formula_is_defused(text):
    assert csv_cell(text) == f"'{text}"


@pytest.mark.parametrize("text", ["", "SpLCM", "a=b", "-1.5", "+2e-3", "'quoted"])
def test_plain_text_and_numbers_are_left_alone(text):
    assert csv_cell(text) == text


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("/home/ann/my data/x.csv", "…/x.csv"),
        ("No such file: '/home/ann/my data/x.csv'", "No such file: '…/x.csv'"),
        ("/usr/bin/octave --path=/opt/a /home/ann/m.m", "…/octave --path=…/a …/m.m"),
        ("data/x.csv, 1 / 2 / 3, and https://example.org/a/b", None),
    ],
)
def test_an_absolute_path_loses_its_folders(text, shown):
    assert without_folders(text) == (shown or text)


def test_control_characters_are_spelt_out():
    assert printable("a\x1b[2J\x9b\r\u202eé\n") == "a\\x1b[2J\\x9b\\r\\u202eé\n"
