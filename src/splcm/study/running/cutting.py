"""Cutting fits into jobs, by their cost and by the number of jobs that may run at once.

The cut decides only who computes what. Every fit has its own random stream, so no result depends
on it.
"""

import heapq
import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

from splcm.study.reusing.store import BLOCK
from splcm.study.running.work import Cost

# A job and its workers take a second or two to start, so a shorter job would mostly be start-up.
SHORTEST = 4.0
# Longer jobs would wait longer in a cluster's queue, and would lose more to a wrong guess.
LONGEST = 600.0
# With this many jobs for each slot, the last ones leave the other slots idle only briefly.
_ROUNDS = 8


class Item(NamedTuple):
    """One fit: number `number` of the series with the index `series`."""

    series: int
    number: int
    cost: Cost


def cut(methods: Mapping[str, Sequence[Item]], slots: int) -> list[list[Item]]:
    """The jobs for these fits, which are given by method. The longest job comes first."""
    known = seconds(x for items in methods.values() for x in items if not x.cost.is_guess)
    length = min(max(known / (_ROUNDS * slots), SHORTEST), LONGEST)
    jobs: list[list[Item]] = []
    shared: list[Item] = []
    for items in methods.values():
        count = _number_of_jobs(items, slots, length)
        if count > 1 or any(item.cost.is_guess for item in items):
            jobs += _deal(items, count)
        elif shared and seconds(shared) + seconds(items) <= length:
            shared += items
        else:
            jobs.append(shared := list(items))
    return sorted(jobs, key=seconds, reverse=True)


def seconds(items: Iterable[Item]) -> float:
    return sum(item.cost.seconds for item in items)


def _number_of_jobs(items: Sequence[Item], slots: int, length: float) -> int:
    """Enough jobs that none is longer than `length`, and that one method can fill every slot."""
    total = seconds(items)
    if any(item.cost.is_guess for item in items):  # an edit can make a quick method slow
        count = slots * math.ceil(total / (slots * LONGEST))
    else:
        count = max(math.ceil(total / length), min(slots, int(total / SHORTEST)))
    return min(count, len(items))


def _deal(items: Sequence[Item], count: int) -> list[list[Item]]:
    """Give the costliest fits that are left to the job that has the least so far.

    Whole blocks are dealt where there are plenty, since a job stores those fastest.
    """
    blocks = [list(block) for _, block in groupby(items, lambda x: (x.series, x.number // BLOCK))]
    is_plenty = max(map(seconds, blocks)) <= seconds(items) / count / 4
    units = blocks if is_plenty else [[item] for item in items]
    jobs: list[list[Item]] = [[] for _ in range(count)]
    loads = [(0.0, index) for index in range(count)]
    for unit in sorted(units, key=seconds, reverse=True):
        load, index = loads[0]
        jobs[index] += unit
        heapq.heapreplace(loads, (load + seconds(unit), index))
    return [sorted(job) for job in jobs if job]
