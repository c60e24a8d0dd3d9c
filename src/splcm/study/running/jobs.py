"""The jobs of a study, in the order of its rules: simulate, fit, score, collect and verdict."""

import csv
import functools
import json
import os
import shlex
import shutil
import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, as_completed
from itertools import groupby
from operator import itemgetter
from pathlib import Path

import psutil

from splcm import atomic
from splcm.data import DataSet
from splcm.study.asking import columns
from splcm.study.asking.design import MethodEntry, Place, Setting, Study
from splcm.study.reusing import store
from splcm.study.reusing.results import write_tables
from splcm.study.reusing.store import Block, FitRow, StoredFit
from splcm.study.reusing.trace import Trace
from splcm.study.running.calling import UNREPEATABLE
from splcm.study.running.fits import StoredFits, StudyFitter, failed, pool
from splcm.study.running.job import Job, scratch_folder
from splcm.study.running.scoring import METRIC_ERROR, Scorer
from splcm.study.running.simulation import data_source
from splcm.study.running.worker import Worker

# Jobs on any machine show their progress by adding one of these bytes to a file.
FITTED, REUSED, COMPILING = b".", b"=", b"c"
NOT_TRIED = "Stopped early"
_LEAST_TRIALS = 5  # fits that must fail alike before a job gives up on its method
_MOST_GROWTH = 1e9  # bytes that a worker may gain after its first fit, before it is replaced


def simulate(job: Job) -> None:
    """Draw one model's data sets at one size."""
    model = job.model
    plugins = [(model.origin, model.use), (model.distribution_origin, model.distribution["use"])]
    with job.recording([] if model.data else plugins):
        draw = data_source(job.study, model)
        store.write_data_sets(job.outputs[0], ((r, draw(job.setting, r)) for r in job.replicates))


def fit(job: Job) -> None:
    """Fit one method to every model's data sets at one size, except those that it has fitted."""
    study, entry = job.study, job.method
    places = [x for x in study.places(entry, job.setting) if x.replicate in job.replicates]
    places.sort(key=lambda place: place.replicate)
    data_files = dict(zip(sorted({place.model for place in places}), job.inputs, strict=True))
    progress, scratch = study.results / store.PROGRESS, scratch_folder(study.results)
    scratch.mkdir(parents=True, exist_ok=True)
    progress.parent.mkdir(exist_ok=True)
    fitter = StudyFitter(
        study, entry, scratch, functools.partial(atomic.append, progress, COMPILING)
    )
    stored, ignored = StoredFits(study, entry, job.ledger), _ignored_folders(study, entry)
    traces = [Trace({entry.origin: [entry.use]}, ignored) for _ in range(job.threads)]
    workers = {Worker(trace.environment): trace for trace in traces}
    first_sizes: dict[int | None, int] = {}

    def new_row(worker: Worker, place: Place, data: DataSet) -> FitRow:
        result = fitter.fit(worker, place, data, study.timeout)
        dependencies = job.ledger.store(workers[worker].dependencies())
        _stop_if_leaking(worker, first_sizes)
        print(f"{place}: {result.row['status']}", file=sys.stderr)
        return stored.save(place, data, result, dependencies)

    def row(worker: Worker, place: Place, reason_to_skip: str = "") -> FitRow:
        data = store.read_data_set(data_files[place.model], place.replicate)
        found = stored.reuse(place, data)
        mark = REUSED if found or reason_to_skip else FITTED
        if not found and reason_to_skip:
            found = failed("error", reason_to_skip).row
        elif not found:
            found = new_row(worker, place, data)
        atomic.append(progress, mark)
        return {"model": place.model, "replicate": place.replicate, "method": entry.id, **found}

    with pool(list(workers)) as submit:
        trials = max(_LEAST_TRIALS, len(data_files))  # a method may fail on some models only
        futures = [submit(row, place) for place in places[:trials]]
        reason = reason_to_give_up(futures)
        futures += [submit(row, place, reason) for place in places[trials:]]
        rows = [future.result() for future in futures]
    atomic.write_text(job.outputs[0], json.dumps(rows))
    job.lists |= {row["dependencies"] for row in rows if "dependencies" in row}
    job.wrote += sorted({stored.block(place).path for place in places})


def reason_to_give_up(first_fits: Sequence[Future[FitRow]]) -> str:
    """A message if all these fits fail alike, as for a missing package. Otherwise it is empty."""
    messages = set()
    for future in as_completed(first_fits):
        messages.add(future.result()["message"])
        if future.result()["status"] in columns.SCORED or len(messages) > 1:
            return ""
    return f"{NOT_TRIED}: the first {len(first_fits)} fits failed with {messages.pop()}"


def _stop_if_leaking(worker: Worker, first_sizes: dict[int | None, int]) -> None:
    if worker.pid and psutil.pid_exists(worker.pid):
        size = psutil.Process(worker.pid).memory_info().rss
        if size > first_sizes.setdefault(worker.pid, size) + _MOST_GROWTH:
            worker.stop()


def _ignored_folders(study: Study, entry: MethodEntry) -> list[Path]:
    """The folders whose files are no dependencies. A conda environment counts by its YAML file."""
    if not entry.conda:
        return [study.results]
    prefix = os.path.relpath(os.environ["CONDA_PREFIX"])
    atomic.write_text(study.results / store.conda_file(entry.id), prefix)
    return [study.results, Path(prefix)]


def score(job: Job) -> None:
    """Score the stored estimates of every method at one size."""
    files = [path for path in job.inputs if path.suffix == ".json"]
    rows = [row for path in files for row in json.loads(path.read_bytes())]
    with job.recording((metric.origin, metric.use) for metric in job.study.metrics):
        scores = list(scored(job.study, job.setting, ((row, None) for row in rows)))
    atomic.write_text(job.outputs[0], json.dumps(scores))


def scored(
    study: Study, setting: Setting, fits: Iterable[tuple[FitRow, Block | None]]
) -> Iterator[FitRow]:
    """The rows with their metrics. A row may come with its block, if that is not the usual one."""
    scorer = Scorer(study.metrics, study.target)
    is_sparse = {method.id: method.sparse for method in study.methods}
    placed = [(Place(row["model"], setting, row["replicate"]), row, block) for row, block in fits]
    for place, alike in groupby(sorted(placed, key=itemgetter(0)), itemgetter(0)):
        data = store.read_data_set(study.results / store.data_file(place), place.replicate)
        for _, row, block in alike:
            block = block or Block(study.results / store.estimates_file(row["method"], place))
            matrices = block.matrices(place.replicate) if row["status"] in columns.SCORED else ()
            stored = StoredFit(row | {"n": setting.n, "p": setting.p}, *matrices)
            yield scorer.row(stored, data, is_sparse[row["method"]])


def collect(job: Job) -> None:
    """Gather the scored rows into the study's tables. Its inputs are in the order of the sizes."""
    job.require_current_inputs()
    by_size = {
        folder.name: list(files) for folder, files in groupby(job.inputs, lambda x: x.parent)
    }
    groups = (
        [row for path in by_size[f"n{size.n}_p{size.p}"] for row in json.loads(path.read_bytes())]
        for size in job.study.settings
    )
    write_tables(job.outputs[0].parent, job.study, groups, job.ledger.used(job.lists))
    shutil.rmtree(job.study.results / store.SCRATCH, ignore_errors=True)


def verdict(job: Job) -> None:
    """Say how the study ended and where its outputs are. The job fails if a fit or a metric did."""
    folder = job.study.results
    statuses: Counter[str] = Counter()
    warned: Counter[str] = Counter()
    faults: dict[tuple[str, str, str], list[FitRow]] = {}
    replicates, headline = job.inputs
    with replicates.open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            statuses[row["status"]] += 1
            warned[row["method"]] += bool(row["warnings"])
            for kind, message in _faults(row):
                key = row["method"], kind, message.partition(":")[0]
                faults.setdefault(key, []).append(row | {"message": message})
    print(headline.read_text(encoding="utf-8"))
    counts = ", ".join(f"{count:,} {status}" for status, count in statuses.most_common())
    print(f"{statuses.total():,} fits: {counts}.")
    if +warned:
        listed = ", ".join(f"{method} {count:,}" for method, count in (+warned).items())
        print(f"Fits with warnings, which the report lists: {listed}.")
    print(f"Tables and report.html are in {folder}/, and figures in {job.study.figures}/.")
    print(f"Open {folder}/report.html")
    if job.study.name == "paper":
        print("The paper's two analyses of real data are the target `applications`.")
    for (method, kind, _), (first, *others) in faults.items():
        print(f"\n{method}, {1 + len(others):,} × {kind}: {first['message']}")
        if kind != UNREPEATABLE and not first["message"].startswith(NOT_TRIED):
            fit = [
                first.get(f"{k}_id") or first[k] for k in ("method", "model", "n", "p", "replicate")
            ]
            print(f"  {splcm_command('replay', str(folder), *fit)}")
    if any(kind != UNREPEATABLE for _, kind, _ in faults):
        sys.exit(1)
    job.outputs[0].touch()


def _faults(row: FitRow) -> Iterator[tuple[str, str]]:
    """The kind and the message of each problem of a fit that the terminal must show."""
    if row["status"] not in columns.SCORED:
        yield row["status"], row["message"]
    for warning in row["warnings"].split(columns.SEPARATOR):
        kind, _, message = warning.partition(": ")
        if kind in (METRIC_ERROR, UNREPEATABLE):
            yield kind, message


def splcm_command(*words: str) -> str:
    """A command line that the user can paste, whether or not their environment is activated."""
    python = Path(sys.executable)
    if python.is_relative_to(Path.cwd()) and python.parent != Path.cwd():
        python = python.relative_to(Path.cwd())
    return shlex.join([str(python), "-m", "splcm", *words])
