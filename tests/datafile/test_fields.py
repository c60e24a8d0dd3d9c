"""The files of genomics, finance and psychology give the right numbers, or name the remedy."""

import io
import lzma
import pickle
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata
from scipy.io import savemat

from splcm.datafile import ReadOptions, read_matrix, read_table

INPUTS = Path(__file__).parents[1] / "data" / "inputs"
FIELDS = INPUTS / "fields"
CLEAN = pd.read_csv(INPUTS / "clean.csv").set_axis(list("abcdef"), axis=1)
PRINTED = np.array(
    [
        [1, 0.48, -0.09, -0.07, 0.06],
        [0.48, 1, 0.42, -0.03, 0.11],
        [-0.09, 0.42, 1, 0.55, 0.08],
        [-0.07, -0.03, 0.55, 1, 0.5],
        [0.06, 0.11, 0.08, 0.5, 1],
    ]
)


def field(name, **options):
    return read_table(FIELDS / name, ReadOptions(**options))


@pytest.fixture
def text(tmp_path):
    def text(content, reader=read_table, **options):
        (tmp_path / "t").write_text(content, encoding="utf-8")
        return reader(tmp_path / "t", ReadOptions(**options))

    return text


@pytest.mark.parametrize(
    ("name", "above", "annotations", "shape"),
    [
        ("featurecounts.txt", 2, 6, (12, 5)),
        ("featurecounts_single_exon.txt", 2, 6, (12, 5)),
        ("entrez_counts.tsv", 1, 1, (10, 8)),
        ("gct13_numeric_meta.gct", 4, 3, (10, 8)),
        ("gct13_text_meta.gct", 5, 2, (10, 8)),
        ("geo_series_matrix.txt", 11, 1, (10, 200)),
    ],
)
def test_gene_tables(name, above, annotations, shape):
    table = field(name, transpose=True, drop_constant=True)
    genes = pd.read_csv(FIELDS / name, sep="\t", header=None, skiprows=above, nrows=shape[1])
    assert table.values.shape == shape
    assert table.columns == genes[0].astype(str).tolist()
    np.testing.assert_array_equal(table.values.T, genes.iloc[:, annotations:])


@pytest.mark.parametrize(
    ("name", "options", "message", "remedy", "shape"),
    [
        ("featurecounts.txt", {"transpose": True}, "'gene5': constant", "drop_constant", (12, 5)),
        ("constant_up_to_rounding.csv", {}, "'cash': constant", "drop_constant", (60, 4)),
        (
            "two_gappy_variables.tsv",
            {"transpose": True},
            "'prot3', 'prot9'",
            "drop_gappy",
            (12, 38),
        ),
        ("french_sentinel.csv", {}, "--missing=-99.99", "as_is", (60, 4)),
        ("french_sentinel.csv", {"missing": ["-99.99"]}, "missing", "drop_incomplete", (50, 4)),
    ],
)
def test_the_remedy_in_a_refusal_works(name, options, message, remedy, shape):
    with pytest.raises(ValueError, match=f"(?=.*{message})(?=.*--{remedy.replace('_', '-')})"):
        field(name, **options)
    assert field(name, **options, **{remedy: True}).values.shape == shape


def test_finance_and_survey_files():
    fred = field("fred_transform_row.csv").values
    assert len(fred) == 40 and np.corrcoef(fred.T)[0, 1] == pytest.approx(0.550, abs=5e-4)
    monthly = field("french_two_tables.csv")
    assert len(monthly.values) == 60 and "--drop-row 1-65" in monthly.notes[0]
    assert field("french_two_tables.csv", drop_row=["1-65"]).values[0, 0] == 2.88
    prices = field("yfinance_3_tickers.csv", columns=["Close_*"])
    assert prices.columns == ["Close_AAA", "Close_BBB", "Close_CCC"]
    assert prices.values[0].tolist() == [99.97, 100.53, 100.62]
    survey = field("qualtrics.csv", columns=["Q*"]).values
    assert survey.shape == (40, 5) and survey[0].tolist() == [3, 4, 4, 3, 3]
    gappy = field("french_sentinel.csv", missing=["-99.99"], keep_gaps=True).values
    assert np.isnan(gappy).sum(axis=0).tolist() == [0, 10, 10, 0]


@pytest.mark.parametrize("file", sorted(FIELDS.glob("triangle_*")), ids=lambda file: file.name)
def test_triangles(file):
    table = read_matrix(file)
    np.testing.assert_array_equal(table.values, PRINTED)
    assert file.suffix == ".txt" or table.columns == ["Anxiety", "Mood", "Sleep", "Stress", "Focus"]


@pytest.mark.parametrize(
    "content",
    [
        "T1\nScale,M,SD,1,2\n1. A,3.1,0.9,,\n2. B,2.2,1.1,.48**,\n3. C,4,1,−.09,.42*\n* p < .05",
        "Scale 1 2 3\n1. A - .48** -.09\n2. B - .42\n3. C -\n",
        ";A;B;C\nA;1\nB;0,48*;1\nC;-0,09;0,42;1\nM;3,1;2,2;4\nSD;1;1;1\n",
        ",A,B\nB,.48\nC,-.09,.42\n",
    ],
)
def test_other_printed_matrices(text, content):
    table = text(content, read_matrix)
    assert table.columns == ["A", "B", "C"]
    np.testing.assert_array_equal(table.values, PRINTED[:3, :3])


def zipped(file):
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("README.txt", "words " * 9000)
        archive.writestr("data/t.csv", CLEAN.to_csv())


WRITERS = {
    "parquet": CLEAN.set_axis(pd.date_range("2024", periods=40)).to_parquet,
    "feather": CLEAN.to_feather,
    "dta": CLEAN.to_stata,
    "sav": lambda file: pyreadstat.write_sav(CLEAN, file),
    "rds": lambda file: rdata.write_rds(file, CLEAN),
    "rda": lambda file: rdata.write_rda(file, {"n": 3, "x": CLEAN}),
    "npy": lambda file: np.save(file, CLEAN),
    "npz": lambda file: np.savez(file, names=np.array(["a"], object), x=CLEAN),
    "mat": lambda file: savemat(file, {"n": 40, "x": CLEAN.to_numpy()}),
    "xz": lambda file: file.write_bytes(lzma.compress(CLEAN.to_csv().encode())),
    "zip": zipped,
}


@pytest.mark.parametrize("kind", WRITERS)
def test_binary_tables(tmp_path, kind):
    WRITERS[kind](file := tmp_path / f"t.{kind}")
    table = read_table(file)
    np.testing.assert_array_equal(table.values, CLEAN)
    assert table.columns[0] == ("V1" if kind in ("npy", "npz", "mat") else "a")


def test_nothing_is_unpickled_and_the_extra_is_named(tmp_path, monkeypatch):
    objects = io.BytesIO()
    np.save(objects, CLEAN.astype(object))
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    for content, message in [
        (pickle.dumps(CLEAN), "a pickle"),
        (objects.getvalue(), "not a readable npy"),
        ((INPUTS / "same/workbook.ods").read_bytes(), r"splcm\[formats\]"),
    ]:
        (tmp_path / "t").write_bytes(content)
        with pytest.raises(ValueError, match=message):
            read_table(tmp_path / "t")


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"transform": "log"}, np.log),
        ({"transform": "log1p"}, np.log1p),
        ({"transform": "returns"}, lambda x: x.pct_change()[1:]),
        ({"transform": "log-returns"}, lambda x: np.log(x).diff()[1:]),
        ({"transform": "differences"}, lambda x: x.diff()[1:]),
        ({"transform": "ranks"}, lambda x: x.rank()),
        ({"most_variable": 2}, lambda x: x[sorted(x.var().nlargest(2).index)]),
        ({"columns": ["a,[c-e]"], "drop": ["d*"]}, lambda x: x[["a", "c", "e"]]),
        ({"drop_row": ["2-3", "2024-01-05"]}, lambda x: x.drop(x.index[[0, 1, 4]])),
    ],
)
def test_options(text, options, expected):
    frame = CLEAN.set_axis(pd.date_range("2024", periods=40))
    np.testing.assert_allclose(text(frame.to_csv(), **options).values, expected(frame))


def test_returns_run_forwards_in_time(text):
    frame = CLEAN.set_axis(pd.date_range("2024", periods=40))
    table = text(frame[::-1].to_csv(), transform="returns")
    np.testing.assert_allclose(table.values, frame.pct_change()[1:])


def test_the_guard_names_stray_rows_and_codes(text):
    frame = CLEAN.rename(index="s{}".format)
    frame.loc["depth"] = 1000 + CLEAN.iloc[0]
    with pytest.raises(ValueError, match=r"line 42 .*'depth'.*--drop-row 42"):
        text(frame.to_csv())
    with pytest.raises(ValueError, match=r"column 'depth' .*--drop depth"):
        text(frame.T.to_csv(), transpose=True)
    ratings = pd.DataFrame(np.random.default_rng(0).integers(1, 6, (60, 4)), columns=list("abcd"))
    for code in 9, 99, -9, -999:
        with pytest.raises(ValueError, match=f"--missing={code},"):
            text(ratings.mask(np.eye(60, 4, dtype=bool), code).to_csv(index=False))


@pytest.mark.parametrize("seed", range(8))
def test_the_guard_is_silent_on_honest_data(text, seed):
    rng, shape = np.random.default_rng(seed), (60, 12)
    for values in [
        rng.standard_t(2, shape).round(1),
        rng.poisson(rng.lognormal(0, 1.5, shape)),
        rng.poisson(30, shape) * rng.integers(2, size=shape),
        rng.integers(1, 10, shape),
        rng.integers(-1, 2, shape),
    ]:
        frame = pd.DataFrame(values).rename(index="s{}".format, columns="q{}".format)
        np.testing.assert_array_equal(
            text(frame.rename(index={"s0": "ref"}).to_csv()).values, values
        )


@pytest.mark.parametrize("names", [[0, 1, 2], [1, 2, 3], [7157, 672, 1956]])
def test_a_matrix_with_numbers_for_names(text, names):
    table = text(pd.DataFrame(PRINTED[:3, :3], names, names).to_csv(), read_matrix)
    assert table.columns == list(map(str, names))
    np.testing.assert_array_equal(table.values, PRINTED[:3, :3])


def test_gene_numbers_in_any_spelling_and_codes_without_a_label(text):
    genes = CLEAN.T.set_axis([7157.0, 672, 1956, 3845, 4609, 5290]).add_prefix("s")
    table = text(genes.to_csv(index_label="EntrezGene"), transpose=True)
    np.testing.assert_array_equal(table.values, CLEAN)
    coded = CLEAN.to_csv(index=False).replace("\n", "\n5,5,2,6,1,2\n", 1)
    assert "--drop-row 2" in text(coded).notes[0]
