"""Finished fits on disk, so that neither an interruption nor a larger study repeats one."""

import json
import shutil
import threading
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from splcm.atomic import atomic_path
from splcm.study.drawing.datasets import add_arrays
from splcm.study.scoring.outcomes import Outcome


class Block:
    """One .npz file: `estimate_R` for replicate R, and `record_R`, its key and row as JSON.

    The key is a hash of all that the fit depends on. Failed fits are not kept, so a job that runs
    again, perhaps with more time or memory, tries them again.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._lock = threading.Lock()

    def find(self, replicate: int, key: str) -> dict[str, Any] | None:
        if f"record_{replicate}.npy" not in self._members():
            return None
        with np.load(self._path) as arrays:
            record = json.loads(arrays[f"record_{replicate}"].item())
        return record["row"] if record["key"] == key else None

    def replace(self, replicate: int, key: str, outcome: Outcome) -> None:
        arrays = {
            f"record_{replicate}": json.dumps({"key": key, "row": outcome.row}).encode(),
            f"estimate_{replicate}": outcome.estimate,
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
                if outcome.estimate is not None:
                    add_arrays(archive, arrays.items())

    def _members(self) -> list[str]:
        try:
            with zipfile.ZipFile(self._path) as archive:
                return archive.namelist()
        except (FileNotFoundError, zipfile.BadZipFile):
            return []
