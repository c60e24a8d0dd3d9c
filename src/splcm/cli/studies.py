"""The commands that check a study. They import the framework late, so that `--help` is quick."""

import contextlib
import os
import shlex
import shutil
import sys
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING

import click

from splcm.atomic import atomic_path
from splcm.cli.running import study_file
from splcm.study.asking.shipped import ROOT

if TYPE_CHECKING:
    from splcm.study.asking.design import Study
    from splcm.study.checking.verification import Check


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
    from splcm.study.asking.design import visible
    from splcm.study.checking import contract

    if not registry.is_file(file):
        raise ValueError(f"{file} is not a plug-in, which is a .py or .R file")
    passed = []
    for name, warnings, problem in contract.verdicts(file, timeout):
        passed.append(not problem)
        click.echo(visible(f"FAILED  {name}: {problem}" if problem else f"ok      {name}"))
        for warning in warnings:
            click.echo(visible(f"        {warning}"))
    if not passed:
        raise ValueError(
            f"{file} has no function marked @splcm.method, @splcm.model, @splcm.distribution, "
            "@splcm.metric or @splcm.figure"
        )
    raise SystemExit(0 if all(passed) else 1)


@click.command()
@click.argument("study")
@click.option("--all", "everything", is_flag=True, help="Repeat every fit, and not a sample.")
@click.option(
    "--cores", "-c", type=click.IntRange(1), help="The fits to repeat at once. [all cores, up to 8]"
)
def verify(study: str, everything: bool, cores: int | None) -> None:
    """Rebuild a study's tables from its rows, and repeat its fits.

    STUDY is a study as for `splcm run`, or its folder under results/. The sample has fits of every
    method, and is another each time. The command changes no file, and fails on a difference.
    """
    from splcm.study.asking.resolve import resolve
    from splcm.study.asking.studyfile import read_study_file
    from splcm.study.checking.finished import stored_study
    from splcm.study.checking.verification import Verification

    if Path(study, "study.json").is_file():
        folder, design = Path(study), stored_study(Path(study))
    else:
        design = resolve(read_study_file(study_file(study)))
        folder = design.results
    checks = []
    with Verification(design, folder, cores or min(os.cpu_count() or 1, 8)) as verification:
        wrong_files = _verify_tables(design, folder)
        if not verification.is_same_machine:
            click.echo(
                "The results come from another machine, so the comparison allows for rounding."
            )
        for method in design.methods:
            checks += (of_method := verification.checks(method, everything))
            _show_checks(method.id, of_method, everything)
    total = f"{len(checks):,} repeated fits, out of {len(verification.rows):,},"
    rows, problems = folder / "replicates.csv", []
    if wrong_fits := sum(bool(check.difference) for check in checks):
        problems.append(f"{wrong_fits:,} of {total} differ from {rows}")
    if wrong_files:
        problems.append(f"the rows do not give {', '.join(wrong_files)}")
    if not checks:
        problems.append("no fit gave an estimate; to repeat the failed ones, add --all")
    if problems:
        raise ValueError("; ".join(problems))
    click.echo(f"All {total} agree with {rows}.")


def _verify_tables(study: "Study", folder: Path) -> list[str]:
    """Say whether the tables and the report follow from the rows. Returns those that do not."""
    from splcm.report import build
    from splcm.study.asking.columns import FORMAT_VERSION
    from splcm.study.checking.finished import provenance
    from splcm.study.checking.tables import check_tables

    def rebuild(copy: Path) -> None:
        build.tabulate(copy)
        if (folder / "report.html").exists():
            build.write_report(copy, study.figures)

    if provenance(folder)["format_version"] < FORMAT_VERSION:
        click.echo(
            "An earlier release made these tables, so only summary.csv's means are compared."
        )
    files = check_tables(study, folder, rebuild)
    wrong = [name for name in files if files[name]]
    click.echo(f"tables: {len(files) - len(wrong)} of {len(files)} files agree with the rows")
    for name in wrong:
        click.echo(f"  {name}: DIFFERS, {files[name]}")
    return wrong


def _show_checks(method: str, checks: "list[Check]", everything: bool) -> None:
    from splcm.study.asking.design import visible

    differing = [check for check in checks if check.difference]
    line = f"{method}: {len(checks) - len(differing)} of {len(checks)} fits agree"
    if chaotic := sum(check.by_mean for check in checks):
        line += f" ({chaotic} amplify rounding, so only the means of their cells were compared)"
    click.echo(line)
    for check in differing[:10] if everything or chaotic else checks:
        verdict = f"DIFFERS, {check.difference}" if check.difference else "agrees"
        click.echo(visible(f"  {check.place}: {verdict}"))


@click.command()
@click.argument("study")
@click.option(
    "--out", "-o", type=click.Path(dir_okay=False, path_type=Path), help="The zip file. [NAME.zip]"
)
def archive(study: str, out: Path | None) -> None:
    """Write one zip file with a finished study and all that a referee needs to check it.

    STUDY is a study as for `splcm run`. The archive holds its file, its plug-ins and the files that
    they read, the versions of all packages, the tables and figures, and a page on how to verify
    them. Hidden files are left out.
    """
    from splcm.study.checking.archive import write_archive

    def rebuild(results: Path, figures: Path) -> None:
        from splcm.report import build

        build.tabulate(results)
        build.illustrate(results, figures)

    file = study_file(study)
    out = out or Path(f"{file.stem}.zip")
    packed = write_archive(file, out, rebuild)
    click.echo(f"Wrote {out}, with:")
    for place, source in packed.inputs.items():
        is_as_named = source.resolve() == Path.cwd() / place
        click.echo(f"  {place}" if is_as_named else f"  {place} (from {source.resolve()})")
    for folder, count in Counter(path.parent for path in packed.results).items():
        click.echo(f"  {folder}/ ({count:,} files)")
    click.echo("  RERUN.md and requirements-rerun.txt")
    for note in packed.notes:
        click.echo(note)


@click.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("method")
@click.argument("model")
@click.argument("n", type=int)
@click.argument("p", type=int)
@click.argument("replicate", type=int)
@click.option(
    "--pdb",
    "debug",
    is_flag=True,
    help="Open the debugger in your function: where it raises, is interrupted, or returns.",
)
@click.option(
    "--plot",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Draw the estimate, the truth and the tuning curve into this .png, .pdf or .svg file.",
)
def replay(
    folder: Path,
    method: str,
    model: str,
    n: int,
    p: int,
    replicate: int,
    debug: bool,
    plot: Path | None,
) -> None:
    """Repeat one fit of the study in FOLDER in the foreground, with no time limit."""
    import faulthandler
    import traceback

    from splcm.study.asking.design import Setting
    from splcm.study.checking.replaying import Replay

    if plot and plot.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise ValueError(f"--plot {plot}: the name must end in .png, .pdf or .svg")
    again = Replay(folder, method, model, Setting(n, p), replicate)
    faulthandler.enable(sys.__stderr__ or sys.stderr)
    try:
        with again.watched() if debug else contextlib.nullcontext():
            fit = again.run()
    except BaseException as error:
        traceback.print_exc()
        if debug:
            again.debug(error)
        raise SystemExit(1) from None
    for name, value in (*fit.row.items(), *fit.tuning.items()):
        click.echo(f"{name}: {'undefined' if value is None else value}")
    if plot:
        from splcm.report.fit_plot import draw_fit

        with atomic_path(plot) as temporary:
            draw_fit(fit).savefig(temporary, format=plot.suffix[1:].lower(), dpi=200)
        click.echo(f"Wrote {plot}")
    if debug:
        again.debug(None)
