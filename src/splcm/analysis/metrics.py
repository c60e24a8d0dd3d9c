"""The metrics that are summarised, and how each is read."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Metric:
    """A `rate` lies between -1 and 1 whatever the data's units."""

    label: str
    higher_is_better: bool = False
    rate: bool = False


METRICS = {
    "off_diagonal": Metric("Off-diagonal error"),
    "frobenius": Metric("Frobenius error"),
    "operator": Metric("Operator error"),
    "tpr": Metric("TPR", higher_is_better=True, rate=True),
    "fpr": Metric("FPR", rate=True),
    "kl": Metric("Kullback–Leibler loss"),
    "mcc": Metric("Matthews correlation", higher_is_better=True, rate=True),
    "positive_definite": Metric("Share positive definite", higher_is_better=True, rate=True),
}

ERRORS = ("off_diagonal", "frobenius", "operator")
# These say nothing about a method that sets no entry to zero.
SUPPORT = ("tpr", "fpr", "mcc")
