"""One zip file with all that a referee needs to check a study."""

import json
import os
import re
import shlex
import zipfile
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

from splcm.atomic import atomic_path
from splcm.study.asking.design import Study
from splcm.study.asking.resolve import resolve
from splcm.study.asking.shipped import ROOT, study_files
from splcm.study.asking.studyfile import family, read_study_file
from splcm.study.checking.verification import stored_study
from splcm.study.reusing import store
from splcm.study.reusing.record import Record
from splcm.study.reusing.signatures import python_source
from splcm.study.running.plan import Plan

_PAGE, _VERSIONS = "RERUN.md", "requirements-rerun.txt"
_LEFT_OUT = {"kept", "logs", "partial", store.SCRATCH}  # folders among the results
_SOURCES = (".py", ".r", ".m", ".jl", ".sh", ".yaml", ".yml")
_TEXT = """# How to check the study {name}

This folder holds a simulation study that was run with splcm {version} (commit {commit}) and Python
{python}. Open `{results}/report.html` to read its results.

Install the packages, and then splcm from a checkout of that commit:

    pip install --requirement {versions}
    pip install --no-deps path/to/splcm

Run these commands in this folder. The first repeats a sample of the fits and compares them with
`{results}/replicates.csv`, and the second repeats them all.

    splcm verify {file}
    splcm verify {file} --all

To compute everything afresh, delete `results/` and run `splcm run {file}`.

`{results}/provenance.json` also gives the versions of R and its packages, if the study used any.
{missing}"""


class Packed(NamedTuple):
    """What an archive holds, and the files that the study uses but that were left out of it."""

    sources: list[Path]
    results: list[Path]
    outside: list[Path]


def write_archive(file: Path, out: Path) -> Packed:
    """Pack the study in `file`. The project's folder is the working directory."""
    study = resolve(read_study_file(file))
    plan = Plan(study)
    stored_study(study.results)
    if not plan.is_finished():
        raise ValueError(f"{study.results} is not what {file} gives now; run the study again first")
    named = {Path(os.path.relpath(path)) for path in _used_files(file, plan) if path.is_file()}
    named = {path for path in named if path.parts[0] != ".." or not _is_shipped(path)}
    outside = sorted(path for path in named if path.parts[0] == "..")
    results = [
        path
        for folder in (study.results, study.figures)
        for path in sorted(folder.rglob("*"))
        if path.is_file() and _LEFT_OUT.isdisjoint(_role_in(path.relative_to(folder)))
    ]
    sources = sorted(named.difference(outside, results))
    if out.resolve() in {path.resolve() for path in named}:
        raise ValueError(f"--out {out}: the study uses that file")
    with (
        atomic_path(out) as temporary,
        zipfile.ZipFile(temporary, "w", strict_timestamps=False) as zipped,
    ):
        for path in *sources, *(path for path in results if path.resolve() != out.resolve()):
            is_compressed = path.suffix in (".npz", ".png")
            zipped.write(path, compress_type=0 if is_compressed else zipfile.ZIP_DEFLATED)
        zipped.writestr(_VERSIONS, _requirements())
        zipped.writestr(_PAGE, _page(study, file, outside))
    return Packed([*sources, Path(_VERSIONS), Path(_PAGE)], results, outside)


def _is_shipped(path: Path) -> bool:
    return path.resolve().is_relative_to(ROOT / "config")


def _role_in(path: Path) -> set[str]:
    """The folders that say what a result is for. Those between them are named by the user."""
    return {path.parts[0], path.parent.name if len(path.parts) > 5 else ""}


def _used_files(file: Path, plan: Plan) -> Iterator[Path]:
    """The study files, all that the jobs were seen to read, and every file that those name.

    Compiled code reads files unseen, but the source that calls it usually names them.
    """
    record = Record.of(plan.study, plan.ledger)
    seen = [*record.named, *record.read]
    shipped = study_files().values()
    own = [path for path in family(file) if path not in shipped]
    for path in *own, *map(Path, plan.study.plugins), *seen:
        yield path
        if path.suffix.lower() in _SOURCES and path.is_file():
            text = path.read_text("utf-8", "replace")
            quoted = re.findall(r"""(?<=["'])(?:file:)?([^"'\n?]+)""", text)
            for word in {*quoted, *re.findall(r"[\w./+-]+\.\w+", text)}:
                for folder in Path(), path.parent:
                    if os.path.isfile(folder / word) and not word.startswith("/"):  # noqa: PTH113
                        yield folder / word


def _requirements() -> str:
    """Every installed package but splcm, with its version."""
    names = {package.name for package in metadata.distributions()} - {"splcm"}
    return "".join(f"{python_source(name)}\n" for name in sorted(names, key=str.lower))


def _page(study: Study, file: Path, outside: list[Path]) -> str:
    provenance = json.loads((study.results / "provenance.json").read_bytes())
    is_shipped = _is_shipped(file)
    is_outside = Path(os.path.relpath(file)) in outside
    name = file.stem if is_shipped else study.results if is_outside else os.path.relpath(file)
    listed = "".join(f"\n    {path}" for path in outside)
    missing = (
        f"\nThe study also uses these files outside its folder, which are not here:\n{listed}\n"
    )
    return _TEXT.format(
        name=study.name,
        version=provenance["packages"]["splcm"],
        commit=provenance["commit"] or "unknown",
        python=provenance["python"],
        results=study.results,
        versions=_VERSIONS,
        file=shlex.quote(str(name)),
        missing=missing if outside else "",
    )
