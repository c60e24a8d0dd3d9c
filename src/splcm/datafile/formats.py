"""Reading any file into a `Sheet`: archives, workbooks, and the files of statistical software.

The format is told from the content, so standard input needs no name. Nothing is unpickled.
"""

import bz2
import gzip
import io
import lzma
import re
import sys
import tempfile
import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import numpy as np

from splcm.datafile.cells import LazyCells, Sheet, SheetRow, count_numbers, listed, quoted, spread
from splcm.datafile.table import ReadOptions
from splcm.datafile.text import read_text
from splcm.matrices import Matrix

_COMPRESSED: dict[bytes, tuple[str, Callable[[bytes], bytes]]] = {
    rb"\x1f\x8b": ("gzip", gzip.decompress),
    rb"BZh\d1AY": ("bzip2", bz2.decompress),
    rb"\xfd7zXZ": ("xz", lzma.decompress),
}
_SIGNATURES = {
    "xls": rb"\xd0\xcf\x11\xe0",
    "Parquet": rb"PAR1[\x00-\x1f]",
    "Feather": rb"ARROW1\0",
    "npy": rb"\x93NUMPY",
    "Stata": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\0",
    "SPSS": rb"\$FL[23]",
    "rds": rb"X\n\0\0\0|A\n[23]\n\d{6}\n",
    "RData": rb"RD[XA][23]\n",
    "MATLAB": rb"MATLAB 5\.0 MAT",
    "Matrix Market": rb"%%MatrixMarket",
}
_REFUSED = {
    rb"\x80[\x02-\x05]": "a pickle, which could run code when read; save it as Parquet or CSV",
    rb"MATLAB 7\.3 MAT": "a MATLAB 7.3 file; save it with the option -v7",
    rb"\x89HDF": "an HDF5 file; save the table as Parquet or CSV",
    rb"(#.*\n)*[-+\d.]+( (\d+|qid):[-+\d.e]+){2,} *\r?\n": "a sparse LIBSVM file; save it as CSV",
}
_LARGEST_DENSE = 250_000_000  # cells, which take 2 GB
_R_DATES = {"Date": "D", "dates": "D", "POSIXct": "s"}  # R counts these units from 1970.
_R_NUMBERS = {"AsIs", "difftime", "haven_labelled", "labelled", "matrix", "numeric", "ts", "units"}


def read_sheet(path: str | Path, options: ReadOptions, notes: list[str]) -> Sheet:
    content = sys.stdin.buffer.read() if path == "-" else Path(path).read_bytes()
    content, wanted = _decompressed(content), options.sheet
    if (kind := _format(content)) == "zip":
        content, wanted = _decompressed(_zipped_file(content, wanted, notes)), None
        if (kind := _format(content)) == "zip":
            raise ValueError("this zip file holds another; unpack it first")
    if kind in ("xlsx", "xlsb", "xls", "ods"):
        return _read_workbook(content, kind, wanted, notes)
    if kind:
        return _read_binary(content, kind, wanted, notes)
    if wanted is not None:
        raise ValueError("--sheet was given, but this is a text file, which has no sheets")
    return read_text(content, options.encoding, notes)


def _format(content: bytes) -> str | None:
    """The name of the format, or None for delimited text."""
    for signature, reason in _REFUSED.items():
        if re.match(signature, content):
            raise ValueError(f"this is {reason}")
    if not content.startswith(b"PK\x03\x04"):
        return next((name for name, start in _SIGNATURES.items() if re.match(start, content)), None)
    with _library("xlsx, ods, npz or zip"):  # All of these are zip files.
        names = zipfile.ZipFile(io.BytesIO(content)).namelist()
    marks = {"xl/workbook.bin": "xlsb", "[Content_Types].xml": "xlsx", "content.xml": "ods"}
    other = "npz" if all(name.endswith(".npy") for name in names) else "zip"
    return next((kind for mark, kind in marks.items() if mark in names), other)


@contextmanager
def _library(kind: str) -> Iterator[list[warnings.WarningMessage]]:
    """Turn a library's failure into a refusal, and collect its warnings."""
    try:
        with warnings.catch_warnings(record=True, action="always") as seen:
            yield seen
    except ImportError as error:
        raise ValueError(
            f"reading {kind} files needs the formats extra: pip install 'splcm[formats]'"
        ) from error
    except MemoryError:
        raise
    except Exception as error:  # A damaged file fails in many ways, with no common base class.
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise ValueError(f"this is not a readable {kind} file ({cause})") from error


def _choose(noun: str, sizes: Mapping[str, int], wanted: str | None, notes: list[str]) -> str:
    """The part that --sheet names, or the first that is not much smaller than the largest."""
    if not sizes:
        raise ValueError("the file holds no data frame and no matrix of a known class")
    names = listed([quoted(name) for name in sizes])
    if wanted is not None:
        if wanted not in sizes:
            raise ValueError(f"there is no {noun} {quoted(wanted)}; the {noun}s are {names}")
        return wanted
    chosen = next(name for name, size in sizes.items() if 4 * size >= max(sizes.values()))
    if len(sizes) > 1:
        notes.append(f"read {noun} {quoted(chosen)} (--sheet NAME picks another of {names})")
    return chosen


def _decompressed(content: bytes) -> bytes:
    for signature, (kind, decompress) in _COMPRESSED.items():
        if re.match(signature, content):
            with _library(kind):
                return decompress(content)
    return content


def _zipped_file(content: bytes, wanted: str | None, notes: list[str]) -> bytes:
    """A file of a zip archive. It is unpacked in memory, so its name never becomes a path."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    document = re.compile(r"read.?me|licen[cs]e|codebook|\.(pdf|docx?|html?|png|md)$", re.I)
    sizes = {
        each.filename: 0 if document.search(each.filename) else each.file_size
        for each in archive.infolist()
        if not each.is_dir() and not PurePosixPath(each.filename).name.startswith(".")
    }
    name = _choose("file", sizes, wanted, notes)
    with _library("zip"):
        return archive.read(name)


def _as_cell(value: object) -> str:
    """A value as text. 7.0 becomes 7, because many formats store identifiers as floats."""
    if isinstance(value, float | np.floating):
        return repr(float(value)).removesuffix(".0")
    return "" if value is None else str(value).strip()


def _read_workbook(content: bytes, kind: str, wanted: str | None, notes: list[str]) -> Sheet:
    with _library(kind):  # The warnings are about styles, which do not change any value.
        if kind == "xlsx":
            import openpyxl

            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # Some programs record too small a size.
            values = {sheet.title: list(sheet.values) for sheet in book.worksheets}
        else:
            from python_calamine import load_workbook

            find = (book := load_workbook(io.BytesIO(content))).get_sheet_by_name
            values = {x: find(x).to_python(skip_empty_area=False) for x in book.sheet_names}
    sheets, sizes = {}, {}
    for name, rows in values.items():
        width = max(map(len, rows), default=0)
        padded = ([*map(_as_cell, row), *[""] * (width - len(row))] for row in rows)
        sheets[name] = [
            SheetRow(i, cells, "row") for i, cells in enumerate(padded, 1) if any(cells)
        ]
        sizes[name] = sum(count_numbers(spread(row.cells)) for row in sheets[name])
    return Sheet(sheets[_choose("sheet", sizes, wanted, notes)])


class _Frame(NamedTuple):
    """A pandas data frame, with the `doubts` of a `Sheet` and with notes on how it was read."""

    data: Any
    doubts: dict[str, str]
    notes: list[str]


class _FrameCells(LazyCells):
    def __init__(self, columns: list[Any], i: int) -> None:
        self.columns, self.i = columns, i

    def __len__(self) -> int:
        return len(self.columns)

    def cell(self, j: int) -> str:
        return _as_cell(self.columns[j][self.i])


def _read_binary(content: bytes, kind: str, wanted: str | None, notes: list[str]) -> Sheet:
    """The names become row 0, so that the other rows have the numbers that R and MATLAB show."""
    with _library(kind) as seen:
        found = {name: _as_frame(value) for name, value in _objects(content, kind).items()}
    frames = {name: frame for name, frame in found.items() if frame}
    sizes = {name: frame.data.select_dtypes("number").size for name, frame in frames.items()}
    frame, doubts, remarks = frames[_choose("table", sizes, wanted, notes)]
    notes += remarks
    names = ["_".join(map(str, n)) if isinstance(n, tuple) else str(n) for n in frame.columns]
    columns = [column.to_numpy() for _, column in frame.items()]
    index, counts = frame.index, list(range(len(frame) + 1))
    has_labels = index.name is not None or index.tolist() not in (counts[:-1], counts[1:])
    levels = [index.get_level_values(k) for k in range(index.nlevels * has_labels)]
    names = [*(str(level.name or "") for level in levels), *names]
    columns = [*(level.to_numpy() for level in levels), *columns]

    def read_in_bulk(rows: list[SheetRow], positions: list[int], *_: object) -> Matrix | None:
        if any(columns[j].dtype.kind not in "iuf" for j in positions):
            return None
        values = np.array([columns[j] for j in positions], dtype=np.float64).T
        return values[[row.number - 1 for row in rows]]

    body = [SheetRow(i + 1, _FrameCells(columns, i), "row") for i in range(len(frame))]
    said = {" ".join(str(each.message).split()) for each in seen if each.category is UserWarning}
    warned = [f"the reader of {kind} files warns: {message}" for message in sorted(said)]
    return Sheet(
        [SheetRow(0, names, "row"), *body], True, len(levels), read_in_bulk, doubts, warned
    )


def _objects(content: bytes, kind: str) -> Mapping[str, Any]:
    """Whatever the file holds, by name. Coded answers keep their numbers, not their labels."""
    import pandas as pd
    import scipy

    file = io.BytesIO(content)
    match kind:
        case "Parquet":
            return {"data": pd.read_parquet(file)}
        case "Feather":
            return {"data": pd.read_feather(file)}
        case "npy":
            return {"data": np.load(file, allow_pickle=False)}
        case "npz":
            archive, arrays = np.load(file, allow_pickle=False), {}
            if {"data", "shape", "format"} <= set(archive):
                return {"data": scipy.sparse.load_npz(io.BytesIO(content))}
            for name in archive:
                with suppress(ValueError):  # Names are often saved as objects, which are pickled.
                    arrays[name] = archive[name]
            return arrays
        case "Matrix Market":
            return {"data": scipy.io.mmread(file)}
        case "MATLAB":
            return {name: x for name, x in scipy.io.loadmat(file).items() if name[0] != "_"}
        case "Stata":
            with pd.read_stata(file, convert_categoricals=False, iterator=True) as reader:
                data = reader.read()  # pandas has no public list of the columns' formats.
                formats = dict(zip(data, getattr(reader, "_fmtlist", ()), strict=False))
            dates = [name for name, x in formats.items() if x.startswith(("%tC", "%tb"))]
            return {"data": _Frame(data, dict.fromkeys(dates, "Stata shows it as dates"), [])}
        case "SPSS":
            with tempfile.TemporaryDirectory() as folder:  # pandas reads these only from a path.
                (path := Path(folder, "data.sav")).write_bytes(content)
                data = pd.read_spss(path, convert_categoricals=False)
            for name, shown_as in data.attrs.get("original_variable_types", {}).items():
                if re.match("MOYR|QYR|WKYR", shown_as) and data[name].dtype == float:
                    data[name] = _as_dates(data[name].to_numpy(), "s", since="1582-10-14")
            return {"data": data}
    from rdata.parser import parse_data

    parsed = parse_data(content, extension=".rds" if kind == "rds" else ".rda")
    whole = _r_object(parsed.object, parsed.extra.encoding)
    return {"data": whole} if kind == "rds" else whole.data or {}


def _as_dates(counts: Any, unit: str, since: str = "1970-01-01") -> Any:
    milliseconds = np.ma.filled(counts.astype(float), np.nan) * (
        86_400_000 if unit == "D" else 1000
    )
    dates = np.datetime64(since) + milliseconds.round().astype("timedelta64[ms]")
    return np.datetime_as_string(dates, unit="D" if unit == "D" else "ms")


def _as_frame(value: Any) -> _Frame | None:
    """An object of a binary file as a data frame, or None if it is no table."""
    import pandas as pd

    if isinstance(value, _Frame):
        return value
    if isinstance(value, _RObject):
        return _r_frame(value)
    has_fields = getattr(getattr(value, "dtype", None), "names", None) is not None
    if getattr(value, "ndim", 0) != (1 if has_fields else 2):
        return None
    frame = pd.DataFrame(_dense(value) if hasattr(value, "toarray") else value)
    if frame.columns.equals(pd.RangeIndex(frame.shape[1])):
        frame.columns = [f"V{j + 1}" for j in frame.columns]
    return _Frame(frame, {}, [])


def _dense(sparse: Any) -> Any:
    rows, columns = map(int, sparse.shape)
    if rows * columns > _LARGEST_DENSE:
        raise MemoryError(f"A sparse {rows:,} by {columns:,} matrix is too large; save part of it.")
    return sparse.tocoo().toarray()


class _RObject(NamedTuple):
    """An R object: an array, a list of objects or a workspace's dict, and its attributes."""

    data: Any
    attributes: dict[str, "_RObject"]

    def get(self, attribute: str) -> Any:
        found = self.attributes.get(attribute)
        return () if found is None or found.data is None else found.data


def _r_object(node: Any, encoding: str | None) -> _RObject:
    """Convert what rdata has parsed. Functions and environments become None.

    rdata's own converter drops repeated names and the attributes that declare dates or missing
    codes, and one object that it does not know makes it fail on a whole workspace.
    """
    from rdata.conversion import convert_char

    node = node.referenced_object or node
    data: Any = None
    match node.info.type.name:
        case "LGL" | "INT" | "REAL":
            data = node.value
        case "STR":
            texts = [convert_char(x, default_encoding=encoding or "utf-8") for x in node.value]
            data = np.array(texts, dtype=object)
        case "VEC":
            data = [_r_object(item, encoding) for item in node.value]
        case "LIST":  # A linked list of named values.
            data, link = {}, node
            while link.info.type.name == "LIST" and link.tag:
                name = (link.tag.referenced_object or link.tag).value.value.decode(errors="replace")
                data[name], link = _r_object(link.value[0], encoding), link.value[1]
    attributes = _r_object(node.attributes, encoding).data if node.attributes else None
    return _RObject(data, attributes or {})


def _r_frame(value: _RObject) -> _Frame | None:
    """An R data frame, matrix or time series as R would write it to CSV, or else None."""
    import pandas as pd

    frame, labels = _Frame(None, {}, []), value.get("row.names")
    if "data.frame" not in value.get("class"):
        if len(value.get("dim")) != 2 and "Dim" not in value.attributes:
            return None
        margins = value.get("dimnames") or value.get("Dimnames")
        labels = () if not margins or margins[0].data is None else margins[0].data
        if index := value.attributes.get("index"):  # The dates of zoo and xts series.
            is_xts = "xts" in value.get("class")
            labels = _as_dates(index.data, "s") if is_xts else _r_vector(index, "", frame)
    if not (columns := _r_columns(value, "", frame)):
        return None
    data = pd.DataFrame({j: column for j, (_, column) in enumerate(columns)})
    data.columns = [name for name, _ in columns]
    if len(labels) == len(data) and not np.ma.is_masked(labels):  # NA marks rows without names.
        data.index = labels
    return frame._replace(data=data)


def _r_columns(value: _RObject, name: str, frame: _Frame) -> list[tuple[str, Any]]:
    """The named columns of an R object. A data frame's column may be a matrix or a data frame."""
    prefix = f"{name}." if name else ""
    if "data.frame" in value.get("class"):
        parts = zip(value.get("names"), value.data, strict=True)
        return [each for x, part in parts for each in _r_columns(part, f"{prefix}{x}", frame)]
    if "Dim" in value.attributes:
        values = _r_matrix_of_package(value)
    elif not isinstance(value.data, np.ndarray):
        frame.notes.append(f"set aside column {quoted(name)}, which is a list")
        return []
    else:
        values = _r_vector(value, name, frame)
        if len(value.get("dim")) != 2:
            return [(name, values)]
        values = values.reshape(value.get("dim"), order="F")
    margins = value.get("dimnames") or value.get("Dimnames")
    numbers = [f"{'' if name else 'V'}{j + 1}" for j in range(values.shape[1])]
    names = numbers if not margins or margins[1].data is None else margins[1].data
    names = [name] if name and len(names) == 1 else [f"{prefix}{x}" for x in names]
    return list(zip(names, values.T, strict=True))


def _r_vector(value: _RObject, name: str, frame: _Frame) -> Any:
    """The values that an R vector stands for, given its class and its declared missing codes."""
    classes, data = set(value.get("class")), value.data
    if data.dtype.kind in "Ob":  # Text and TRUE or FALSE are labels.
        return np.where(np.ma.getmaskarray(data), np.array(None), np.ma.getdata(data))
    if "factor" in classes:
        if "ordered" not in classes:
            frame.doubts[name] = "R declares it a factor"
        return np.array([None, *value.get("levels")])[np.ma.filled(data, 0)]
    if "integer64" in classes:  # The bits of a 64-bit integer are stored as if they were a double.
        data = np.ma.masked_equal(data.astype(np.float64).view(np.int64), np.iinfo(np.int64).min)
    elif dates := classes & _R_DATES.keys():
        return _as_dates(data, _R_DATES[dates.pop()])
    elif classes & {"yearmon", "yearqtr"}:
        return np.array([f"{x // 1:.0f}-{x % 1 * 12 + 1:02.0f}" for x in data])
    elif classes & {"hms", "ITime"}:
        return np.array([text[11:] for text in _as_dates(data, "s")])
    elif classes and classes.isdisjoint(_R_NUMBERS) and name:
        frame.doubts[name] = f"its R class {quoted(value.get('class')[0])} was read as raw numbers"
    numbers = np.ma.filled(data.astype(float), np.nan)
    low, high = value.get("na_range") if "na_range" in value.attributes else (np.inf, -np.inf)
    is_declared = np.isin(numbers, value.get("na_values")) | ((low <= numbers) & (numbers <= high))
    if is_declared.any():
        frame.notes.append(f"read the codes that column {quoted(name)} declares as missing")
    return np.where(is_declared, np.nan, numbers)


def _r_matrix_of_package(value: _RObject) -> Any:
    """The numbers of a sparse or dense matrix of R's Matrix package."""
    from scipy.sparse import coo_array

    kind, shape, x = value.get("class")[0], tuple(value.get("Dim")), value.get("x")
    if kind == "dgeMatrix":
        return x.reshape(shape, order="F")
    if not re.fullmatch(r"[dln][gs][CRT]Matrix", kind):
        raise ValueError(f"it holds a {kind}; save as.matrix() of it")
    # A compressed form stores where each row or column starts, in place of its index.
    expanded = np.repeat(np.arange(len(value.get("p")))[:-1], np.diff(value.get("p")).astype(int))
    i, j = (value.get(index) if index in value.attributes else expanded for index in "ij")
    dense = _dense(coo_array((x.astype(float) if len(x) else np.ones(len(i)), (i, j)), shape))
    return dense + dense.T - np.diag(np.diag(dense)) if kind[1] == "s" else dense
