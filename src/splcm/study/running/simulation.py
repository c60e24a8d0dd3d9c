"""Drawing a study's data sets: from a model, as the paper drew them, or from a real table."""

import copy
import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from splcm import registry
from splcm.data import DataSet
from splcm.matrices import InvalidMatrix, Matrix, is_positive_definite, returned_matrix
from splcm.r_random import RRandom
from splcm.study.asking import parameters
from splcm.study.asking.design import ModelEntry, Place, Seed, Setting, Study
from splcm.study.asking.parameters import unknown
from splcm.study.reusing.store import Split
from splcm.study.running.calling import seed_globals
from splcm.study.running.seeds import data_stream, stream

_PAPER_MODELS = ("ma1", "random", "hub")
_OF_SCIKIT_LEARN = ("breast_cancer", "diabetes", "digits", "iris", "wine")
_OF_THE_PAPER = ("gene_expression", "parkinsons")
_ATTEMPTS = 100


_source: Callable[[Setting, int], DataSet | Split]  # in a worker, once it is prepared


def prepare(study: Study, model: str) -> None:
    """A worker's first request. `draw` then gives this model's data sets, as they are stored."""
    global _source
    _source = _source_of(study, study.model(model))


def draw(place: Place) -> DataSet | Split:
    return _source(place.setting, place.replicate)


def data_source(study: Study, model: ModelEntry) -> Callable[[Setting, int], DataSet]:
    """The function that gives the model's data set at a size and a replicate."""
    source = _source_of(study, model)

    def data_set(size: Setting, replicate: int) -> DataSet:
        drawn = source(size, replicate)
        return drawn.data_set() if isinstance(drawn, Split) else drawn

    return data_set


def _source_of(study: Study, model: ModelEntry) -> Callable[[Setting, int], DataSet | Split]:
    if model.data:
        table, groups = load_real(model.data)
        return lambda size, r: split_real(
            table, size, data_stream(study.seed, model.name, size, r), study.validation, groups
        )
    simulator = Simulator(model, study.seed, study.truths)
    is_unchanged = model.distribution["use"] == "normal" and not (
        model.parameters or model.is_users
    )
    is_in_paper = study.seed == "paper" and model.use in _PAPER_MODELS and is_unchanged

    def simulated(size: Setting, replicate: int) -> DataSet:
        if is_in_paper:
            data = paper_data_set(model.use, size.n, size.p, replicate)
        else:
            data = simulator.data_set(size, replicate)
        if not study.validation:
            return data
        rng = data_stream(study.seed, model.name, size, replicate, "validation")
        return replace(data, validation=simulator.rows(data.truth, study.validation, rng))

    return simulated


def paper_data_set(model: str, n: int, p: int, replicate: int) -> DataSet:
    """One of Kim and Gaynanova's data sets, from R's random numbers. Replicates count from 0.

    The paper gives no seeds. This recipe was found with its published numbers in view, and gives
    all 27 errors of the sample covariance to the printed digit. The rows are centred and multiplied
    by √(n/(n − 1)), so that YᵀY/n is the paper's S.
    """
    random = RRandom(1000 * (replicate + 1))
    truth = registry.built_in(registry.Model, model)[model].function(p, random)
    eigenvalues, eigenvectors = np.linalg.eigh(truth)
    symmetric_root = eigenvectors * np.sqrt(eigenvalues) @ eigenvectors.T
    rows = random.normal(n * p).reshape(n, p) @ symmetric_root
    Y = (rows - rows.mean(axis=0)) * np.sqrt(n / (n - 1))
    return DataSet(Y, truth, draw=0 if model == "ma1" else replicate, r_state=random.state)


class Simulator:
    """Draws a model's true matrices and their rows. Replicate r has truth r mod `truths`."""

    def __init__(self, model: ModelEntry, seed: Seed, truths: int) -> None:
        self._model, self._seed, self._truths = model, seed, truths
        options = dict(model.distribution)
        family = options.pop("use")
        self._arguments = parameters.arguments(model.parameters)
        self._options = parameters.arguments(options)
        self._draw_truth = registry.definitions(registry.Model, model.origin)[model.use].function
        families = registry.definitions(registry.Distribution, model.distribution_origin)
        self._draw_rows = families[family].function
        self._first_truths: dict[int, Matrix] = {}

    def data_set(self, setting: Setting, replicate: int) -> DataSet:
        """A truth that equals the first is numbered 0, so a fixed model counts as one draw."""
        if setting.p not in self._first_truths:
            self._first_truths[setting.p] = self.truth(setting.p, 0)
        first, draw = self._first_truths[setting.p], replicate % self._truths
        truth = self.truth(setting.p, draw) if draw else first
        rng = data_stream(self._seed, self._model.name, setting, replicate)
        draw = 0 if np.array_equal(truth, first) else draw
        return DataSet(self.rows(truth, setting.n, rng), truth, draw)

    def rows(self, truth: Any, n: int, rng: np.random.Generator) -> Matrix:
        seed_globals(rng)
        rows = self._draw_rows(truth.copy(), n, rng, **copy.deepcopy(self._options))
        return _returned_rows(rows, Setting(n, len(truth)))

    def truth(self, p: int, draw: int) -> Matrix:
        """A true covariance. Settings with one p share it, as do entries that use one model."""
        rng = stream(self._seed, "truth", self._model.use, p, draw)
        seed_globals(rng)
        truth = returned_matrix(self._draw_truth(p, rng, **copy.deepcopy(self._arguments)), p)
        if not is_positive_definite(truth):
            raise InvalidMatrix("the matrix is not positive definite")
        return truth


def _returned_rows(value: Any, setting: Setting) -> Matrix:
    rows, shape = np.asarray(value), (setting.n, setting.p)
    if rows.dtype.kind not in "biuf" or rows.shape != shape:
        got = f"{rows.dtype} of shape {rows.shape}" if rows.ndim else type(value).__name__
        raise InvalidMatrix(f"the distribution must return numbers of shape {shape}, not {got}")
    if not np.isfinite(rows).all():
        raise InvalidMatrix("the distribution returned NaN or infinite values")
    return np.ascontiguousarray(rows, np.float64)


def load_real(data: dict[str, Any]) -> tuple[Matrix, list[str]]:
    """The table in `{file: PATH}`, whose other keys say how to read it, or in `{use: NAME}`.

    It comes with the group of each row, if the key `groups` names a column.
    """
    options = dict(data)
    if "file" in options:
        return _from_file(options.pop("file"), options)
    name = options.pop("use")
    if options:
        raise ValueError(f"data: {min(options)} applies to a file, not to {name}")
    if name in _OF_SCIKIT_LEARN:
        return _from_scikit_learn(name), []
    if name in _OF_THE_PAPER:
        return _from_the_paper(name), []
    hint = "A table of your own is written as {file: PATH}."
    raise ValueError(unknown("data set", name, _OF_SCIKIT_LEARN + _OF_THE_PAPER, hint))


def draw_real(*arguments: Any, **options: Any) -> DataSet:
    """The data set of `split_real`."""
    return split_real(*arguments, **options).data_set()


def split_real(
    table: Matrix,
    setting: Setting,
    rng: np.random.Generator,
    validation: int = 0,
    groups: Sequence[str] = (),
) -> Split:
    """Draw n rows to train on and p columns. The other rows validate, or are held out.

    With `groups`, the training rows are drawn a group at a time, and no other row is from one of
    their groups.
    """
    n, p = setting.n, setting.p
    if n + validation >= len(table) or p > table.shape[1]:
        raise ValueError(
            f"the table has {len(table)} rows and {table.shape[1]} columns, so n must be below "
            f"{len(table) - validation}{' to leave the validation rows' * bool(validation)} "
            f"and p at most {table.shape[1]}; "
            "this model may list its own `settings`"
        )
    for _ in range(_ATTEMPTS):
        rows, columns = rng.permutation(len(table)), rng.permutation(table.shape[1])
        if groups:
            codes = np.unique(groups, return_inverse=True)[1]
            rows = rows[np.argsort(rng.permutation(len(table))[codes[rows]], kind="stable")]
            rows = rows[(np.arange(len(rows)) < n) | (codes[rows] != codes[rows[n - 1]])]
        varies = np.ptp(table[rows[:n]], axis=0) > 0
        if varies.sum() >= p and len(rows) > n + validation:
            return Split(table, rows, np.sort(columns[varies[columns]][:p]), n, validation)
    if varies.sum() >= p:
        raise ValueError(f"{n} training rows leave no whole group to hold out; lower n")
    raise ValueError(f"fewer than {p} columns vary within {n} rows; lower p or raise n")


def _from_file(path: str, options: dict[str, Any]) -> tuple[Matrix, list[str]]:
    from splcm.datafile import ReadOptions, read_table  # brings pandas

    defaults = {field.name: field.default for field in dataclasses.fields(ReadOptions)}
    for key, value in options.items():
        if key not in defaults:
            raise ValueError(f"data: {unknown('option', key, defaults)}")
        if isinstance(defaults[key], tuple):
            options[key] = tuple(map(str, value if isinstance(value, list) else [value]))
    try:
        table = read_table(path, ReadOptions(**options))
        return table.values, table.groups
    except ValueError as error:
        if "--" not in str(error):
            raise
        advice = "In a study, --drop-incomplete is written {file: PATH, drop_incomplete: true}"
        raise ValueError(f"{str(error).rstrip('.')}. {advice}, and so on") from error


def _from_scikit_learn(name: str) -> Matrix:
    from sklearn import datasets

    table = getattr(datasets, f"load_{name}")().data
    if name == "digits":  # a pixel that is hardly ever inked would decide the whole likelihood
        return table[:, np.mean(table > 0, axis=0) > 0.2]
    return table


def _from_the_paper(name: str) -> Matrix:
    from splcm.study.running import downloads

    table = downloads.load(downloads.PARKINSONS if name == "parkinsons" else downloads.GENES)
    return table.drop(columns=["name", "status"], errors="ignore").to_numpy(float)
