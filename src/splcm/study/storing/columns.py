"""The columns of the stored tables, with their pandas types."""

# Raise this when a stored file changes in a way that an older reader would misread.
FORMAT_VERSION = 1

_FIT = {"model": "category", "n": "int32", "p": "int32", "replicate": "int32", "method": "category"}

REPLICATES = _FIT | {
    "status": "category",
    "off_diagonal": "float64",
    "frobenius": "float64",
    "operator": "float64",
    "tpr": "float64",
    "fpr": "float64",
    "seconds": "float64",
    "truth": "int32",
    "true_pairs": "int32",
    "kl": "float64",
    "mcc": "float64",
    "positive_definite": "float64",
    "tuning": "category",
    "at_edge": "category",
    "message": "category",
}

# Paths end just past this false positive rate. Sparse methods live below it.
ROC_REACH = 0.25
ROC = _FIT | {"step": "int32", "fpr": "float64", "tpr": "float64"}

# The statuses of fits that gave an estimate. The others are `error` and `timeout`.
SCORED = ("ok", "not_converged")
