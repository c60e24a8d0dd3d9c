"""Layouts that look like a plain table, and are not."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from splcm.datafile import ReadOptions, read_matrix, read_table

AWKWARD = Path(__file__).parents[1] / "data" / "inputs" / "awkward"
LONG = pd.read_csv(AWKWARD / "long_format.csv")
PAIRS = pd.read_csv(AWKWARD / "pair_list.csv")
CORRELATIONS = pd.read_csv(AWKWARD / "pair_list.clean.csv", index_col=0)


@pytest.fixture
def read(tmp_path):
    def read(frame, reader=read_table, **options):
        frame.to_csv(tmp_path / "t.csv", index=frame.index.name is not None)
        return reader(tmp_path / "t.csv", ReadOptions(**options))

    return read


@pytest.mark.parametrize("name", ["energies.xvg", "joined_headers_blank.csv", "trailing_minus.csv"])
def test_a_file_gives_the_table_of_its_clean_copy(name):
    table, clean = read_table(AWKWARD / name), (AWKWARD / name).with_suffix(".clean.csv")
    assert table.columns == list(pd.read_csv(clean))
    np.testing.assert_array_equal(table.values, pd.read_csv(clean))


@pytest.mark.parametrize(
    "frame",
    [
        LONG,
        LONG.drop(columns="age"),
        LONG.sample(frac=0.9, random_state=0),
        LONG.assign(unit=LONG["measure"] + "g", limit=LONG["measure"].map(ord)),
        LONG.assign(error=LONG["value"] ** 0.5),
        LONG.rename(columns={"measure": "protein", "value": "level"}),
    ],
    ids=["plain", "values alone", "shuffled", "with units", "with errors", "other names"],
)
def test_long_format_is_refused_and_its_remedy_works(read, frame):
    with pytest.raises(ValueError, match="long format") as caught:
        read(frame)
    wide = eval("frame." + re.search(r"pivot_table\(.*\)", str(caught.value))[0])
    clean = pd.read_csv(AWKWARD / "long_format.clean.csv")[[*"wxyz"]]
    expected = clean.rename(index="s{}".format).loc[wide.index].where(wide.notna())
    np.testing.assert_array_equal(read(wide, keep_gaps=True).values, expected)


def test_visits_with_several_measurements_are_not_long_format(read):
    visits = LONG.set_axis(["subject", "age", "visit", "weight"], axis=1)
    assert read(visits.assign(pulse=visits["weight"] % 1)).values.shape == (120, 3)
    assert read(visits, columns=["age", "weight"]).values.shape == (120, 2)
    assert read(LONG, as_is=True).values.shape == (120, 2)


@pytest.mark.parametrize(
    "frame", [PAIRS, PAIRS.set_axis([*"ijxy"], axis=1), PAIRS[:6], PAIRS.drop(columns="p")]
)
def test_a_list_of_correlations_is_refused(read, frame):
    with pytest.raises(ValueError, match=r"list of correlations.*square table"):
        read(frame)


def test_a_list_of_correlations_can_be_fitted_as_a_square_table(read):
    square = PAIRS.pivot(index="var1", columns="var2", values="r")
    square = square.reindex(index=[*"abcde"], columns=[*"abcde"])
    np.testing.assert_array_equal(read(square, read_matrix).values, CORRELATIONS)


def test_a_matrix_among_other_statistics_is_refused_and_its_remedy_works():
    file = AWKWARD / "matrix_rowtype.csv"
    with pytest.raises(ValueError, match=r"correlation matrix.*--drop-row 2-8 --from-covariance N"):
        read_table(file)
    matrix = read_matrix(file, ReadOptions(drop_row=["2-8"]))
    assert matrix.columns == list(CORRELATIONS)
    np.testing.assert_array_equal(matrix.values, CORRELATIONS)
