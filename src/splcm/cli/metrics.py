import click

from splcm.cli._listing import plugin_option, show_kind


@click.command()
@plugin_option
def metrics(plugins: tuple[str, ...]) -> None:
    """List the metrics, with their parameters."""
    show_kind("Metric", plugins)
