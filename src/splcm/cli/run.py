import hashlib
import json
import os
import sys
from collections.abc import Collection, Sequence
from pathlib import Path

import click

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
    shows_log = not {"--snakemake-log", "--verbose"}.isdisjoint(arguments)
    options = translate([word for word in arguments if word != "--snakemake-log"])
    module = "snakemake" if shows_log else "splcm.cli._terminal"
    os.execv(sys.executable, [sys.executable, "-P", "-m", module, *options])


def translate(arguments: Sequence[str]) -> list[str]:
    """The arguments for Snakemake."""
    from splcm.study.shipped import ROOT, study_files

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
    for index in range(1, len(options)):
        if options[index - 1 : index + 1] == ["--profile", "slurm"] and not Path("slurm").is_dir():
            options[index] = str(ROOT / "profiles" / "slurm")
    if not any(option.startswith(("-j", "--jobs", "--profile")) for option in options):
        options.insert(0, "--cores=all")  # the user's own --cores comes later, and wins
    # --configfile swallows any word after it that is not an option, so an option follows it.
    file = _plain_copy(study_file(study))
    files = ["--configfile", str(file), f"--snakefile={ROOT / 'Snakefile'}"]
    return [*targets, *files, *options, *_conda_option(file)]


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
    from splcm.study.reading.spelling import unknown
    from splcm.study.shipped import study_files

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


def _plain_copy(file: Path) -> Path:
    """Snakemake reads only UTF-8, and names no line in a syntax error, so it gets a copy."""
    from splcm.atomic import write_text
    from splcm.study.reading.files import read_keys
    from splcm.study.shipped import study_files

    if file in study_files().values():
        return file
    text = json.dumps(read_keys(file), default=str)
    copy = Path(".snakemake", "splcm", f".{hashlib.sha256(text.encode()).hexdigest()[:16]}.json")
    write_text(copy, text)
    return copy


def _conda_option(file: Path) -> list[str]:
    from splcm.study.reading.files import read_keys
    from splcm.study.reading.inheritance import all_keys

    methods = all_keys(read_keys(file))["methods"]
    entries = [m for m in methods if isinstance(m, dict)] if isinstance(methods, list) else []
    is_needed = any({"conda", "command"} <= entry.keys() for entry in entries)
    return ["--software-deployment-method=conda"] if is_needed else []
