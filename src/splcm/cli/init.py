import shlex
import shutil
from pathlib import Path

import click


@click.command()
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
def init(folder: Path) -> None:
    """Write a small study with an example method into FOLDER, ready to edit."""
    from splcm.study.shipped import ROOT

    names = ("study.yaml", "mine.py")
    for name in names:
        if (folder / name).exists():
            raise ValueError(f"{folder / name} exists already; choose another folder")
    folder.mkdir(parents=True, exist_ok=True)
    for name in names:
        shutil.copyfile(ROOT / "examples" / name, folder / name)
    click.echo(f"Wrote {' and '.join(names)}. Run the study with:\n")
    click.echo(f"  cd {shlex.quote(str(folder))} && splcm run study.yaml")
