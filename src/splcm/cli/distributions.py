import click

from splcm.cli._listing import plugin_option, show_kind


@click.command()
@plugin_option
def distributions(plugins: tuple[str, ...]) -> None:
    """List the distributions of the rows, with their parameters."""
    show_kind("Distribution", plugins)
