import click


@click.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False))
def check(file: str) -> None:
    """Test the methods and models in a .py or .R FILE against the contract.

    Each must return a finite, symmetric matrix of the right shape, give the same result from the
    same seed, and leave its input unchanged. Each is called with its default parameters.
    """
    from splcm import registry
    from splcm.study import contract

    if not registry.is_file(file):
        raise ValueError(f"{file} is not a plug-in, which is a .py or .R file")
    kinds = (registry.Method, registry.Model)
    declared = [item for kind in kinds for item in registry.definitions(kind, file).values()]
    if not declared:
        raise ValueError(f"{file} has no function marked @splcm.method() or @splcm.model()")
    failures = 0
    for item in declared:
        try:
            contract.check_name(item)
            contract.check(item, {})
        except Exception as error:
            failures += 1
            click.echo(f"FAILED  {item.name}: {contract.describe(error, file)}")
        else:
            click.echo(f"ok      {item.name}")
    raise SystemExit(1 if failures else 0)
