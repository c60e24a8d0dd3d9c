"""A label, which is plain text unless it is written as `{math: TEXT}`."""

import re
from typing import Any


def read(label: Any) -> dict[str, Any]:
    """The `label` and `math` of an entry."""
    if not isinstance(label, dict):
        return {"label": label, "math": False}
    text = label.get("math")
    if len(label) > 1 or not isinstance(text, str) or text.count("$") % 2 or "$" not in text:
        raise ValueError(r"label: write mathematics between dollar signs, as {math: '$\rho$ = 1'}")
    for formula in text.split("$")[1::2]:
        _check(formula)
    return {"label": text, "math": True}


def _check(formula: str) -> None:
    """Only what matplotlib can draw goes into LaTeX, which keeps out commands such as \\input."""
    from matplotlib.mathtext import MathTextParser

    if not formula.strip() or re.search(r"(?<!\\)[%#&]|\^\^|[^ -~]", formula):
        raise ValueError(f"label: ${formula}$ must be LaTeX mathematics in plain ASCII")
    try:
        MathTextParser("path").parse(f"${formula}$")
    except ValueError as error:
        reason = str(error).strip().splitlines()[-1]
        raise ValueError(f"label: ${formula}$ cannot be drawn: {reason}") from error
