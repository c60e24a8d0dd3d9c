"""What the commands that list plug-ins share."""

import click

plugin_option = click.option(
    "--plugin",
    "plugins",
    multiple=True,
    metavar="FILE",
    help="A .py or .R file of plug-ins. May be repeated.",
)

# The arguments that the study itself gives to each kind.
_POSITIONAL = {"Method": 1, "Model": 2, "Distribution": 3, "Metric": 2}


def show_kind(kind: str, plugins: tuple[str, ...]) -> None:
    """Print each plug-in of the kind with this name, with its summary and its parameters."""
    import inspect

    from splcm import registry

    sections: dict[str, list[tuple[str, str]]] = {f"{kind}s": []}
    for item in registry.catalogue(getattr(registry, kind), plugins).values():
        names = list(inspect.signature(item.function).parameters)[_POSITIONAL[kind] :]
        text = f"{item.summary} [{', '.join(names)}]" if names else item.summary
        heading = "Oracles, for simulations only" if getattr(item, "oracle", False) else f"{kind}s"
        sections.setdefault(heading, []).append((item.name, text))
    formatter = click.HelpFormatter()
    for heading, rows in sections.items():
        with formatter.section(heading):
            formatter.write_dl(rows)
    click.echo(formatter.getvalue(), nl=False)
