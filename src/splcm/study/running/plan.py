"""A study as pieces of work: drawing the data, the series of fits, and collecting their rows."""

import functools
from collections.abc import Iterator
from functools import cached_property

from splcm.study.asking.design import Entry, MethodEntry, ModelEntry, Place, Setting, Study
from splcm.study.asking.stages import Stage, deciding
from splcm.study.reusing import store
from splcm.study.reusing.fits import StoredFits, method_key
from splcm.study.reusing.ledger import Ledger
from splcm.study.reusing.record import named_by
from splcm.study.reusing.signatures import digest, source_hash
from splcm.study.running.costs import fit_seconds, scoring_seconds
from splcm.study.running.work import Cost, Series, Task


class Plan:
    """The `Work` of a study. Its keys hash the fields that `Stage` assigns to each stage."""

    fitter = "splcm.study.running.series:SeriesFitter"

    def __init__(self, study: Study, ledger: Ledger | None = None) -> None:
        self.study, self.ledger = study, ledger or Ledger(study.results)
        self._methods = {method.id: method for method in study.methods}
        self._method_key = functools.cache(
            lambda id: method_key(study, self._methods[id], self.ledger)
        )
        self._stored: dict[str, StoredFits] = {}

    @cached_property
    def simulations(self) -> list[Task]:
        return [self.simulation(*each) for each in self._spans()]

    @cached_property
    def series(self) -> list[Series]:
        return [
            self.series_of(method, model, setting, span)
            for method in self.study.methods
            for model, setting, span in self._spans(method)
        ]

    @cached_property
    def collect(self) -> Task:
        outputs = [self.study.results / name for name in store.FINISHED_STUDY]
        code = source_hash("study/reusing/tables.py", "study/asking/columns.py")
        inputs = [series.outputs[0] for series in self.series]
        return Task(outputs, digest(self.study.to_json(), code), inputs)

    @property
    def named(self) -> list[str]:
        entries = *self.study.models, *self.study.methods, *self.study.metrics
        return [name for entry in entries for name in named_by(entry)]

    @property
    def tasks(self) -> list[Task]:
        return [*self.simulations, self.collect]

    def is_finished(self) -> bool:
        """Whether the stored tables of fits are those of this study, with its present files."""
        work = [*self.tasks, *self.series]
        return all(self.ledger.is_current(each.outputs[0], each.key) for each in work)

    def _spans(
        self, method: MethodEntry | None = None
    ) -> Iterator[tuple[ModelEntry, Setting, range]]:
        for setting in self.study.settings:
            for model in self.study.models_at(setting, method):
                for span in store.spans(self.study.replicates_at(model, setting)):
                    yield model, setting, span

    def simulation(self, model: ModelEntry, setting: Setting, span: range) -> Task:
        first = Place(model.id, setting, span.start)
        # Replicate r has the truth r mod `truths`, so all values from span.stop on give these data.
        truths = min(self.study.truths, span.stop)
        key = digest(self._model_key(model, setting), truths, span.stop)
        arguments = {
            "model": model.id,
            "n": setting.n,
            "p": setting.p,
            "span": [span[0], span.stop],
        }
        return Task([self.study.results / store.data_file(first)], key, [], arguments)

    def series_of(
        self, method: MethodEntry, model: ModelEntry, setting: Setting, span: range
    ) -> Series:
        study, first = self.study, Place(model.id, setting, span.start)
        rows = store.file(store.ROWS, setting, span.start, method=method.id, model=model.id)
        reaches = list(map(study.path_reach, span))
        scoring = self._metrics_key, deciding(Stage.SCORES, method)["sparse"]
        return Series(
            [study.results / rows],
            digest(self._method_key(method.id), setting.swept, reaches, scoring),
            [study.results / store.data_file(first)],
            {"id": method.id, "name": method.name, "model": model.id}
            | {"n": setting.n, "p": setting.p, "source": self._model_key(model, setting)},
            items=span,
        )

    def _model_key(self, model: ModelEntry, setting: Setting) -> str:
        draws = deciding(Stage.DATA, self.study) | {"truths": None}  # `simulation` hashes it
        return digest(draws, self._entry_key("model", model, Stage.DATA), setting.swept)

    @cached_property
    def _metrics_key(self) -> str:
        keys = sorted(self._entry_key("metric", m, Stage.SCORES) for m in self.study.metrics)
        return digest(deciding(Stage.SCORES, self.study), keys)

    def _entry_key(self, kind: str, entry: Entry, stage: Stage) -> str:
        """A file that the entry names always counts, wherever it is."""
        files = [self.ledger.signature(f"file:{name}") for name in named_by(entry)]
        return digest(deciding(stage, entry), files, self.ledger.generation(kind, entry.id))

    def costs(self, series: Series, conditions: set[str]) -> list[Cost]:
        """A fit that will probably be reused costs its scoring, and any other its stored time."""
        method, setting = self._methods[series.arguments["id"]], setting_of(self.study, series)
        if method.id not in self._stored:
            self._stored[method.id] = StoredFits(self.study, method, self.ledger, conditions)
        stored, expected = self._stored[method.id], fit_seconds(method, setting)
        if not stored.has_any(Place(series.arguments["model"], setting, 0)):
            return [Cost(expected + scoring_seconds(setting), method.is_users)] * len(series.items)
        places = places_of(self.study, series)
        latest = [list(stored.latest(place)) for place in places]
        every = [found for each in latest for found in each]
        rows = [found.record["row"] for found in every if "seconds" in found.record["row"]]
        times = [row["seconds"] + row.get("path seconds", 0) for row in rows]
        expected = sum(times) / len(times) if times else expected
        is_known = bool(times) and any(map(stored.is_by_this_method, every))
        new = Cost(expected + scoring_seconds(setting), method.is_users and not is_known)
        reused = Cost(scoring_seconds(setting), is_stored=True)
        is_redrawn = any(map(self.ledger.changes, self.ledger.receipt(series.inputs[0]).lists))
        costs = []
        for place, each in zip(places, latest, strict=True):
            source = source_of(self.study, series, place)
            is_stored = any(x.record.get("source") == source and stored.stands(x) for x in each)
            costs.append(reused if is_stored and not is_redrawn else new)
        return costs


def setting_of(study: Study, task: Task) -> Setting:
    """The size of a task or a series. The study's own object knows whether it is swept."""
    return study.settings[study.settings.index(Setting(task.arguments["n"], task.arguments["p"]))]


def places_of(study: Study, series: Series) -> list[Place]:
    setting = setting_of(study, series)
    return [Place(series.arguments["model"], setting, replicate) for replicate in series.items]


def source_of(study: Study, series: Series, place: Place) -> str:
    """A hash of how a fit's data were drawn. It lets a plan foresee reuse without reading them."""
    draw = place.replicate % study.truths
    return digest(series.arguments["source"], draw, study.path_reach(place.replicate))
