"""The commands for studies. They import the framework late, so that `--help` is quick."""

import contextlib
import json
import shlex
import shutil
import signal
import sys
from collections import Counter
from collections.abc import Collection, Sequence
from pathlib import Path

import click

from splcm.atomic import write_text
from splcm.study.shipped import ROOT, study_files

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
    from splcm.study.parameters import unknown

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
    from splcm.study.staleness.signatures import WORKSPACE, digest
    from splcm.study.studyfile import all_keys, read_study_file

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
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
def init(folder: Path) -> None:
    """Write a small study with an example method into FOLDER, ready to edit."""
    names = ("study.yaml", "mine.py")
    for name in names:
        if (folder / name).exists():
            raise ValueError(f"{folder / name} exists already; choose another folder")
    folder.mkdir(parents=True, exist_ok=True)
    for name in names:
        shutil.copyfile(ROOT / "examples" / name, folder / name)
    click.echo(f"Wrote {' and '.join(names)}. Run the study with:\n")
    click.echo(f"  cd {shlex.quote(str(folder))} && splcm run study.yaml")


@click.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False))
def check(file: str) -> None:
    """Test the plug-ins in a .py or .R FILE against the contract.

    Each must return a finite result of the right shape and give the same result from the same
    seed. A method must also leave its input unchanged. Each is called with its default parameters.
    """
    from splcm import registry
    from splcm.study import contract

    if not registry.is_file(file):
        raise ValueError(f"{file} is not a plug-in, which is a .py or .R file")
    declared = [
        item for kind in registry.KINDS for item in registry.definitions(kind, file).values()
    ]
    if not declared:
        raise ValueError(
            f"{file} has no function marked @splcm.method, @splcm.model, @splcm.distribution or "
            "@splcm.metric"
        )
    failures = 0
    for item in declared:
        warnings, problem = contract.verdict(item)
        failures += bool(problem)
        click.echo(f"FAILED  {item.name}: {problem}" if problem else f"ok      {item.name}")
        for warning in warnings:
            click.echo(f"        {warning}")
    raise SystemExit(1 if failures else 0)


@click.command()
@click.argument("study", required=False)
def report(study: str | None) -> None:
    """Build the tables and the report from the fits that are finished so far.

    STUDY is a study as for `splcm run`, or its folder under results/. The default is the study
    that was started last. It may still be running: all goes to partial/ in its folder.
    """
    from splcm.report.build import illustrate, tabulate
    from splcm.study import store
    from splcm.study.design import Study
    from splcm.study.plan import collect_finished
    from splcm.study.resolve import resolve
    from splcm.study.spot_checks import spot_check
    from splcm.study.staleness.ledger import Ledger
    from splcm.study.studyfile import read_study_file

    folders = (
        list(Path("results").glob("*")) if study is None else [Path(study), Path("results", study)]
    )
    places = (folder / name for folder in folders for name in (store.PLANNED_STUDY, "study.json"))
    if plans := {path.parts[:2]: path for path in reversed(list(places)) if path.is_file()}:
        latest = max(plans.values(), key=lambda path: path.stat().st_mtime)
        resolved = Study.read(latest)
    elif study is None:
        raise ValueError(f"no study has been started in {Path.cwd()}")
    else:
        resolved = resolve(read_study_file(study_file(study)))
    folder, ledger = resolved.results / "partial", Ledger(resolved.results)
    if _is_from_earlier_release(resolved.results):
        click.echo("Note: an earlier release stored these results. They are shown as they were.")
        folder.mkdir(exist_ok=True)
        for name in store.FINISHED_STUDY:
            shutil.copyfile(resolved.results / name, folder / name)
    else:
        for note in spot_check(resolved, ledger):
            click.echo(note)
        collect_finished(resolved, ledger, folder)
    tabulate(folder)
    illustrate(folder, folder / "figures")
    click.echo((folder / store.HEADLINE).read_text(encoding="utf-8"))
    click.echo(f"Open {folder / 'report.html'}")


def _is_from_earlier_release(folder: Path) -> bool:
    """Whether the folder holds finished results, and this release has run no job in it."""
    return (folder / "provenance.json").is_file() and not (
        folder / "dependencies/receipts"
    ).exists()


@click.command()
@click.argument("study")
@click.option("--all", "everything", is_flag=True, help="Repeat every fit, and not a sample.")
def verify(study: str, everything: bool) -> None:
    """Repeat stored fits, and compare their scores with replicates.csv.

    STUDY is a study as for `splcm run`, or its folder under results/. The sample has fits of every
    method, and is another each time. The command changes no file, and fails on a difference.
    """
    from splcm.study.resolve import resolve
    from splcm.study.studyfile import read_study_file
    from splcm.study.verification import Verification, stored_study

    if Path(study, "study.json").is_file():
        folder, design = Path(study), stored_study(Path(study))
    else:
        design = resolve(read_study_file(study_file(study)))
        folder = design.results
    verification = Verification(design, folder)
    if not verification.is_same_machine:
        click.echo("The results come from another machine, so the comparison allows for rounding.")
    checked = failures = 0
    for checks in verification.checks(everything):
        differing = [check for check in checks if check.difference]
        checked, failures = checked + len(checks), failures + len(differing)
        click.echo(
            f"{checks[0].method}: {len(checks) - len(differing)} of {len(checks)} fits agree"
        )
        for check in differing[:10] if everything else checks:
            verdict = f"DIFFERS, {check.difference}" if check.difference else "agrees"
            click.echo(f"  {check.place}: {verdict}")
    total = f"{checked:,} repeated fits, out of {len(verification.rows):,},"
    if failures or not checked:
        raise ValueError(f"{failures:,} of {total} differ from {folder / 'replicates.csv'}")
    click.echo(f"All {total} agree with {folder / 'replicates.csv'}.")


@click.command()
@click.argument("study")
@click.option(
    "--out", "-o", type=click.Path(dir_okay=False, path_type=Path), help="The zip file. [NAME.zip]"
)
def archive(study: str, out: Path | None) -> None:
    """Write one zip file with a finished study and all that a referee needs to check it.

    STUDY is a study as for `splcm run`. The archive holds its file, its plug-ins and the files that
    they use, the versions of all packages, the results, and a page on how to verify them.
    """
    from splcm.study.archive import write_archive

    file = study_file(study)
    out = out or Path(f"{file.stem}.zip")
    packed = write_archive(file, out)
    click.echo(f"Wrote {out}, with:")
    for path in packed.sources:
        is_linked = not path.resolve().is_relative_to(Path.cwd().resolve())
        remark = f" (a link to {path.resolve()}, outside this folder)" if is_linked else ""
        click.echo(f"  {path}{remark}")
    for folder, count in Counter(Path(*path.parts[:2]) for path in packed.results).items():
        click.echo(f"  {folder}/ ({count:,} files)")
    for path in packed.outside:
        click.echo(
            f"Warning: the study uses {path}, which is outside this folder and was not packed. "
            "To pack it, copy it here and point the study at the copy."
        )


@click.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("method")
@click.argument("model")
@click.argument("n", type=int)
@click.argument("p", type=int)
@click.argument("replicate", type=int)
@click.option("--pdb", "debug", is_flag=True, help="Open the debugger on an exception or Ctrl-C.")
def replay(
    folder: Path, method: str, model: str, n: int, p: int, replicate: int, debug: bool
) -> None:
    """Repeat one fit of the study in FOLDER in the foreground, with no time limit."""
    import faulthandler
    import pdb
    import traceback

    from splcm.study import verification
    from splcm.study.design import Setting

    fit = verification.replay(folder, method, model, Setting(n, p), replicate)
    faulthandler.enable()
    try:
        values = fit()
    except BaseException as error:
        traceback.print_exc()
        if debug:
            pdb.post_mortem(error.__traceback__)
        raise SystemExit(1) from None
    for name, value in values.items():
        click.echo(f"{name}: {'undefined' if value is None else value}")
