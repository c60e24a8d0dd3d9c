"""One zip file with all that a referee needs to check a study, and nothing else."""

import contextlib
import json
import os
import shlex
import shutil
import tempfile
import zipfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

import yaml

from splcm.atomic import atomic_path
from splcm.study.asking.design import Study
from splcm.study.asking.parameters import Keys
from splcm.study.asking.resolve import resolve
from splcm.study.asking.shipped import study_files
from splcm.study.asking.studyfile import all_keys, family, read_study_file
from splcm.study.checking import finished
from splcm.study.checking.layout import Layout, is_code, is_hidden, levels_up, replaced
from splcm.study.reusing import store
from splcm.study.reusing.ledger import Ledger
from splcm.study.reusing.record import Record
from splcm.study.reusing.signatures import python_source
from splcm.study.running.plan import Plan

_PAGE, _VERSIONS = "RERUN.md", "requirements-rerun.txt"
_TEXT = """# How to check the study {name}

This folder holds a simulation study that was run with Python {python} and splcm {version}
(commit {commit}).
Open `{results}/report.html` to read its results.

Install the packages, and then splcm from a checkout of that commit:

    pip install --requirement {versions}
    pip install --no-deps path/to/splcm

Run these commands in this folder. Both rebuild the tables from the rows of `replicates.csv`. The
first also repeats a sample of the fits, and the second repeats them all.

{commands}

To compute everything afresh, run `splcm run {file}` in the same place.

`{results}/provenance.json` also gives the versions of R and its packages, if the study used any.

## Inputs

{inputs}
"""


@dataclass(frozen=True)
class Packed:
    """What an archive holds. `inputs` maps each path in it to the author's file."""

    inputs: dict[Path, Path]
    results: list[Path]
    notes: list[str]


def write_archive(file: Path, out: Path, rebuild: Callable[[Path, Path], None]) -> Packed:
    """Pack the study in `file`, which was run in the working directory.

    `rebuild(results, figures)` makes the tables, the figures and the report from a folder's rows.
    """
    given = read_study_file(file)
    study, keys = resolve(given), all_keys(given)
    finished.stored_study(study.results)
    ledger = Ledger(study.results)
    if not (Plan(study, ledger).is_finished() and _has_current_report(study, ledger)):
        raise ValueError(f"{study.results} is not what {file} gives now; run the study again first")
    record = Record.of(study, ledger)
    shipped = {path.resolve() for path in study_files().values()}
    own = [Path(os.path.relpath(path)) for path in family(file) if path.resolve() not in shipped]
    # A user's figure reads the study's own results, which are not inputs.
    listed = {folder for folder in record.listed if not folder.is_relative_to(study.results)}
    used = {
        path for path in record.named | (record.read - record.written) | listed if path.exists()
    }
    if out.resolve() in {path.resolve() for path in (*own, *used, *record.written)}:
        raise ValueError(f"--out {out}: the study uses that file")

    words = set(_words(keys))
    inputs = {x for x in used if not (_is_installed(x) or Path.cwd().is_relative_to(x.resolve()))}
    layout = Layout(inputs, words)
    names = layout.in_study | {word: Path(word).name for word in words if _is_installed(Path(word))}
    hidden = sorted(source for place, source in layout.places.items() if is_hidden(place))
    places = {place: source for place, source in layout.places.items() if not is_hidden(place)}
    # The data sets and the estimates stay behind, because `verify` makes them again.
    folders = study.results, study.figures
    results = sorted(x for x in record.written if x.parent in folders and not is_hidden(x))

    with tempfile.TemporaryDirectory() as scratch:
        inner = _inner_folder(list(places))
        project = Path(scratch) / inner
        edited = _copy(places | {path: path for path in results}, project, layout.in_code)
        portable = _with_names(keys, names)
        if portable == keys and all(_can_stay(path, names) for path in own):
            places |= {path: path for path in own}
            _copy({path: path for path in own}, project, {})
            name = str(own[0]) if own else file.stem
        else:
            name = _write_study_file(portable | {"reference": _reference(study)}, project)
            places[Path(name)] = file
        _make_results_portable(study, project, names, rebuild)

        held = {Path(os.path.normpath(inner / place)): places[place] for place in sorted(places)}
        Path(scratch, _VERSIONS).write_text(_requirements(), encoding="utf-8")
        Path(scratch, _PAGE).write_text(_page(study, inner, name, held, hidden), encoding="utf-8")
        packed = [inner / path for path in results]
        _zip(Path(scratch), [Path(_PAGE), Path(_VERSIONS), *held, *packed], out)
    return Packed(held, packed, list(_notes(hidden, edited, layout.unreachable, listed)))


def _has_current_report(study: Study, ledger: Ledger) -> bool:
    """Whether the tables and the report were made from the present rows, and not edited since."""
    receipts = [ledger.receipt(study.results / name) for name in (store.HEADLINE, store.REPORT)]
    states = [item for each in receipts for item in (each.wrote | each.inputs).items()]
    return all(each.wrote for each in receipts) and all(ledger.is_as(*item) for item in states)


def _words(value: Any, key: str = "") -> Iterator[str]:
    """Each text in a study's keys that could be a path."""
    if isinstance(value, dict):
        yield from (word for name, item in value.items() for word in _words(item, name))
    elif isinstance(value, list):
        yield from (word for item in value for word in _words(item, key))
    elif isinstance(value, str) and (os.sep in value or "\\" in value):
        yield from shlex.split(value) if key == "command" else [value]


def _is_installed(path: Path) -> bool:
    """Whether this is a program on the PATH, of which the referee has a copy of their own."""
    found = shutil.which(path.name) if path.is_absolute() or levels_up(path) else None
    return bool(found) and Path(str(found)).resolve() == path.resolve()


def _can_stay(study_file: Path, names: Mapping[str, str]) -> bool:
    """Whether a study file can be packed as it is, with its comments."""
    text = study_file.read_text("utf-8", "replace")
    return not (levels_up(study_file) or is_hidden(study_file)) and replaced(text, names) == text


def _with_names(value: Any, names: Mapping[str, str]) -> Any:
    if isinstance(value, dict):
        return {key: _with_names(item, names) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_names(item, names) for item in value]
    return replaced(value, names) if isinstance(value, str) else value


def _inner_folder(places: list[Path]) -> Path:
    """The working directory within the archive, deep enough for paths that start with `..`."""
    name = "study"
    while any(name in place.parts for place in places if levels_up(place)):
        name += "_"
    return Path(*[name] * max(map(levels_up, places), default=0))


def _copy(places: Mapping[Path, Path], project: Path, names: Mapping[str, str]) -> list[Path]:
    """Copy files, with `names` replaced in code. Returns the files whose copies differ."""
    edited = []
    project.mkdir(parents=True, exist_ok=True)
    for place, source in places.items():
        target = project / place
        (target if source.is_dir() else target.parent).mkdir(parents=True, exist_ok=True)
        if source.is_file():
            shutil.copy2(source, target)
            edited += [source] if is_code(source) and _rename_in(target, names) else []
    return edited


def _rename_in(path: Path, names: Mapping[str, str]) -> bool:
    """Replace paths in a text file of ours. Returns whether it had any."""
    before = os.fsdecode(path.read_bytes())
    if (after := replaced(before, names)) != before:
        path.chmod(path.stat().st_mode | 0o200)
        path.write_bytes(os.fsencode(after))
    return after != before


def _reference(study: Study) -> str:
    """The reference by its name if that means the same, because its id may hash a path."""
    name = study.reference.partition("@")[0]
    first = next(method for method in study.methods if method.name == name)
    return name if first.id == study.reference else study.reference


def _write_study_file(keys: Keys, project: Path) -> str:
    """Write all of a study's keys, the inherited ones too, to one file. Returns its name."""
    name = "study.yaml"
    while (project / name).exists():
        name = f"_{name}"
    text = yaml.safe_dump(keys, sort_keys=False, allow_unicode=True)
    (project / name).write_text(text, encoding="utf-8")
    return name


def _make_results_portable(
    study: Study,
    project: Path,
    names: Mapping[str, str],
    rebuild: Callable[[Path, Path], None],
) -> None:
    """Take the author's paths out of the copied rows, and rebuild whatever might show them."""
    original = study.results.absolute()
    names = {str(Path.home()): "~", **names}  # the message of a failed fit can have any path
    names.pop(os.sep, None)  # some containers have their home there
    names |= {json.dumps(old)[1:-1]: json.dumps(new)[1:-1] for old, new in names.items()}
    with contextlib.chdir(project):
        edited = [_rename_in(study.results / name, names) for name in store.FINISHED_STUDY]
        if not any(edited):
            return
        # An entry's id is made from its swept values, so it changes if one of those is a path.
        renamed = Study.read(study.results / "study.json")
        pairs = zip(study.models + study.methods, renamed.models + renamed.methods, strict=True)
        ids = {old.id: new.id for old, new in pairs if old.id != new.id}
        for name in store.FINISHED_STUDY:
            _rename_in(study.results / name, ids)
        _link_stored_fits(original, study.results, ids)
        rebuild(study.results, study.figures)


def _link_stored_fits(original: Path, copy: Path, ids: Mapping[str, str]) -> None:
    """Let the figures of a copy read the original's data sets and estimates, under the new ids."""
    folders = {store.folder_name(old): store.folder_name(new) for old, new in ids.items()}
    for stored in *original.glob("data/*"), *original.glob("estimates/*/*"):
        link = copy.joinpath(*(folders.get(x, x) for x in stored.relative_to(original).parts))
        link.parent.mkdir(parents=True, exist_ok=True)
        link.symlink_to(stored)


def _zip(folder: Path, members: list[Path], out: Path) -> None:
    with (
        atomic_path(out) as temporary,
        zipfile.ZipFile(temporary, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as zipped,
    ):
        for member in dict.fromkeys(members):
            zipped.write(folder / member, member)


def _notes(
    hidden: list[Path], edited: list[Path], unreachable: list[Path], listed: set[Path]
) -> Iterator[str]:
    for path in hidden:
        yield f"Note: the study reads {path}, which is hidden and was left out."
    for path in edited:
        yield f"Note: the packed copy of {path} has relative paths in place of the absolute ones."
    for path in unreachable:
        yield (
            f"Warning: {path.resolve()} is packed, but the plug-in that reads it will not find it "
            "there. Give the plug-in its path as a parameter."
        )
    for path in sorted(listed):
        yield f"Note: a plug-in lists the folder {path}. Only the files that it read are packed."


def _requirements() -> str:
    """Every installed package but splcm, with its version."""
    names = {package.name for package in metadata.distributions()} - {"splcm"}
    return "".join(f"{python_source(name)}\n" for name in sorted(names, key=str.lower))


def _page(
    study: Study, inner: Path, file: str, inputs: Mapping[Path, Path], hidden: list[Path]
) -> str:
    provenance, file = finished.provenance(study.results), shlex.quote(file)
    commands = [f"cd {inner}"] * bool(inner.parts)
    commands += [f"splcm verify {file}", f"splcm verify {file} --all"]
    listed = [f"- `{path}`" for path in inputs] or ["The study needs only splcm's own files."]
    listed += [f"- `{path.name}` is hidden, and was left out. Ask the author." for path in hidden]
    return _TEXT.format(
        name=study.name,
        version=provenance["packages"]["splcm"],
        commit=provenance["commit"] or "unknown",
        python=provenance["python"],
        results=inner / study.results,
        versions=_VERSIONS,
        commands="\n".join(f"    {command}" for command in commands),
        file=file,
        inputs="\n".join(listed),
    )
