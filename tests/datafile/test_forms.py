"""Every ordinary way of saving a table gives the numbers and names of the clean file."""

import gzip
import io
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from splcm.cli.outputs import matrix_rows, write_outputs
from splcm.datafile import ReadOptions, read_matrix, read_table
from splcm.datafile.cells import parse_number

INPUTS = Path(__file__).parents[1] / "data" / "inputs"
CLEAN = pd.read_csv(INPUTS / "clean.csv")
TEXT = CLEAN.to_csv(index=False)
HEADER, *LINES = TEXT.splitlines()
BODY = "\n".join(LINES) + "\n"
DATES = pd.date_range("2024-01-01", periods=len(CLEAN))
SHUFFLED = np.random.default_rng(0).permutation(len(CLEAN)) * 7 + 1001


def labelled(name, labels, position=0):
    frame = CLEAN.copy()
    frame.insert(position, name, labels)
    return frame


def saved(frame, **options):
    return frame.to_csv(index=False, **options)


def savetxt(**options):
    file = io.StringIO()
    np.savetxt(file, CLEAN, **options)
    return file.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def cells(frame):
    return [list(frame.columns), *frame.to_numpy().tolist()]


@pytest.fixture
def read(tmp_path):
    def read(content, reader=read_table, **options):
        path = tmp_path / "table"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return reader(path, ReadOptions(**options))

    return read


NAMED = {
    **{path.name: path.read_bytes() for path in (INPUTS / "same").iterdir()},
    **{code: TEXT.encode(code) for code in ["utf-16-le", "utf-16-be", "utf-32", "cp1252"]},
    "exports end to end": "\n".join([HEADER, *LINES[:9], "\ufeff" + HEADER.title(), *LINES[9:]]),
    "exports with titles": "\n".join(
        ["Run 1", HEADER, *LINES[:9], "", "Run 2", HEADER, *LINES[9:]]
    ),
    **{f"pipes in {x}": saved(CLEAN, sep="|").encode(x) for x in ["utf-16", "cp1252"]},
    "old Mac line ends": TEXT.replace("\n", "\r"),
    "gzip": gzip.compress(TEXT.encode()),
    "pipes": saved(CLEAN, sep="|"),
    "quoted decimal commas": saved(CLEAN, decimal=","),
    "tabs and decimal commas": saved(CLEAN, sep="\t", decimal=","),
    "three decimals after a comma": saved(CLEAN, sep="\t", decimal=",", float_format="%.3f"),
    "spaces and decimal commas": saved(CLEAN, sep=" ", decimal=","),
    "R's write.csv2": CLEAN.to_csv(sep=";", decimal=","),
    "R's write.table with tabs": CLEAN.to_csv(sep="\t", index_label=False),
    "printed by pandas": CLEAN.to_string(),
    "numpy with a header": savetxt(header=HEADER.replace(",", " ")),
    "numpy with commas": savetxt(header=HEADER, delimiter=","),
    "space after commas": TEXT.replace(",", ", "),
    "separator ends each row": TEXT.replace("\n", ",\n"),
    "separator ends each data row": f"{HEADER}\n" + BODY.replace("\n", ",\n"),
    "Excel's separator line": "sep=;\n" + saved(CLEAN, sep=";"),
    "code fence": f"```csv\n{TEXT}```\n",
    "Markdown": "".join(
        f"| {line.replace(',', ' | ')} |\n" for line in [HEADER, ",".join(["---"] * 6), *LINES]
    ),
    "metadata": f"Exported,2024-01-01\nRows,40\n\n{TEXT}",
    "padded title": f"Batch 7,,,,,\n,,,,,\n{TEXT}",
    "comments": f"# made by a program with a very long name\n{TEXT}# done\n".replace(",", " "),
    "units": f"{HEADER}\nmg,kg,cm,mm,%,s\n{BODY}",
    "no units": f"{HEADER}\n-,-,-,-,-,-\n{BODY}",
    "group names": f"A,A,A,B,B,B\n{TEXT}",
    "footnote": f"{TEXT}\nSource: our laboratory\n",
    "totals": saved(labelled("who", "x")) + "Total,1,2,3,4,5,6\nMean,1,2,3,4,5,6\n",
    "bare totals": TEXT + ",".join(f"{total:.3f}" for total in CLEAN.sum()),
    "extremes": saved(labelled("who", "x")) + CLEAN.agg(["min", "max"]).to_csv(header=False),
    "someone called Max": saved(labelled("who", ["x"] * 39 + ["Max"])),
    "each line in quotes": "".join(f'"{line}"\n' for line in TEXT.splitlines()),
    "two header rows and an index name": pd.concat({"Close": CLEAN}, axis=1)
    .set_axis(DATES.rename("Date"))
    .to_csv(),
    "days without a year": saved(labelled("when", DATES.strftime("%d %b"))),
    "index saved twice": labelled("Unnamed: 0", CLEAN.index).to_csv(),
    "shuffled index": CLEAN.set_axis(SHUFFLED).to_csv(),
    "numeric ID": saved(labelled("PatientID", SHUFFLED)),
    "numeric ID last": saved(labelled("sample_id", SHUFFLED, position=6)),
    "row numbers": saved(labelled("run", CLEAN.index + 1)),
    "number sign": saved(labelled("#", CLEAN.index + 1)),
    "years": saved(labelled("Year", 1900 + 2 * CLEAN.index)),
    "compact dates": saved(labelled("Date", DATES.strftime("%Y%m%d"))),
    "dates with spaces": saved(labelled("when", DATES.strftime("%d %b %Y"))),
    "dates with dots": saved(labelled("when", DATES.strftime("%d.%m.%Y")), sep=";", decimal=","),
    "text with numbers": saved(labelled("note", "lot 7 of 9", position=3), sep="\t"),
    "remark on one row": f"{HEADER},note\n{LINES[0]},redone\n" + "\n".join(LINES[1:]),
    "workbook with dates": workbook(data=cells(labelled("day", DATES))),
    "workbook behind notes": workbook(notes=[["Rows", 40]], data=cells(CLEAN)),
    "workbook with a margin": workbook(data=[["Title"], [], *([None, *r] for r in cells(CLEAN))]),
}
UNNAMED = {
    "no_header.csv": NAMED.pop("no_header.csv"),
    "numpy": savetxt(),
    "a remark as wide as the data": f"# these were written by our program\n{savetxt()}",
    "times but no header": saved(labelled("t", CLEAN.index / 5), header=False),
    "title but no header": f"Batch 7,,,,,\n{BODY}",
    "dates but no header": saved(labelled("day", DATES), header=False),
    "pandas' default names": pd.DataFrame(CLEAN.to_numpy()).to_csv(),
    "pandas' default names, no index": saved(pd.DataFrame(CLEAN.to_numpy())),
    "wavelengths": saved(CLEAN.set_axis(np.arange(400.5, 406), axis=1)),
    "uneven years": saved(CLEAN.set_axis([1990, 2000, 2005, 2010, 2012, 2013], axis=1)),
}


@pytest.mark.parametrize("bulk_cells", [0, 10**6], ids=["by pandas", "by cell"])
@pytest.mark.parametrize("form", NAMED)
def test_forms_with_names(read, form, bulk_cells, monkeypatch):
    monkeypatch.setattr("splcm.datafile.text.BULK_CELLS", bulk_cells)
    table = read(NAMED[form])
    assert table.columns == list(CLEAN.columns)
    np.testing.assert_array_equal(table.values, CLEAN)


@pytest.mark.parametrize("form", UNNAMED)
def test_forms_without_names(read, form):
    np.testing.assert_array_equal(read(UNNAMED[form]).values, CLEAN)


@pytest.mark.parametrize("separator", ",;\t ")
@pytest.mark.parametrize("decimal", ".,")
@pytest.mark.parametrize("header", [True, False])
def test_two_columns(read, separator, decimal, header):
    frame = CLEAN.iloc[:, :2]
    table = read(saved(frame, sep=separator, decimal=decimal, header=header))
    np.testing.assert_array_equal(table.values, frame)


@pytest.mark.parametrize("header", [True, False])
def test_counts(read, header):
    frame = pd.DataFrame(np.random.default_rng(1).poisson(4, (30, 4)), columns=list("abcd"))
    np.testing.assert_array_equal(read(saved(frame, header=header)).values, frame)


@pytest.mark.parametrize("header", [True, False])
def test_variables_in_rows(read, header):
    table = read(CLEAN.T.to_csv(header=header), transpose=True, drop=["beta"])
    assert table.columns == list(CLEAN.columns.drop("beta"))
    np.testing.assert_array_equal(table.values, CLEAN.drop(columns="beta"))


def test_whatever_is_left_out_is_noted(read):
    content = "Batch 7\n" + saved(labelled("id", SHUFFLED)) + "1,2,3,NA,5,6,7\n"
    skipped, set_aside, incomplete = read(content, drop_incomplete=True).notes
    assert "line 1" in skipped
    assert "'id'" in set_aside
    assert "line 43" in incomplete


def test_whole_numbers_are_labels_only_with_reason(read):
    assert len(read(f"10,9,8,11,13,12\n{BODY}").values) == 41
    doubtful = read(saved(labelled("NO", SHUFFLED)))
    assert doubtful.columns[0] == "NO"
    assert "--drop" in doubtful.notes[0]
    genes = CLEAN.T.set_axis([7157, 672, 1956, 3845, 4609, 5290]).rename_axis("entrez")
    table = read(genes.to_csv(), transpose=True)
    assert table.columns[0] == "7157"
    np.testing.assert_array_equal(table.values, CLEAN)


def test_options_overrule_guesses(read):
    assert read(saved(labelled("id", SHUFFLED)), keep=["id"]).columns[0] == "id"
    assert read(f"1,2,3,4,5,6\n{BODY}", header=False).values.shape == (41, 6)
    assert read(BODY, header=True).columns == LINES[0].split(",")
    assert read(TEXT.encode("mac-roman"), encoding="mac-roman").columns[4] == "größe"
    assert read('a,b\n"1,234",5\n7,8\n9,1', decimal=".").values[0, 0] == 1234
    book = workbook(all=cells(CLEAN), some=cells(CLEAN[:5]))
    assert len(read(book, sheet="some").values) == 5


def test_names_in_another_script(read):
    names = ["возраст", "давление", "температура", "масса", "рост", "пульс"]
    assert read(saved(CLEAN.set_axis(names, axis=1)).encode("cp1251")).columns == names


def test_repeated_names_are_numbered(read):
    assert read(f"x,x,x.1,,y,x\n{BODY}").columns == ["x", "x.2", "x.1", "V4", "y", "x.3"]


@pytest.mark.parametrize(
    ("cell", "decimal", "value"),
    [
        ("1,234.5", ".", 1234.5),
        ("1.234,5", ",", 1234.5),
        ("1\u202f234,5", ",", 1234.5),
        ("−1,5E-03", ",", -0.0015),
        ("12.5%", ".", 0.125),
        ("-$3.50", ".", -3.5),
        ("(3.50)", ".", -3.5),
        ("１２.5", ".", 12.5),
        (".5", ".", 0.5),
        ("5.e3", ".", 5000),
        ("1_000", ".", None),
        ("1,5", ".", None),
        ("1.2.3", ".", None),
        ("e5", ".", None),
    ],
)
def test_spellings_of_numbers(cell, decimal, value):
    assert parse_number(cell, decimal) == value


@pytest.mark.parametrize("names", [list(CLEAN.columns), ["a", "b", "c", "d", "mean", "total"]])
def test_a_written_matrix_reads_back_exactly(tmp_path, names):
    S = CLEAN.cov().to_numpy()
    write_outputs({tmp_path / "S.csv": matrix_rows(S, names)}, {})
    table = read_matrix(tmp_path / "S.csv")
    assert table.columns == names
    np.testing.assert_array_equal(table.values, S)


def test_matrices_in_other_forms(read):
    S = CLEAN.cov()
    lower = np.tril(np.ones((6, 6), bool))
    for content in S.where(lower).to_csv(), S.where(lower.T).to_csv(), saved(S, header=False):
        np.testing.assert_array_equal(read(content, read_matrix).values, S)
    np.testing.assert_array_equal(read("1 0 0\n0 1 0\n0 0 1", read_matrix).values, np.eye(3))
    np.testing.assert_array_equal(read("3,2,1\n2,3,2\n1,2,3", read_matrix).values[0], [3, 2, 1])
    smaller = read(S.to_csv(), read_matrix, drop=["alpha"])
    np.testing.assert_array_equal(smaller.values, S.iloc[1:, 1:])


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(
    st.lists(
        st.lists(st.sampled_from(["1", "2.5", "3,5", "7", "", "a", "NA", '"', "#", "id", "inf"])),
        max_size=8,
    ),
    st.sampled_from(",;\t "),
    st.booleans(),
)
def test_any_text_is_read_or_refused_in_one_line(tmp_path_factory, rows, separator, transpose):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text("\n".join(separator.join(row) for row in rows))
    try:
        table = read_table(path, ReadOptions(transpose=transpose))
    except ValueError as error:
        assert len(str(error).splitlines()) == 1
    else:
        assert np.isfinite(table.values).all()
        assert table.values.shape[1] == len(set(table.columns))
