"""The files of statistical software, each read by a library into data frames. None is unpickled."""

import io
import re
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from splcm.datafile.cells import LazyCells, as_cell
from splcm.datafile.formats.parts import choose, reading
from splcm.datafile.sheet import Row, Sheet
from splcm.matrices import Matrix

if TYPE_CHECKING:
    from pandas import DataFrame

_SIGNATURES = {
    "Parquet": rb"PAR1[\x00-\x1f]",
    "Feather": rb"ARROW1\0",
    "npy": rb"\x93NUMPY",
    "Stata": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\0",
    "SPSS": rb"\$FL[23]",
    "rds": rb"X\n\0\0\0|A\n[23]\n\d{6}\n",
    "RData": rb"RD[XA][23]\n",
    "MATLAB": rb"MATLAB 5\.0 MAT",
}
_REFUSED = {
    rb"\x80[\x02-\x05]": "a pickle, which could run code when read; save it as Parquet or CSV",
    rb"MATLAB 7\.3 MAT": "a MATLAB 7.3 file; save it with the option -v7",
    rb"\x89HDF": "an HDF5 file; save the table as Parquet or CSV",
}


def kind(content: bytes) -> str | None:
    for signature, reason in _REFUSED.items():
        if re.match(signature, content):
            raise ValueError(f"this is {reason}")
    return next((name for name, start in _SIGNATURES.items() if re.match(start, content)), None)


def read(content: bytes, kind: str, wanted: str | None, notes: list[str]) -> Sheet:
    with reading(kind):
        objects = _objects(content, kind)
        frames = {name: _as_frame(value) for name, value in objects.items() if _is_table(value)}
    if not frames:
        raise ValueError(f"this {kind} file holds no data frame and no two-dimensional array")
    sizes = {name: frame.select_dtypes("number").size for name, frame in frames.items()}
    return _sheet(frames[choose("table", sizes, wanted, notes)])


def _objects(content: bytes, kind: str) -> Mapping[str, Any]:
    """Whatever the file holds, by name. Coded answers keep their numbers, not their labels."""
    import pandas as pd

    file = io.BytesIO(content)
    match kind:
        case "Parquet":
            return {"data": pd.read_parquet(file)}
        case "Feather":
            return {"data": pd.read_feather(file)}
        case "npy":
            return {"data": np.load(file, allow_pickle=False)}
        case "npz":
            return _plain_arrays(np.load(file, allow_pickle=False))
        case "Stata":
            return {"data": pd.read_stata(file, convert_categoricals=False)}
        case "SPSS":
            with tempfile.TemporaryDirectory() as folder:  # pandas reads these only from a path.
                path = Path(folder, "data.sav")
                path.write_bytes(content)
                return {"data": pd.read_spss(path, convert_categoricals=False)}
        case "MATLAB":
            from scipy.io import loadmat

            return {name: value for name, value in loadmat(file).items() if name[0] != "_"}
        case _:
            import rdata

            parsed = rdata.parser.parse_data(content, extension=".rds" if kind == "rds" else ".rda")
            converted = rdata.conversion.convert(parsed)
            return {"data": converted} if kind == "rds" else converted


def _plain_arrays(archive: Any) -> dict[str, Any]:
    """Names are often saved beside the numbers as an array of objects, which is a pickle."""
    arrays = {}
    for name in archive:
        with suppress(ValueError):
            arrays[name] = archive[name]
    return arrays


def _is_table(value: Any) -> bool:
    has_fields = getattr(getattr(value, "dtype", None), "names", None) is not None
    return getattr(value, "ndim", 0) == (1 if has_fields else 2)


def _as_frame(value: Any) -> "DataFrame":
    import pandas as pd

    if hasattr(value, "toarray"):  # A sparse matrix.
        value = value.toarray()
    if hasattr(value, "to_pandas"):  # An R matrix with names.
        value = value.to_pandas()
    frame = pd.DataFrame(value)
    if frame.columns.equals(pd.RangeIndex(frame.shape[1])):
        frame.columns = [f"V{j + 1}" for j in frame.columns]
    return frame


class _FrameCells(LazyCells):
    def __init__(self, columns: list[Any], i: int) -> None:
        self.columns, self.i = columns, i

    def __len__(self) -> int:
        return len(self.columns)

    def cell(self, j: int) -> str:
        return as_cell(self.columns[j][self.i])


def _sheet(frame: "DataFrame") -> Sheet:
    """The names are row 0, so that the others have the numbers that R and MATLAB show."""
    names = ["_".join(map(str, n)) if isinstance(n, tuple) else str(n) for n in frame.columns]
    columns = [column.to_numpy() for _, column in frame.items()]
    index = frame.index
    counts_rows = index.name is None and index.tolist() in (
        list(range(len(index))),
        list(range(1, len(index) + 1)),
    )
    if not counts_rows:
        names, columns = [str(index.name or ""), *names], [index.to_numpy(), *columns]

    def read_in_bulk(rows: list[Row], positions: list[int], *_: object) -> Matrix | None:
        if any(columns[j].dtype.kind not in "iuf" for j in positions):
            return None
        values = np.array([columns[j] for j in positions], dtype=np.float64).T
        return values[[row.number - 1 for row in rows]]

    body = [Row(i + 1, _FrameCells(columns, i), "row") for i in range(len(frame))]
    return Sheet([Row(0, names, "row"), *body], True, int(not counts_rows), read_in_bulk)
