"""Users' text as plain text in Markdown, LaTeX, matplotlib and HTML.

Only a formula that `text.with_math` has marked is passed on as mathematics.
"""

import base64
import functools
import io
import re
from collections.abc import Callable

from markupsafe import Markup
from pylatexenc.latexencode import RULE_DICT, UnicodeToLatexConversionRule, UnicodeToLatexEncoder

from splcm.text import split_math

# LaTeX's default font prints a bar as a dash, and pylatexenc does not know the sign of a transpose.
_OWN = UnicodeToLatexConversionRule(
    RULE_DICT, {ord("|"): r"\textbar", ord("ᵀ"): r"\textsuperscript{T}"}
)
_LATEX = UnicodeToLatexEncoder(
    conversion_rules=[_OWN, "defaults"], unknown_char_policy="unihex", unknown_char_warning=False
)
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})
# An underscore inside a word is no emphasis, so names like `splcm_mcp` stay readable.
_MARKDOWN = re.compile(r"[\\`*\[\]|~$#]|(?<![^\W_])_|_(?![^\W_])")
_IN_MARKDOWN_MATH = {"<": r"\lt ", ">": r"\gt ", "|": r"\vert ", "*": r"\ast "}
_POINTS = 10  # the size at which a formula is drawn


def markdown(text: str) -> str:
    def formula(part: str) -> str:
        part = part.replace(r"\|", r"\Vert ").translate(str.maketrans(_IN_MARKDOWN_MATH))
        return f"${part.strip()}$"

    return _each(text, lambda part: _MARKDOWN.sub(r"\\\g<0>", part).translate(_ENTITIES), formula)


@functools.cache  # a table repeats most of its texts
def latex(text: str) -> str:
    """ASCII for LaTeX. A character that has no command is shown as its code point."""
    encoded = _each(text, _LATEX.unicode_to_latex)
    # At the start of a row, these would be read as an argument of the \\ before them.
    return "{}" + encoded if encoded.startswith(("[", "*", "(")) else encoded


def mathtext(text: str) -> str:
    """For a title, label or legend in matplotlib, which parses whatever is between dollar signs."""
    return _each(text, lambda part: part.replace("$", r"\$"))


def html(value: object) -> object:
    """What a template shows for a value. Jinja escapes all but the pictures of formulas."""
    if not isinstance(value, str) or isinstance(value, Markup) or len(split_math(value)) == 1:
        return value
    return Markup(_each(value, Markup.escape, _picture))


@functools.cache
def _picture(formula: str) -> str:
    """The formula as an image that scales with the text and sits on its baseline."""
    from matplotlib import rc_context
    from matplotlib.font_manager import FontProperties
    from matplotlib.mathtext import math_to_image

    svg, font = io.BytesIO(), FontProperties(size=_POINTS)
    with rc_context({"savefig.transparent": True, "svg.hashsalt": ""}):
        depth = math_to_image(f"${formula}$", svg, font, format="svg")
    picture = re.sub(rb"<metadata>.*</metadata>", b"", svg.getvalue(), flags=re.DOTALL)  # a date
    height = float(re.findall(rb'height="([\d.]+)pt"', picture)[0])
    return Markup(
        '<img class="math" alt="{}" style="height: {:.2f}em; vertical-align: {:.2f}em" '
        'src="data:image/svg+xml;base64,{}">'
    ).format(formula, height / _POINTS, -depth / _POINTS, base64.b64encode(picture).decode())


def _each(
    text: str, plain: Callable[[str], str], formula: Callable[[str], str] = "${}$".format
) -> str:
    parts = split_math(" ".join(text.split()))
    return "".join(formula(part) if k % 2 else plain(part) for k, part in enumerate(parts))
