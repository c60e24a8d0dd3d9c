from pathlib import Path

import click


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

    from splcm.study.design import Setting
    from splcm.study.replay import Replay

    fit = Replay(folder, method, model, Setting(n, p), replicate)
    faulthandler.enable()
    try:
        values = fit.run()
    except BaseException as error:
        traceback.print_exc()
        if debug:
            pdb.post_mortem(error.__traceback__)
        raise SystemExit(1) from None
    for name, value in values.items():
        click.echo(f"{name}: {'undefined' if value is None else value}")
