"""Numbers as they appear in tables."""

import math

from splcm.study.design import MetricEntry

UNDEFINED = "undefined"


def number(value: float, decimals: int = 2, sign: str = "-") -> str:
    """`sign` is "+" to show the sign of positive values too."""
    if not math.isfinite(value):
        return UNDEFINED
    return f"{value:{sign}z.{decimals}{'f' if abs(value) < 1e4 else 'e'}}"


def score(value: float, metric: MetricEntry, scale: float | None = None, sign: str = "-") -> str:
    """As in the paper, rates have three decimals and errors two.

    Errors get more where `scale`, by default the value itself, would keep fewer than two digits.
    """
    if metric.rate:
        return number(value, 3, sign)
    scale = abs(value if scale is None else scale)
    if 0 < scale < 1e-4:
        return f"{value:{sign}.1e}"
    return number(value, 1 - math.floor(math.log10(scale)) if 0 < scale < 0.1 else 2, sign)


def share(part: int, whole: int) -> str:
    return f"{part} of {whole} ({part / whole:.1%})"
