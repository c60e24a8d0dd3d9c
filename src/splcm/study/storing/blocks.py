"""Finished fits on disk, so that neither an interruption nor a larger study repeats one."""

import json
import shutil
import threading
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from splcm.atomic import atomic_path
from splcm.matrices import Matrix
from splcm.study.storing.datasets import add_arrays


@dataclass(frozen=True)
class StoredFit:
    """The columns of a fit, with its ROC points as `roc`, and its estimate unless it failed.

    `precision` is there if the method has its zeros in the inverse.
    """

    row: dict[str, Any]
    estimate: Matrix | None = None
    precision: Matrix | None = None


class Block:
    """One .npz file. Replicate R has `estimate_R`, perhaps `precision_R`, and `record_R`.

    The record is JSON: the fit's `row`, the `key` that hashes its data and parameters, and the name
    of its list of `dependencies`. Failed fits are not kept, so a job that runs again, perhaps with
    more time or memory, tries them again.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._lock = threading.Lock()

    def record(self, replicate: int) -> dict[str, Any] | None:
        if f"record_{replicate}.npy" not in self._members():
            return None
        with np.load(self._path) as arrays:
            return json.loads(arrays[f"record_{replicate}"].item())

    def matrices(self, replicate: int) -> tuple[Matrix, Matrix | None]:
        """The estimate, and the precision matrix if there is one."""
        with np.load(self._path) as arrays:
            return arrays[f"estimate_{replicate}"], arrays.get(f"precision_{replicate}")

    def replace(self, replicate: int, key: str, dependencies: str, stored_fit: StoredFit) -> None:
        record = {"key": key, "dependencies": dependencies, "row": stored_fit.row}
        arrays = {
            f"record_{replicate}": json.dumps(record).encode(),
            f"estimate_{replicate}": stored_fit.estimate,
            f"precision_{replicate}": stored_fit.precision,
        }
        with self._lock, atomic_path(self._path) as temporary:
            members = self._members()
            kept = [name for name in members if name.removesuffix(".npy") not in arrays]
            if members and kept == members:
                shutil.copyfile(self._path, temporary)  # spares compressing them again
                kept = []
            with zipfile.ZipFile(temporary, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
                if kept:
                    with zipfile.ZipFile(self._path) as old:
                        for name in kept:
                            archive.writestr(name, old.read(name))
                if stored_fit.estimate is not None:
                    add_arrays(archive, arrays)

    def _members(self) -> list[str]:
        try:
            with zipfile.ZipFile(self._path) as archive:
                return archive.namelist()
        except (FileNotFoundError, zipfile.BadZipFile):
            return []
