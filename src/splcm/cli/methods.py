import click

from splcm.cli._listing import plugin_option, show_kind

__all__ = ["methods", "plugin_option"]


@click.command()
@plugin_option
def methods(plugins: tuple[str, ...]) -> None:
    """List the estimators, with the parameters that --set or a study file can give them."""
    show_kind("Method", plugins)
