"""The commands `run` and `report`. They import the framework late, so that `--help` is quick."""

import contextlib
import json
import shutil
import signal
import sys
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from splcm.atomic import write_text
from splcm.study.asking.shipped import ROOT, study_files

if TYPE_CHECKING:
    from splcm.study.asking.design import Study

_YAML = (".yaml", ".yml")
# Snakemake's options whose value can look like a study.
_WITH_A_PATH = ("--configfile", "--profile", "--workflow-profile", "--directory", "-d", "--until")


@click.command(context_settings={"ignore_unknown_options": True})
@click.argument(
    "arguments", nargs=-1, type=click.UNPROCESSED, metavar="[STUDY] [SNAKEMAKE OPTIONS]"
)
def run(arguments: tuple[str, ...]) -> None:
    """Run a study, writing results/ and figures/ in the current folder.

    STUDY is paper (the default), quick, another shipped study, or a YAML file. The word
    applications, alone or beside a STUDY, runs the analyses of real data instead. Options such as
    --cores 4 or --dry-run go to Snakemake. For a cluster, add --profile slurm. To see Snakemake's
    own log in place of the progress bar, add --snakemake-log.
    """
    from snakemake.cli import main as snakemake

    from snakemake_logger_plugin_splcm import interrupted

    def on_interrupt(*_: object) -> None:
        interrupted.set()
        raise KeyboardInterrupt

    options = translate([word for word in arguments if word != "--snakemake-log"])
    if {"--snakemake-log", "--verbose"}.isdisjoint(arguments):
        options.append("--logger=splcm")
    if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:
        signal.signal(signal.SIGINT, on_interrupt)
    try:
        snakemake(options)  # in this very process, so that a signal or a kill reaches it directly
    finally:
        if interrupted.is_set():
            click.echo(
                "Interrupted. Finished fits are kept: run the same command to resume.", err=True
            )
            sys.exit(130)


def translate(arguments: Sequence[str]) -> list[str]:
    """The arguments for Snakemake."""
    from snakemake.cli import get_profile_dir

    chosen, options = _separate(arguments, [*study_files(), "applications"])
    targets = ["applications"] if "applications" in chosen else []
    study, *others = [word for word in chosen if word != "applications"] or ["paper"]
    if not chosen and "--configfile" not in " ".join(options) and Path("study.yaml").is_file():
        click.echo(
            "Running the paper study. To run study.yaml in this folder, use: splcm run study.yaml",
            err=True,
        )
    if others:
        raise ValueError(f"give one study at a time, not both {study} and {others[0]}")
    directory = Path()
    for index, (name, value) in enumerate(zip(options, [*options[1:], ""], strict=False)):
        name, equals, joined = name.partition("=")
        value = joined if equals else value
        if name in ("--directory", "-d"):
            directory = Path(value)
        elif (name, value) == ("--profile", "slurm") and not get_profile_dir(value):
            ours = str(ROOT / "profiles" / "slurm")  # the user has no profile of that name
            options[index + (not equals)] = f"{name}={ours}" if equals else ours
    if not any(option.startswith(("-j", "--jobs", "--profile")) for option in options):
        options.insert(0, "--cores=all")  # the user's own --cores comes later, and wins
    # Unless it is named, Snakemake takes any folder called `default` for the workflow's profile.
    profile = Path("profiles/default")
    profile = profile if get_profile_dir(str(profile)) else ROOT / profile
    options.insert(0, f"--workflow-profile={profile}")
    file = study_file(study).absolute()
    directory.mkdir(parents=True, exist_ok=True)
    with contextlib.chdir(directory):
        file, uses_conda = _for_snakemake(file)
    # --configfile swallows any word after it that is not an option, so an option follows it.
    files = ["--configfile", str(file), f"--snakefile={ROOT / 'Snakefile'}"]
    return [*targets, *files, *options, *["--software-deployment-method=conda"] * uses_conda]


def _separate(arguments: Sequence[str], names: Collection[str]) -> tuple[list[str], list[str]]:
    """The words that choose the study, wherever they stand, and the rest."""
    chosen: list[str] = []
    options: list[str] = []
    for previous, word in zip(["", *arguments], arguments, strict=False):
        is_named = word in names or (word.endswith(_YAML) and "=" not in word)
        is_value = previous.startswith(_WITH_A_PATH) and "=" not in previous
        is_study = not word.startswith("-") and (not previous or (is_named and not is_value))
        (chosen if is_study else options).append(word)
    return chosen, options


def study_file(study: str) -> Path:
    """The file of a shipped study, or the file with that path."""
    from splcm.study.asking.parameters import unknown

    shipped = study_files()
    if Path(study).is_file():
        return Path(study)
    if study in shipped:
        return shipped[study]
    if Path(study, "study.yaml").is_file():
        raise ValueError(f"{study} is a folder; go into it, and run study.yaml there")
    if Path(study).suffix:
        raise ValueError(f"there is no file {study!r} in {Path.cwd()}")
    here = [path.name for path in Path().iterdir() if path.suffix in _YAML]
    raise ValueError(unknown("study", study, [*shipped, "applications", *here]))


def _for_snakemake(file: Path) -> tuple[Path, bool]:
    """The study as a file that Snakemake can read, and whether the study needs conda.

    Snakemake reads only UTF-8, and names no line in a syntax error, so it gets a copy in JSON.
    """
    from splcm.study.asking.studyfile import all_keys, read_study_file
    from splcm.study.reusing.signatures import WORKSPACE, digest

    keys = read_study_file(file)
    if file not in study_files().values():
        text = json.dumps(keys, default=str)
        # The copy has a folder of its own, because `extends: paper` looks for a file beside it.
        file = WORKSPACE / ".copies" / f"{digest(text)}.json"
        write_text(file, text)
    methods = all_keys(keys)["methods"]
    entries = [m for m in methods if isinstance(m, dict)] if isinstance(methods, list) else []
    return file.absolute(), any({"conda", "command"} <= entry.keys() for entry in entries)


@click.command()
@click.argument("study", required=False)
def report(study: str | None) -> None:
    """Build the tables and the report from the fits that are finished so far.

    STUDY is a study as for `splcm run`, or its folder under results/. The default is the study
    that was started last. It may still be running: all goes to partial/ in its folder.
    """
    from splcm.report import outputs
    from splcm.report.build import illustrate, tabulate
    from splcm.study.checking.spot_checks import spot_check
    from splcm.study.reusing import store
    from splcm.study.reusing.ledger import Ledger
    from splcm.study.running.partial import collect_finished

    source, resolved = _started(study)
    folder, ledger = source / "partial", Ledger(source)
    if source.resolve() != resolved.results.resolve() or _is_from_earlier_release(source):
        if not (source / "provenance.json").is_file():
            raise ValueError(f"{source} is a copy of a study that had not finished")
        click.echo("Note: a copy, or results of an earlier release, are shown as they were stored.")
        folder.mkdir(exist_ok=True)
        for name in store.FINISHED_STUDY:
            shutil.copyfile(source / name, folder / name)
    else:
        for note in spot_check(resolved, ledger):
            click.echo(note)
        collect_finished(resolved, ledger, folder)
    tabulate(folder)
    for failure in illustrate(folder, folder / "figures"):
        click.echo(failure)
    wrote = [folder / name for name in (store.REPORT, *outputs.table_files(resolved))]
    wrote += [folder / "figures" / name for name in outputs.figure_files(resolved)]
    ledger.remove_outdated(wrote)
    ledger.write_receipt("partial", wrote)
    click.echo((folder / store.HEADLINE).read_text(encoding="utf-8"))
    click.echo(f"Open {folder / 'report.html'}")


def _started(study: str | None) -> "tuple[Path, Study]":
    """The folder of results that `study` names, or else the latest, with the study in it."""
    from splcm.study.asking.design import Study
    from splcm.study.asking.resolve import resolve
    from splcm.study.asking.studyfile import read_study_file
    from splcm.study.reusing import store

    folders = Path("results").glob("*") if study is None else [Path(study), Path("results", study)]
    plans = {}
    for folder in folders:
        files = (folder / name for name in (store.PLANNED_STUDY, "study.json"))
        if file := next(filter(Path.is_file, files), None):
            plans[folder] = file
    if plans:
        latest = max(plans, key=lambda folder: plans[folder].stat().st_mtime)
        return latest, Study.read(plans[latest])
    if study is None:
        raise ValueError(f"no study has been started in {Path.cwd()}")
    resolved = resolve(read_study_file(study_file(study)))
    return resolved.results, resolved


def _is_from_earlier_release(folder: Path) -> bool:
    """Whether the folder holds finished results, and this release has started no run in it."""
    from splcm.study.asking.columns import FORMAT_VERSION

    if not (file := folder / "provenance.json").is_file() or any(folder.glob("logs/fit/*/*.log")):
        return False
    return json.loads(file.read_bytes())["format_version"] < FORMAT_VERSION
