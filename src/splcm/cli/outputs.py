"""What `splcm fit` and `splcm pairs` write: every file that was asked for, or none.

Numbers are written in full, so that they read back exactly. This module loads no solver, so that a
wrong path is refused at once.
"""

import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from splcm.atomic import atomic_path
from splcm.matrices import Matrix
from splcm.text import write_rows

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Lines = Iterable[Sequence[Any]]

_PICTURES = (".png", ".pdf", ".svg")
_NOT_CSV = (*_PICTURES, ".xlsx", ".xls", ".ods", ".npy", ".json", ".parquet", ".gz", ".py", ".r")


class Inputs:
    """The files that a command reads, known by their identity, so that no link hides one."""

    def __init__(self, data: str, others: Sequence[str]) -> None:
        self._statuses: dict[str, os.stat_result] = {}
        for name, source in {"the data": data, **{f"the input {x}": x for x in others}}.items():
            with suppress(OSError):  # A file that is not there is reported when it is read.
                status = os.fstat(sys.stdin.fileno()) if source == "-" else Path(source).stat()
                self._statuses[name] = status

    def name_of(self, path: Path) -> str | None:
        """The input that is the same file as `path`, in words, if there is one."""
        if not path.is_file():
            return None
        status = path.stat()
        return next(
            (x for x, each in self._statuses.items() if os.path.samestat(each, status)), None
        )


def check_outputs(
    data: str,
    tables: Mapping[str, Path | None],
    pictures: Mapping[str, Path | None],
    other_inputs: Sequence[str] = (),
) -> None:
    """Refuse now what would fail, or do harm, after a long fit. The keys are the options."""
    inputs = Inputs(data, other_inputs)
    taken: dict[Path, str] = {}
    for option, path in {**tables, **pictures}.items():
        if path is None:
            continue
        if source := inputs.name_of(path):
            raise ValueError(f"{option} {path}: that file is also {source}")
        if option in pictures and path.suffix.lower() not in _PICTURES:
            raise ValueError(f"{option} {path}: the name must end in .png, .pdf or .svg")
        if option in tables and path.suffix.lower() in _NOT_CSV:
            raise ValueError(f"{option} {path}: this is written as CSV, so name it .csv")
        if (other := taken.setdefault(path.resolve(), option)) != option:
            raise ValueError(f"{option} {path}: that file is also {other}")
        folder = next(parent for parent in path.resolve().parents if parent.exists())
        if not _is_stream(path) and not (folder.is_dir() and os.access(folder, os.W_OK)):
            raise ValueError(f"{option} {path}: cannot write in {folder}")


def write_outputs(tables: Mapping[Path | None, Lines], pictures: Mapping[Path, "Figure"]) -> None:
    """The table under the key None goes to standard output, once all files are in place."""
    with ExitStack() as stack:

        def staged(path: Path) -> Path:
            """A temporary file, which takes the place of `path` once all are written."""
            return path if _is_stream(path) else stack.enter_context(atomic_path(path.resolve()))

        for picture, figure in pictures.items():
            from splcm.report.estimate_plots import save  # Matplotlib is slow to import

            save(figure, staged(picture))
        for path in filter(None, tables):
            with staged(path).open("w", encoding="utf-8", newline="") as file:
                write_rows(file, tables[path])
    if None in tables:
        sys.stdout.reconfigure(encoding="utf-8")  # type: ignore[union-attr]
        write_rows(sys.stdout, tables[None])
        sys.stdout.flush()


def matrix_rows(
    matrix: Matrix, names: Sequence[str], columns: Sequence[str] | None = None
) -> Lines:
    """The names go on both margins unless `columns` has others. An exact zero is written as 0."""
    yield ["", *(names if columns is None else columns)]
    for name, row in zip(names, matrix, strict=True):
        yield [name, *(value or 0 for value in row.tolist())]


def edge_rows(
    strengths: Matrix, values: Mapping[str, Matrix], names: Sequence[str]
) -> Iterator[Sequence[Any]]:
    """The `values` of each pair whose strength is not zero, from the strongest to the weakest."""
    yield ["source", "target", *values]
    pairs = np.argwhere(np.triu(strengths, 1))
    for j, k in pairs[np.argsort(-np.abs(strengths[tuple(pairs.T)]), kind="stable")]:
        yield [names[j], names[k], *(matrix[j, k] for matrix in values.values())]


def _is_stream(path: Path) -> bool:
    """A device or a pipe, such as /dev/null, must be written to and not replaced."""
    return path.exists() and not path.is_file()
