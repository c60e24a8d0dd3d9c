"""The commands that check a study. They import the framework late, so that `--help` is quick."""

import shlex
import shutil
from collections import Counter
from pathlib import Path

import click

from splcm.cli.running import study_file
from splcm.study.asking.shipped import ROOT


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
@click.option(
    "--timeout",
    type=click.FloatRange(0, min_open=True),
    default=20,
    show_default=True,
    help="The seconds allowed for the few small calls of one plug-in.",
)
def check(file: str, timeout: float) -> None:
    """Test the plug-ins in a .py or .R FILE against the contract.

    Each must return a finite result of the right shape and give the same result from the same
    seed. A method must also leave its input unchanged. Each is called with its default parameters.
    """
    from splcm import registry
    from splcm.study.checking import contract

    if not registry.is_file(file):
        raise ValueError(f"{file} is not a plug-in, which is a .py or .R file")
    passed = []
    for name, warnings, problem in contract.verdicts(file, timeout):
        passed.append(not problem)
        click.echo(f"FAILED  {name}: {problem}" if problem else f"ok      {name}")
        for warning in warnings:
            click.echo(f"        {warning}")
    if not passed:
        raise ValueError(
            f"{file} has no function marked @splcm.method, @splcm.model, @splcm.distribution, "
            "@splcm.metric or @splcm.figure"
        )
    raise SystemExit(0 if all(passed) else 1)


@click.command()
@click.argument("study")
@click.option("--all", "everything", is_flag=True, help="Repeat every fit, and not a sample.")
def verify(study: str, everything: bool) -> None:
    """Repeat stored fits, and compare their scores with replicates.csv.

    STUDY is a study as for `splcm run`, or its folder under results/. The sample has fits of every
    method, and is another each time. The command changes no file, and fails on a difference.
    """
    from splcm.study.asking.resolve import resolve
    from splcm.study.asking.studyfile import read_study_file
    from splcm.study.checking.verification import Verification, stored_study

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
    from splcm.study.checking.archive import write_archive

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

    from splcm.study.asking.design import Setting
    from splcm.study.checking import verification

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
