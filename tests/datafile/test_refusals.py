"""A table that cannot be used is refused with the cause and the place."""

import gc
from pathlib import Path

import pytest

from splcm.datafile import MAX_VARIABLES, ReadOptions, read_matrix, read_table

INPUTS = Path(__file__).parents[1] / "data" / "inputs"
TEXT = (INPUTS / "clean.csv").read_text(encoding="utf-8")
HEADER, BODY = TEXT.split("\n", 1)
FIRST_ROW = BODY.splitlines()[0]
COMMAS = TEXT.replace(",", ";").replace(".", ",")

FILES = {
    "already_a_covariance.csv": "covariance or correlation matrix.*--from-covariance N",
    "constant_column.csv": "column 'delta': constant.*--drop-constant",
    "cut_short.csv": "line 41 is cut short: it has 3 of 6 values",
    "missing_values.csv": "line 5, column 'beta'.*missing.*--drop-incomplete.*2 of 40",
    "one_row.csv": "too few rows: found 1",
    "typo_in_number.csv": "line 13, column 'gamma': '1O.25' is not a number",
}
CONTENTS = {
    "empty": ("\n", "empty"),
    "header only": (HEADER, "no rows of numbers"),
    "one column": ("a\n1.5\n2.5\n3.5\n", "at least 2 variables"),
    "typo in the first row": (TEXT.replace("9.571", "9.57l"), "line 2, column 'alpha'"),
    "typo and no header": (BODY.replace("9.571", "9.57l"), "line 1, column 'V1'"),
    "typo in one of two columns": ("a,b\nl.5,2.5\n1.5,3.5\n2.5,1\n4,2\n", "line 2, column 'a'"),
    "mostly typos": ("a,b,c\n1,2,x\n2,5,y\n4,3,1.5\n3,3,z\n", "line 2, column 'c'"),
    "units in cells": ("a,b,c\n1,2,1.5 kg\n2,5,2 kg\n4,3,3 kg\n", "'1.5 kg' is not a number"),
    "point among commas": (COMMAS.replace("9,571", "9.571"), "line 2, column 'alpha': '9.571'"),
    "comma among points": (TEXT.replace("10.84,", '"10,84",'), "line 2.*decimal mark"),
    "decimals or thousands": ("a;b\n1,234;5\n7;8\n9;1\n", "line 2, column 'a'.*--decimal"),
    "infinite": (TEXT.replace("9.571", "-Inf"), "line 2, column 'alpha': the value is infinite"),
    "first row missing": (f"{HEADER}\nNA,NA,NA,NA,NA,NA\n{BODY}", "line 2.*missing"),
    "first row short": (f"{HEADER}\n1.5,2.5\n{BODY}", "line 2 is cut short"),
    "last row short": ("id,a,b\ns1,1,2\ns2,3,5\ns3,4,1\ns4", "line 5 is cut short"),
    "long row": (TEXT.replace("9.571", "9,571"), "line 2 has 7 values"),
    "long row and no header": (BODY.replace("10.146", "10,146"), "line 2 has 7 values"),
    "name left out": (TEXT.replace(",zeta", ""), "line 1 has 5 names.*6 values"),
    "space in a name": (TEXT.replace(",", " ").replace("beta", "be ta"), "7 names.*6 values"),
    "open quote": (f'{HEADER},note\n{FIRST_ROW},"oops\n{BODY}', "line 2: a quotation mark"),
    "two tables": (TEXT + TEXT.replace("beta", "b"), "line 42, column 'alpha'"),
    "two orders": (
        f"{TEXT}\n{TEXT.replace('alpha,beta', 'beta,alpha')}",
        "line 43 starts a second",
    ),
    "a column more": (f"{TEXT}\n{HEADER},note\n{BODY}", "line 43 starts a second table"),
    "two places for a minus": ("a,b\n1.5-,2\n-2.5,3\n4,1\n", "'1.5-' is not.*a sign or"),
    "thousands as a letter": ("a,b\n1.5k,2\n25,3\n4,1\n", "'1.5k' is not.*a multiplier"),
    "binary": (bytes(range(256)), "neither text nor a binary table"),
    "cut workbook": ((INPUTS / "same/workbook.xlsx").read_bytes()[:999], "not a readable xlsx"),
    "cut gzip": (b"\x1f\x8b\x08", "not a readable gzip"),
}


def refusal(path, content, message, reader=read_table, **options):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    with pytest.raises(ValueError, match=message) as caught:
        reader(path, ReadOptions(**options))
    assert str(caught.value).startswith(str(path))
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize("file", sorted((INPUTS / "refused").iterdir()), ids=lambda file: file.name)
def test_example_files(tmp_path, file):
    refusal(tmp_path / "t.csv", file.read_bytes(), FILES[file.name])


@pytest.mark.parametrize("fault", CONTENTS)
def test_other_faults(tmp_path, fault):
    refusal(tmp_path / "t.csv", *CONTENTS[fault])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"drop": ["alfa"]}, "--drop names 'alfa'.*'alpha'"),
        ({"keep": ["omega"]}, "--keep names 'omega'"),
        ({"encoding": "klingon"}, "no encoding called 'klingon'"),
        ({"encoding": "ascii"}, "byte 26 is not valid ascii"),
        ({"sheet": "two"}, "has no sheets"),
    ],
)
def test_wrong_options(tmp_path, options, message):
    refusal(tmp_path / "t.csv", TEXT, message, **options)


def test_too_many_variables(tmp_path):
    rows = "".join(f"g{i},{i}.5,0.25,1.75\n" for i in range(MAX_VARIABLES + 1))
    message = "20,001 variables are more than the limit of 20,000"
    refusal(tmp_path / "t.csv", f"gene,a,b,c\n{rows}", message, transpose=True)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TEXT, "not square: it has 40 rows and 6 columns"),
        (",a,b\na,1,0.5\nb,0.4,1\n", "not symmetric: line 2, column 'b' holds 0.5"),
        (",a,b\na,1,NA\nb,NA,1\n", "line 2, column 'b': the value is missing"),
    ],
)
def test_faulty_matrices(tmp_path, content, message):
    refusal(tmp_path / "t.csv", content, message, read_matrix)


@pytest.mark.parametrize("enabled", [True, False])
def test_a_refusal_leaves_the_garbage_collector_as_it_was(enabled):
    if not enabled:
        gc.disable()
    try:
        with pytest.raises(ValueError, match="too few rows"):
            read_table(INPUTS / "refused" / "one_row.csv")
        assert gc.isenabled() == enabled
    finally:
        gc.enable()
