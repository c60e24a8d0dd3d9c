import click

plugin_option = click.option(
    "--plugin",
    "plugins",
    multiple=True,
    metavar="FILE",
    help="A .py or .R file that defines more methods. May be repeated.",
)


@click.command()
@plugin_option
def methods(plugins: tuple[str, ...]) -> None:
    """List the estimators, with the parameters that --set or a study file can give them."""
    import inspect

    from splcm import registry

    formatter = click.HelpFormatter()
    found = registry.methods(plugins).values()
    for heading, oracle in ("Methods", False), ("Oracles, for simulations only", True):
        rows = []
        for method in (method for method in found if method.oracle == oracle):
            documented = inspect.isfunction(method.function) and inspect.getdoc(method.function)
            summary = (documented or method.label).partition("\n\n")[0]
            parameters = ", ".join(list(inspect.signature(method.function).parameters)[1:])
            rows.append((method.name, f"{summary} [{parameters}]" if parameters else summary))
        if rows:
            with formatter.section(heading):
                formatter.write_dl(rows)
    click.echo(formatter.getvalue(), nl=False)
