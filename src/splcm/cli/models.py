import click

from splcm.cli._listing import plugin_option, show_kind


@click.command()
@plugin_option
def models(plugins: tuple[str, ...]) -> None:
    """List the models of the true covariance, with their parameters."""
    show_kind("Model", plugins)
