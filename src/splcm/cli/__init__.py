"""The `splcm` command, and its subcommands that list plug-ins."""

from functools import partial
from typing import Any

import click

from splcm.cli import running, studies, tables
from splcm.cli.tables import plugin_option


class Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        """Run the subcommand, and report bad input as one line with no traceback."""
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise  # click ends quietly when a reader such as `head` has had enough.
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            raise click.ClickException(f"{place}{error.strerror or error}") from error
        except MemoryError as error:
            raise click.ClickException(f"out of memory. {error}") from error
        except ValueError as error:
            raise click.ClickException(str(error)) from error


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="splcm")
def main() -> None:
    """Estimate sparse positive definite covariance matrices, and compare the estimators."""


for module in running, studies, tables:
    for command in vars(module).values():
        if isinstance(command, click.Command):
            main.add_command(command)


_LISTS = {
    "Method": "List the estimators, with the parameters that --set or a study can give them.",
    "Model": "List the models of the true covariance, with their parameters.",
    "Distribution": "List the distributions of the rows, with their parameters.",
    "Metric": "List the metrics, with their parameters.",
}


def _list(kind: str, plugins: tuple[str, ...]) -> None:
    import inspect

    from splcm import registry

    sections: dict[str, list[tuple[str, str]]] = {f"{kind}s": []}
    for item in registry.Catalogue(plugins).all(getattr(registry, kind)).values():
        names = list(inspect.signature(item.function).parameters)[item.supplied :]
        text = f"{item.summary} [{', '.join(names)}]" if names else item.summary
        heading = "Oracles, for simulations only" if getattr(item, "oracle", False) else f"{kind}s"
        sections.setdefault(heading, []).append((item.name, text))
    formatter = click.HelpFormatter()
    for heading, rows in sections.items():
        with formatter.section(heading):
            formatter.write_dl(rows)
    click.echo(formatter.getvalue(), nl=False)


for kind, text in _LISTS.items():
    main.command(f"{kind.lower()}s", help=text)(plugin_option(partial(_list, kind)))
