import pytest

from splcm.text import csv_cell


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-x", "@SUM(A1)", " =1", "\tx", "-1+1"])
def test_a_formula_is_defused(text):
    assert csv_cell(text) == f"'{text}"


@pytest.mark.parametrize("text", ["", "SpLCM", "a=b", "-1.5", "+2e-3", "'quoted"])
def test_plain_text_and_numbers_are_left_alone(text):
    assert csv_cell(text) == text
