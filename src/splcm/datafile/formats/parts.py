"""What the formats share: picking one table of several, and reporting a library's failure."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from splcm.datafile.cells import listed, quoted


def choose(noun: str, sizes: Mapping[str, int], wanted: str | None, notes: list[str]) -> str:
    """The part that --sheet names, or the first that is not much smaller than the largest."""
    if not sizes:
        raise ValueError("the file holds no table")
    names = listed([quoted(name) for name in sizes])
    if wanted is not None:
        if wanted not in sizes:
            raise ValueError(f"there is no {noun} {quoted(wanted)}; the {noun}s are {names}")
        return wanted
    chosen = next(name for name, size in sizes.items() if 4 * size >= max(sizes.values()))
    if len(sizes) > 1:
        notes.append(f"read {noun} {quoted(chosen)} (--sheet picks another of {names})")
    return chosen


@contextmanager
def reading(kind: str) -> Iterator[None]:
    """Around a library's reader, whose warnings are about styles and labels, not values."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except ImportError as error:
        raise ValueError(
            f"reading {kind} files needs the formats extra: pip install 'splcm[formats]'"
        ) from error
    except MemoryError:
        raise
    except Exception as error:  # A damaged file fails in many ways, with no common base class.
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise ValueError(f"this is not a readable {kind} file ({cause})") from error
