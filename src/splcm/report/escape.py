"""Users' text as plain text in Markdown, LaTeX and matplotlib. Jinja does the same for HTML."""

import re

from pylatexenc.latexencode import UnicodeToLatexEncoder

_LATEX = UnicodeToLatexEncoder(unknown_char_policy="unihex", unknown_char_warning=False)
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})
# An underscore inside a word is no emphasis, so names like `splcm_mcp` stay readable.
_MARKDOWN = re.compile(r"[\\`*\[\]|~$#]|(?<![^\W_])_|_(?![^\W_])")


def markdown(text: str) -> str:
    return _MARKDOWN.sub(r"\\\g<0>", _one_line(text)).translate(_ENTITIES)


def latex(text: str) -> str:
    """A character that LaTeX has no command for is shown by its code point."""
    encoded: str = _LATEX.unicode_to_latex(_one_line(text))
    # LaTeX's default text font has neither a bar nor a dagger.
    encoded = encoded.replace("|", r"{\textbar}").replace(r"{\textdagger}", r"$\dagger$")
    # At the start of a row, these would be read as an argument of the \\ before them.
    return "{}" + encoded if encoded.startswith(("[", "*", "(")) else encoded


def mathtext(text: str) -> str:
    """For a title, label or legend in matplotlib, which parses whatever is between dollar signs."""
    return _one_line(text).replace("$", r"\$")


def _one_line(text: str) -> str:
    return " ".join(text.split())
