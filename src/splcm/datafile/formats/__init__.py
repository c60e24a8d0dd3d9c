"""From the bytes of a file to a `Sheet`.

The format is told from the content, so that standard input needs no name.
"""

import bz2
import gzip
import io
import lzma
import re
import sys
import zipfile
from collections.abc import Callable
from pathlib import Path, PurePosixPath

from splcm.datafile.formats import binary, text, workbooks
from splcm.datafile.formats.parts import choose, reading
from splcm.datafile.options import ReadOptions
from splcm.datafile.sheet import Sheet

_COMPRESSED: dict[bytes, tuple[str, Callable[[bytes], bytes]]] = {
    rb"\x1f\x8b": ("gzip", gzip.decompress),
    rb"BZh\d1AY": ("bzip2", bz2.decompress),
    rb"\xfd7zXZ": ("xz", lzma.decompress),
}
_ZIP = b"PK\x03\x04"
_XLS = b"\xd0\xcf\x11\xe0"


def read_sheet(path: str | Path, options: ReadOptions, notes: list[str]) -> Sheet:
    content = sys.stdin.buffer.read() if path == "-" else Path(path).read_bytes()
    content, part = _decompressed(content), options.sheet
    if content.startswith(_ZIP) and _zip_kind(content) == "zip":
        content, part = _decompressed(_member(content, part, notes)), None

    kind = _zip_kind(content) if content.startswith(_ZIP) else binary.kind(content)
    if content.startswith(_XLS):
        kind = "xls"
    if kind in ("xlsx", "xlsb", "xls", "ods"):
        return workbooks.read(content, kind, part, notes)
    if kind == "zip":
        raise ValueError("this zip file holds another; unpack it first")
    if kind:
        return binary.read(content, kind, part, notes)
    if part is not None:
        raise ValueError("--sheet was given, but this is a text file, which has no sheets")
    return text.read(content, options.encoding, notes)


def _decompressed(content: bytes) -> bytes:
    for signature, (kind, decompress) in _COMPRESSED.items():
        if re.match(signature, content):
            with reading(kind):
                return decompress(content)
    return content


def _zip_kind(content: bytes) -> str:
    """Workbooks and NumPy's archives are zip files too."""
    with reading("xlsx, ods, npz or zip"):
        names = zipfile.ZipFile(io.BytesIO(content)).namelist()
    marks = {"xl/workbook.bin": "xlsb", "[Content_Types].xml": "xlsx", "content.xml": "ods"}
    for mark, kind in marks.items():
        if mark in names:
            return kind
    return "npz" if all(name.endswith(".npy") for name in names) else "zip"


def _member(content: bytes, wanted: str | None, notes: list[str]) -> bytes:
    """A file of a zip archive. It is unpacked in memory, so its name never becomes a path."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    sizes = {
        each.filename: each.file_size
        for each in archive.infolist()
        if not each.is_dir() and not PurePosixPath(each.filename).name.startswith(".")
    }
    for name in sizes:
        if re.search(r"read.?me|licen[cs]e|codebook|\.(pdf|docx?|html?|png|md)$", name, re.I):
            sizes[name] = 0
    name = choose("file", sizes, wanted, notes)
    with reading("zip"):
        return archive.read(name)
