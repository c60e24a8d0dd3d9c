"""Finding the marked blocks of a page and replacing their contents."""

import re
import shlex
from pathlib import Path

from splcm.atomic import write_text
from tools.publish.blocks import render

# The contents stop at the next BEGIN, so that a forgotten END cannot swallow the text between.
_BLOCK = re.compile(
    r"(?P<begin><!-- BEGIN (?P<call>(?P<name>\S+)[^\n]*?) -->)"
    r"(?:(?P<contents>(?:(?!<!-- BEGIN ).)*?)(?P<end><!-- END (?P=name) -->))?",
    re.DOTALL,
)


def rewrite(page: Path) -> list[str]:
    """Rewrite the blocks of `page`, and return a line for each that had to stay as it was."""
    problems = []

    def replace(block: re.Match[str]) -> str:
        try:
            if not block["end"]:
                raise ValueError("it has no END")
            contents = render(page, *shlex.split(block["call"])).strip()
        except (OSError, ValueError) as error:
            problems.append(f"block '{block['call']}': {error}")
            return block[0]
        gap = "\n\n" if "\n" in block["contents"] + contents else ""
        return gap.join([block["begin"], contents, block["end"]])

    before = page.read_text(encoding="utf-8")
    if (after := _BLOCK.sub(replace, before)) != before:
        write_text(page, after)
    return problems
