"""One fit of a finished study again, in this process."""

from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from splcm.study import fitting, layout, parameters
from splcm.study.datasets import read_data_set
from splcm.study.design import Setting, Study
from splcm.study.metrics import score
from splcm.study.resolve import Catalogue
from splcm.study.scoring import roc_points
from splcm.study.seeds import method_stream
from splcm.study.spelling import pick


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
            data = fitting.make_data(self._data.Y, oracle, self._rng)
            estimate, path = fitting.run_fit(self._method, data, self._arguments)
            if self._roc:
                roc_points(path, truth)
            return score(estimate.covariance, truth) | estimate.tuning
