from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from splcm.registry import Definition


@click.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False))
def check(file: str) -> None:
    """Test the plug-ins in a .py or .R FILE against the contract.

    Each must return a finite result of the right shape and give the same result from the same
    seed. A method must also leave its input unchanged. Each is called with its default parameters.
    """
    from splcm import registry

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
        warnings, problem = _verdict(item)
        failures += bool(problem)
        click.echo(f"FAILED  {item.name}: {problem}" if problem else f"ok      {item.name}")
        for warning in warnings:
            click.echo(f"        {warning}")
    raise SystemExit(1 if failures else 0)


def _verdict(item: "Definition") -> tuple[list[str], str]:
    """A method runs in a worker process, as it does in a study."""
    from splcm import registry
    from splcm.study import contract
    from splcm.study.fitting.worker import FitFailed, Worker

    try:
        contract.check_name(item)
        if not isinstance(item, registry.Method):
            return contract.verdict(item, {})
        worker = Worker(item.origin, item.name, {})
        try:
            return worker.check()
        finally:
            worker.close()
    except (FitFailed, ValueError) as error:
        return [], str(error)
