"""Rough needs for time and memory. They size jobs and their requests, and change no result."""

import math

from splcm.study.asking.design import MethodEntry, Setting

# The seconds of a tuned fit at n = p = 100, until a study has stored times of its own.
_SECONDS = {
    "sample": 0.001,
    "soft": 0.03,
    "splcm_oracle": 0.05,
    "spcov": 0.3,
    "proxcov": 0.6,
    "pendual": 0.5,
    "splcm": 2.0,
}
_OF_ANY_OTHER, _OF_SCORING = 0.5, 0.02
_LONGEST_REQUEST = 2 * 24 * 60  # minutes


def fit_seconds(method: MethodEntry, setting: Setting) -> float:
    usual = _OF_ANY_OTHER if method.is_users else _SECONDS.get(method.use, _OF_ANY_OTHER)
    return usual * _growth(setting)


def scoring_seconds(setting: Setting) -> float:
    """The time to read, score and store one fit."""
    return 0.005 + _OF_SCORING * _growth(setting)


def _growth(setting: Setting) -> float:
    """A cost relative to that at n = p = 100. It grows as p² at first, and later as p³ + np²."""
    return (setting.p / 100) ** 2 * max(1, setting.p / 200, setting.n / 1000)


def memory_mb(setting: Setting, attempt: int = 1) -> int:
    """Interpreters for the job and its two workers, and their arrays. Each retry doubles it."""
    arrays = 8 * (50 * setting.p**2 + 8 * setting.n * setting.p) // 10**6
    return (800 + arrays) * 2 ** (attempt - 1)


def minutes(seconds: float, timeout: float | None, attempt: int = 1) -> int:
    """The time to ask of a cluster for work that should take `seconds`. Each retry doubles it.

    The request outlasts a hang, so that our timeout ends one fit before the cluster ends the job.
    """
    needed = math.ceil(10 + (4 * seconds + (timeout or 0)) / 60)
    return max(
        min(needed * 2 ** (attempt - 1), _LONGEST_REQUEST), math.ceil(10 + (timeout or 0) / 60)
    )
