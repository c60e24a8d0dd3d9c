from pathlib import Path

import click

from tools import publish
from tools.publish.pages import rewrite


@click.command(help="\b\n" + publish.__doc__.replace("\n\n", "\n\n\b\n"))
@click.argument("pages", nargs=-1, type=click.Path(exists=True, dir_okay=False, path_type=Path))
def main(pages: tuple[Path, ...]) -> None:
    problems = [
        f"{page}: {problem}"
        for page in pages or [Path("README.md"), *sorted(Path("docs").glob("*.md"))]
        for problem in rewrite(page)
    ]
    if problems:
        raise click.ClickException("\n".join(problems))


if __name__ == "__main__":
    main()
