"""The two public data sets: from the user's folder, the cache or the publisher, in that order."""

import hashlib
import io
import os
import tarfile
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pooch


@dataclass(frozen=True)
class Download:
    """`file` is the table as CSV. `url` is the publisher's archive, which `unpack` reads."""

    file: str
    url: str
    unpack: Callable[[Path], pd.DataFrame]
    checksum: str
    credit: str

    @property
    def archive(self) -> str:
        return self.url.rpartition("/")[2]


def _unpack_parkinsons(path: Path) -> pd.DataFrame:
    with zipfile.ZipFile(path) as archive, archive.open("parkinsons.data") as file:
        return pd.read_csv(file)


def _unpack_genes(path: Path) -> pd.DataFrame:
    import rdata

    with tarfile.open(path) as archive:
        member = archive.extractfile("BDgraph/data/geneExpression.RData")
        content = io.BytesIO(member.read() if member else b"")
    matrix = rdata.read_rda(content)["geneExpression"]
    return matrix.to_pandas().reset_index(drop=True).rename_axis(columns=None)


PARKINSONS = Download(
    file="parkinsons.data",
    url="https://archive.ics.uci.edu/static/public/174/parkinsons.zip",
    unpack=_unpack_parkinsons,
    checksum="600ba1a1c260ebeaefd0d4feaf90a4bc5262b6fd2054e3ea235364ee778d6e87",
    credit="Little (2007), Parkinsons, UCI Machine Learning Repository, doi:10.24432/C59C74, "
    "CC BY 4.0. Described by Little, McSharry, Hunter, Spielman and Ramig (2009).",
)
GENES = Download(
    file="gene_expression.csv",
    url="https://cran.r-project.org/src/contrib/Archive/BDgraph/BDgraph_2.72.tar.gz",
    unpack=_unpack_genes,
    checksum="373153ef79cc33ad4e35eea24e08ecd0f4c3a61f19a4e81bdcb45a9071dcaf4b",
    credit="The geneExpression data of the R package BDgraph 2.72 (GPL ≥ 2). Measured by Stranger "
    "et al. (2007); probes selected by Bhadra and Mallick (2013).",
)


def checksum(table: pd.DataFrame) -> str:
    """SHA-256 of the names, the text and the numbers, whatever kind of file held them.

    The numbers are rounded to single precision, because R writes only 15 digits to a CSV file.
    """
    words = [*table.columns, *table.select_dtypes(exclude="number").to_numpy().ravel()]
    numbers = np.ascontiguousarray(table.select_dtypes("number"), dtype="<f4")
    return hashlib.sha256("\n".join(words).encode() + numbers.tobytes()).hexdigest()


def load(download: Download, folder: str | None = None) -> pd.DataFrame:
    """The checked table. SPLCM_DATA and then `folder` may hold its CSV file or its archive."""
    cache = Path(pooch.os_cache("splcm"))
    folders = [Path(name).expanduser() for name in (os.environ.get("SPLCM_DATA"), folder) if name]
    for place in folders:
        for name, read in (download.file, pd.read_csv), (download.archive, download.unpack):
            if (place / name).exists():
                return _checked(download, read, place / name, described_as=str(place / name))

    cached = cache / download.archive
    if cached.exists():
        try:
            return _checked(download, download.unpack, cached, described_as=str(cached))
        except ValueError:
            cached.unlink()  # The cache is ours, so a damaged copy is simply fetched again.
    try:
        _fetch(download, cache)
    except (OSError, ValueError) as error:  # The errors of `requests` are OSErrors.
        cause = error if type(error) is ValueError else type(error).__name__
        target = (folders[0] if folders else cache) / download.archive
        raise ValueError(
            f"could not download {download.url} ({cause}). Fetch it another way and save it as "
            f"{target}, or set SPLCM_DATA to a folder that holds it or {download.file}."
        ) from error
    return download.unpack(cached)


def _fetch(download: Download, cache: Path) -> None:
    def download_and_check(url: str, temporary: str, registry: pooch.Pooch | None) -> None:
        """pooch moves the temporary file into the cache only if this returns."""
        pooch.HTTPDownloader(timeout=60)(url, temporary, registry)
        _checked(download, download.unpack, Path(temporary), described_as="the file received")

    pooch.retrieve(download.url, None, download.archive, cache, downloader=download_and_check)


def _checked(
    download: Download, read: Callable[[Path], pd.DataFrame], path: Path, described_as: str
) -> pd.DataFrame:
    try:
        table = read(path)
        matches = checksum(table) == download.checksum
    except Exception as error:  # Five parsers are involved, and their errors share no base class.
        raise ValueError(f"{described_as} is damaged or is not the published data set") from error
    if not matches:
        raise ValueError(f"{described_as} does not hold the published values: its checksum differs")
    return table
