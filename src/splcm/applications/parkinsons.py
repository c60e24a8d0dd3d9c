"""Classifying voice recordings as Parkinson's disease or healthy, over random partitions."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from splcm.applications import qda
from splcm.applications.fitting import CountingFitter
from splcm.applications.plan import TRAINING_SHARE
from splcm.matrices import Matrix
from splcm.solvers.linalg import count_pairs
from splcm.study.asking.design import MethodEntry, Seed
from splcm.study.asking.studyfile import all_keys
from splcm.study.running.seeds import stream

FOLDS = 5

# Table 3 of Kim and Gaynanova (arXiv:2503.09026), by setting.
_PUBLISHED = {
    1: {"soft": 0.219, "spcov": 0.201, "proxcov": 0.162, "splcm": 0.149},
    2: {"soft": 0.223, "spcov": 0.198, "proxcov": 0.159, "splcm": 0.140},
}


def published(method: MethodEntry, setting: int) -> float | None:
    """The paper's error, for its method with no parameters or those of config/paper.yaml."""
    conventions = all_keys({})["applications"]["methods"]
    is_spelt_out = {"name": method.name, **method.parameters} in conventions
    if method.name != method.use or (method.parameters and not is_spelt_out):
        return None
    return _PUBLISHED[setting].get(method.name)


@dataclass(frozen=True)
class Voices:
    features: Matrix
    status: qda.Labels  # 1 for Parkinson's disease
    person: NDArray[np.int_]

    @classmethod
    def from_table(cls, table: pd.DataFrame) -> Self:
        """A name such as phon_R01_S07_3 is recording 3 of person S07."""
        person, _ = pd.factorize(table["name"].str.rpartition("_")[0])
        features = table.drop(columns=["name", "status"]).to_numpy(float)
        return cls(features, table["status"].to_numpy(), person)

    def __getitem__(self, rows: NDArray[np.bool_]) -> Self:
        return type(self)(self.features[rows], self.status[rows], self.person[rows])

    def shuffled_units(self, unit: str, rng: np.random.Generator) -> tuple[qda.Labels, qda.Labels]:
        """For each row, the place of its unit in a shuffle of its class, and how many there are."""
        units = self.person if unit == "person" else np.arange(len(self.status))
        place, count = np.empty_like(units), np.empty_like(units)
        for label in np.unique(self.status):
            rows = self.status == label
            distinct, index = np.unique(units[rows], return_inverse=True)
            place[rows], count[rows] = rng.permutation(len(distinct))[index], len(distinct)
        return place, count


def training_rows(
    voices: Voices, seed: Seed, unit: str, setting: int, partition: int
) -> NDArray[np.bool_]:
    """The same share of each class's units. Every method gets the same partitions."""
    place, count = voices.shuffled_units(unit, stream(seed, "partition", unit, setting, partition))
    return place < np.round(TRAINING_SHARE[setting] * count)


def train(
    training: Voices, unit: str, fitter: CountingFitter, rng: np.random.Generator
) -> qda.Classifier:
    """The folds that choose the floor keep the same units whole as the partition does."""
    fold = training.shuffled_units(unit, rng)[0] % FOLDS
    folds = [(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in np.unique(fold)]
    return qda.train(training.features, training.status, folds, fitter)


def run_partition(
    voices: Voices, method: MethodEntry, seed: Seed, unit: str, setting: int, partition: int
) -> dict[str, Any]:
    rows = training_rows(voices, seed, unit, setting, partition)
    fitter = CountingFitter(method, stream(seed, "fit", unit, setting, partition))
    classifier = train(voices[rows], unit, fitter, stream(seed, "folds", unit, setting, partition))
    test = voices[~rows]
    wrong = classifier.predict(test.features) != test.status
    return {
        "unit": unit,
        "setting": setting,
        "partition": partition,
        "method": method.name,
        "error": wrong.mean(),
        "error_cases": wrong[test.status == 1].mean(),
        "error_controls": wrong[test.status == 0].mean(),
        "pairs": np.mean([count_pairs(fit.covariance) for fit in classifier.classes.fits]),
        "floor": classifier.floor,
        "fits": fitter.fits,
        "not_converged": fitter.not_converged,
        # Error rates are too coarse to show a spot check that the method has changed.
        "checksum": np.mean([np.abs(fit.covariance).mean() for fit in classifier.classes.fits]),
    }
