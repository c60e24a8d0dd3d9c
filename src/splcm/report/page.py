"""Self-contained HTML pages from Jinja templates that extend `page.html`."""

import base64
from pathlib import Path
from typing import Any

import jinja2

from splcm.atomic import write_text
from splcm.report import escape
from splcm.text import without_math_marks


def write_page(path: Path, template: str, /, **context: Any) -> None:
    """Render `template`, a file in report/templates/. Every value in `context` is escaped."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("splcm.report"),
        autoescape=True,
        finalize=escape.html,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["embedded"] = _embedded
    environment.filters["plain"] = without_math_marks
    write_text(path, environment.get_template(template).render(context))


def _embedded(png: Path) -> str:
    return "data:image/png;base64," + base64.b64encode(png.read_bytes()).decode()
