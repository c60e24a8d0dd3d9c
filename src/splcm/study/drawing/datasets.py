"""Drawing the data sets of a study, and reading them back."""

import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from splcm.matrices import InvalidMatrix, Matrix, is_positive_definite, returned_matrix
from splcm.study.design import ModelEntry, Seed, Setting
from splcm.study.drawing.distributions import DISTRIBUTIONS
from splcm.study.drawing.paper import is_in_paper, paper_data_set
from splcm.study.drawing.seeds import seed_globals, stream


@dataclass(frozen=True)
class DataSet:
    Y: Matrix
    truth: Matrix
    draw: int


@dataclass(frozen=True)
class Simulator:
    """The data of one model entry, `name`, whose truths come from `function`."""

    seed: Seed
    name: str
    use: str
    function: Callable[..., Any]
    arguments: dict[str, Any]
    distribution: dict[str, Any]

    def truth(self, p: int, draw: int) -> Matrix:
        """A true covariance. Settings with one p share it, as do entries that use one model."""
        rng = stream(self.seed, "truth", self.use, p, draw)
        seed_globals(rng)
        truth = returned_matrix(self.function(p, rng, **self.arguments), p)
        if not is_positive_definite(truth):
            raise InvalidMatrix("the matrix is not positive definite")
        return truth

    def rows(self, truth: Matrix, n: int, replicate: int) -> Matrix:
        rng = stream(self.seed, "data", self.name, n, len(truth), replicate)
        options = dict(self.distribution)
        white = DISTRIBUTIONS[options.pop("use")]((n, len(truth)), rng, **options)
        return white @ np.linalg.cholesky(truth).T

    def arrays(self, setting: Setting, replicates: range, truths: int) -> Iterator[tuple[str, Any]]:
        """`truth_D`, and for each replicate R its rows `Y_R` and its D as `draw_R`.

        Replicate R uses draw R mod `truths`. A draw that equals draw 0 is called 0, so a model
        that is not random has a single truth.
        """
        entry = ModelEntry(
            name="",
            label="",
            use=self.use,
            parameters=self.arguments,
            distribution=self.distribution,
        )
        if self.seed == "paper" and is_in_paper(entry):
            for replicate in replicates:
                Y, truth = paper_data_set(self.use, setting.n, setting.p, replicate)
                draw = 0 if self.use == "ma1" else replicate
                if draw or replicate == replicates[0]:
                    yield f"truth_{draw}", truth
                yield f"draw_{replicate}", draw
                yield f"Y_{replicate}", Y
            return
        first = self.truth(setting.p, 0)
        yield "truth_0", first
        for draw in sorted({replicate % truths for replicate in replicates}):
            truth = self.truth(setting.p, draw)
            index = 0 if np.array_equal(truth, first) else draw
            if index:
                yield f"truth_{index}", truth
            for replicate in replicates:
                if replicate % truths == draw:
                    yield f"draw_{replicate}", index
                    yield f"Y_{replicate}", self.rows(truth, setting.n, replicate)


def add_arrays(archive: zipfile.ZipFile, arrays: Iterable[tuple[str, Any]]) -> None:
    """Write the members of an .npz file, with one array in memory at a time."""
    for name, array in arrays:
        with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
            np.save(file, array, allow_pickle=False)


def read_data_set(path: Path, replicate: int) -> DataSet:
    with np.load(path) as arrays:
        draw = int(arrays[f"draw_{replicate}"])
        return DataSet(arrays[f"Y_{replicate}"], arrays[f"truth_{draw}"], draw)
