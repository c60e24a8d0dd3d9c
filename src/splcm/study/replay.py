"""One fit of a finished study again, in this process."""

from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from splcm.study.design import Setting, Study
from splcm.study.drawing.datasets import read_data_set
from splcm.study.drawing.seeds import method_stream
from splcm.study.fitting import calling
from splcm.study.reading import parameters
from splcm.study.reading.resolve import Catalogue
from splcm.study.reading.spelling import pick
from splcm.study.scoring.metrics import score
from splcm.study.scoring.outcomes import roc_points
from splcm.study.storing import layout


class Replay:
    """The method's present code, with the data, parameters and seed that the study gave it."""

    def __init__(
        self, folder: Path, method: str, model: str, setting: Setting, replicate: int
    ) -> None:
        study = Study.from_json((folder / "study.json").read_text(encoding="utf-8"))
        entry = pick("method", method, {entry.name: entry for entry in study.methods})
        pick("model", model, {entry.name: entry for entry in study.models})
        if setting not in study.settings or replicate not in range(study.replicates):
            raise ValueError(
                f"{folder} has no replicate {replicate} at n = {setting.n}, p = {setting.p}"
            )
        self._method = Catalogue(study.plugins).method(entry.use)
        self._arguments = parameters.arguments(entry.parameters)
        self._data = read_data_set(folder / layout.data_file(model, setting, replicate), replicate)
        self._rng = method_stream(study.seed, method, model, setting.n, setting.p, replicate)
        self._roc = replicate < study.roc_replicates

    def run(self) -> dict[str, Any]:
        """The fit's scores and tuning values. The method's exceptions pass through."""
        truth = self._data.truth
        with threadpool_limits(1):
            oracle = truth.copy() if self._method.oracle else None
            data = calling.make_data(self._data.Y, oracle, self._rng)
            estimate, path = calling.run_fit(self._method, data, self._arguments)
            if self._roc:
                roc_points(path, truth)
            return score(estimate.covariance, truth) | estimate.tuning
