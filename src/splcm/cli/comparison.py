"""The study behind `splcm compare`: writing its file, and running it."""

import re
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, count
from pathlib import Path
from typing import Any

import yaml

from splcm import registry
from splcm.atomic import atomic_path, write_text
from splcm.cli.outputs import Inputs
from splcm.cli.rows import reviewer
from splcm.cli.summary import summary
from splcm.datafile import DataTable, ReadOptions, read_table
from splcm.study.asking.parameters import pick
from splcm.study.asking.resolve import resolve
from splcm.study.asking.shipped import study_files
from splcm.study.asking.studyfile import read_keys
from splcm.study.reusing import store

_ROBUST = {"name": "splcm_cv_robust", "use": "splcm_cv", "label": "SpLCM-CV robust", "robust": True}
_USUAL = (
    "stacked",
    "splcm_cv",
    "splcm_cv_robust",
    "splcm",
    "splcm_refit",
    "graphical_lasso",
    "ledoit_wolf",
    "nonlinear_shrinkage",
    "poet",
    "soft",
    "sample",
)
_TRAINING_SHARE = 0.8
_FEWEST_ROWS = 15
_BLOCKS = 10


def prepare(
    data: str,
    reading: dict[str, Any],
    methods: Sequence[str],
    plugins: Sequence[str],
    splits: int,
    seed: int,
    name: str | None,
) -> tuple[Path, str]:
    """Write the study file. Returns its path, and what the user should know about the table."""
    entries = _method_entries(methods, plugins)
    content = _piped(data)
    folder = _folder(name or _free_name(data, content), Inputs(data, plugins))
    if content is not None:  # The jobs read the table again, so it must last.
        data = str(folder / "input")
        with atomic_path(Path(data)) as temporary:
            temporary.write_bytes(content)
    table = read_table(data, ReadOptions(**reading))
    if further := _options_for_rows(table, ReadOptions(**reading)):
        reading = reading | further
        table = replace(read_table(data, ReadOptions(**reading)), notes=table.notes)
    for method in registry.methods(plugins).values():
        if note := registry.replacement_note(registry.Method, method.name, method.origin):
            table.notes.append(note)
    rows, p = table.values.shape
    if rows < _FEWEST_ROWS:
        raise ValueError(f"a comparison needs at least {_FEWEST_ROWS} rows, and there are {rows}")

    defaults = ReadOptions()
    options = {key: value for key, value in reading.items() if value != getattr(defaults, key)}
    keys = {
        "name": folder.name,
        "seed": seed,
        "replicates": splits,
        "roc_replicates": 0,
        "published": False,
        "settings": [{"n": round(_TRAINING_SHARE * rows), "p": p}],
        "models": [{"name": "table", "label": Path(data).name, "data": {"file": data, **options}}],
        "methods": entries,
        "plugins": list(plugins),
    }
    text = yaml.safe_dump(keys, sort_keys=False, allow_unicode=True)
    resolve(yaml.safe_load(text))  # A refusal leaves nothing behind.
    write_text(folder / "compare.yaml", text)
    return folder / "compare.yaml", summary(table, None)


def run_study(file: Path, cores: int | None) -> int:
    """Fit and score, without the figures. Returns the exit status."""
    (file.parent / store.VERDICT).unlink(missing_ok=True)  # It would describe an earlier run.
    target = str(file.parent / "replicates.csv")
    command = [sys.executable, "-P", "-m", "splcm", "run", str(file), target]
    with subprocess.Popen(
        [*command, f"--cores={cores or 'all'}"], stdout=subprocess.DEVNULL
    ) as run:
        try:
            return run.wait()
        except KeyboardInterrupt:  # The run got it too, and needs a moment to stop its jobs.
            return run.wait()


def _piped(data: str) -> bytes | None:
    """The content of a table that can be read only once."""
    if data == "-":
        return sys.stdin.buffer.read()
    return Path(data).read_bytes() if Path(data).is_fifo() else None


def _free_name(data: str, content: bytes | None) -> str:
    """A name after the table's, with a number if another table's comparison already has it."""
    stem = re.sub(r"\W+", "_", Path(data).stem, flags=re.ASCII).strip("_")
    first = f"compare_{stem[:40] or 'table'}"

    def is_free(name: str) -> bool:
        if not (file := Path("results", name, "compare.yaml")).exists():
            return True
        earlier = Path(read_keys(file)["models"][0]["data"]["file"])
        if content is None:
            return earlier.resolve() == Path(data).resolve()
        return earlier.is_file() and earlier.read_bytes() == content

    return next(filter(is_free, chain([first], (f"{first}_{k}" for k in count(2)))))


def _folder(name: str, inputs: Inputs) -> Path:
    if not re.fullmatch(r"[A-Za-z0-9][\w.+-]*", name, flags=re.ASCII):
        raise ValueError(f"--name {name}: use letters, digits and _ . + -")
    folder = Path("results", name)
    is_another = (folder / store.PLANNED_STUDY).exists() and not (folder / "compare.yaml").exists()
    if is_another or name in study_files():
        raise ValueError(f"{folder} belongs to another study; give another --name")
    for source in filter(None, map(inputs.name_of, folder.rglob("*"))):
        raise ValueError(f"{folder} holds {source}, and the results go there; give another --name")
    return folder


def _method_entries(names: Sequence[str], plugins: Sequence[str]) -> list[dict[str, Any]]:
    """The methods with the defaults that `splcm fit` gives them."""
    usable = {name: each for name, each in registry.methods(plugins).items() if not each.oracle}
    known = {name: {"name": name, **m.real_data} for name, m in usable.items()}
    known.setdefault("splcm_cv_robust", _ROBUST)
    own = [name for name, method in usable.items() if registry.is_file(method.origin)]
    chosen = list(dict.fromkeys(names or [*_USUAL, *own]))
    entries = [pick("method", name, known) for name in chosen]
    if len(entries) < 2:
        raise ValueError("a comparison needs two methods or more; give --method again")
    return entries


def _options_for_rows(table: DataTable, options: ReadOptions) -> dict[str, Any]:
    """Further reading options that allow for what the checks of rows find. It notes each one.

    Random splits of dependent rows would favour the methods that overfit.
    """
    review = reviewer(table, not options.as_is, not options.as_is).review(table.values)
    table.notes.extend(review.notes)
    further: dict[str, Any] = {}
    if review.failed:
        further["skip"] = [table.rows[i].place for i in review.failed]
    if review.copies:
        further["drop_repeated"] = True
    if review.groups is not None:
        further["groups"] = options.groups or review.label
        table.notes.append(f"{review.grouping}, so each group stays on one side of every split")
    elif review.is_series:
        further["blocks"] = _BLOCKS
        table.notes.append("the rows are a series, so the splits hold out runs of consecutive rows")
    return further
