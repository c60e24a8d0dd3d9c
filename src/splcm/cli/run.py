import hashlib
import json
import os
import sys
from pathlib import Path

import click


@click.command(context_settings={"ignore_unknown_options": True})
@click.argument(
    "arguments", nargs=-1, type=click.UNPROCESSED, metavar="[STUDY] [SNAKEMAKE OPTIONS]"
)
def run(arguments: tuple[str, ...]) -> None:
    """Run a study, writing results/ and figures/ in the current folder.

    STUDY is paper (the default), quick, another shipped study, applications, or a YAML file.
    Options such as --cores 4 or --dry-run go to Snakemake. For a cluster, add --profile slurm.
    """
    from splcm.study.shipped import ROOT

    options = list(arguments)
    study = options.pop(0) if options and not options[0].startswith("-") else None
    if study is None:  # a study file may also come last
        is_last = options and options[-1].endswith((".yaml", ".yml"))
        is_theirs = any(option.startswith("--configfile") for option in options)
        study = options.pop() if is_last and not is_theirs else "paper"
    for index in range(1, len(options)):
        if options[index - 1 : index + 1] == ["--profile", "slurm"] and not Path("slurm").is_dir():
            options[index] = str(ROOT / "profiles" / "slurm")
    if not any(option.startswith(("-j", "--jobs", "--profile")) for option in options):
        options.insert(0, "--cores=all")  # the user's own --cores comes later, and wins
    # --configfile swallows any word after it that is not an option, so an option follows it.
    chosen = [study] if study == "applications" else ["--configfile", str(_study_file(study))]
    snakemake = [sys.executable, "-P", "-m", "snakemake"]
    os.execv(sys.executable, [*snakemake, *chosen, f"--snakefile={ROOT / 'Snakefile'}", *options])


def _study_file(study: str) -> Path:
    from splcm.atomic import write_text
    from splcm.study.schema import read_keys
    from splcm.study.shipped import study_files
    from splcm.study.spelling import unknown

    shipped = study_files()
    if not Path(study).is_file():
        if study in shipped:
            return shipped[study]
        if Path(study).suffix:
            raise ValueError(f"there is no file {study!r} in {Path.cwd()}")
        raise ValueError(unknown("study", study, [*shipped, "applications"]))
    # Snakemake reads only UTF-8, and names no line in a syntax error, so it gets a plain copy.
    text = json.dumps(read_keys(study), default=str)
    copy = Path(".snakemake", "splcm", f".{hashlib.sha256(text.encode()).hexdigest()[:16]}.json")
    write_text(copy, text)
    return copy
