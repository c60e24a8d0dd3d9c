"""The checks of a table's rows, which `splcm fit`, `splcm pairs` and `splcm compare` all make."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from splcm.estimators.rows import outliers, series
from splcm.estimators.rows.groups import MANY, Groups, Indices
from splcm.matrices import Matrix, constant_columns

Labels = Mapping[Any, Sequence[Any]]

_PERSON = re.compile(r"subj|patient|participant|person|respondent|animal|mouse", re.IGNORECASE)
_ROWS_NAMED = 10


@dataclass
class Review:
    """What the checks found. Every finding is about the `used` rows alone.

    Attributes
    ----------
    used : the positions of the rows that are neither `failed` runs nor `copies` of other rows.
    label : the name of the column of labels from which the `groups` were taken, if any.
    is_series : whether the rows, or their contrasts within the groups, follow each other in time.
    notes : what the user should know, apart from what is then done about groups and series.
    """

    used: Indices
    failed: list[int] = field(default_factory=list)
    copies: list[int] = field(default_factory=list)
    groups: Groups | None = None
    label: Any = None
    is_series: bool = False
    notes: list[str] = field(default_factory=list)

    @property
    def grouping(self) -> str:
        assert self.groups is not None
        source = "" if self.label is None else f" by {self.label!r}"
        return f"the rows fall in {len(self.groups)} groups{source}"

    def check_columns(self, rows: Matrix, names: Sequence[Any]) -> None:
        """Refuse columns that do not vary among the rows, or within the groups, that are used."""
        if self.failed and (constant := constant_columns(rows[self.used])).any():
            raise ValueError(
                f"column {names[int(constant.argmax())]!r} varies only in rows that look like "
                "failed runs, and that get no weight; leave it out"
            )
        if self.groups is None or len(self.groups) >= MANY:
            return
        cause = f"{self.grouping}, so only the covariance within a group can be estimated"
        if np.isnan(rows).any():
            raise ValueError(f"{cause}, and that needs complete rows")
        if (constant := self.groups.constant_within(rows[self.used])).any():
            name = names[int(constant.argmax())]
            raise ValueError(f"{cause}, but column {name!r} is constant in each; leave it out")


@dataclass(frozen=True)
class Reviewer:
    """How to check a table, and how to speak of it.

    Attributes
    ----------
    place : names a row, given its position.
    groups : each row's group, if the user gave them.
    labels : the table's columns of text by name, among which groups are otherwise looked for.
    outliers, dependence : whether to look for these faults. The user may have seen to them.
    groups_option : how the user asks for the groups in a column, given its name.
    """

    place: Callable[[int], str]
    groups: Sequence[Any] = ()
    labels: Labels = field(default_factory=dict)
    outliers: bool = True
    dependence: bool = True
    groups_option: Callable[[Any], str] = "groups=X[{!r}]".format

    def review(self, rows: Matrix) -> Review:
        found, rows = Review(np.arange(len(rows))), comparable(rows)
        if not rows.size:
            return found
        if self.outliers:
            self._leave_out_failed_runs(found, rows)
        if self.dependence:
            self._leave_out_copies(found, rows)
        rows = rows[found.used]
        if len(self.groups):
            groups = Groups([self.groups[i] for i in found.used])
            found.groups = groups if 1 < len(groups) < len(rows) else None
        elif self.dependence:
            rows = self._find_groups(found, rows)
        if self.dependence:
            order = series.order(rows if found.groups is None else found.groups.contrasts(rows))
            found.is_series = order == "series"
            if order == "steps":
                found.notes.append(
                    "the rows come in a few runs with different means, as in a table that is "
                    "sorted by class; the correlations include the differences between the runs"
                )
        return found

    def _leave_out_failed_runs(self, found: Review, rows: Matrix) -> None:
        if not (dominant := outliers.dominant_rows(rows)):
            return
        places = ", ".join(map(self.place, dominant[:_ROWS_NAMED]))
        places += f" and {len(dominant) - _ROWS_NAMED} more" * (len(dominant) > _ROWS_NAMED)
        if outliers.follow_the_others(rows, dominant):
            found.notes.append(
                f"kept {places}: far outside the other rows, but in a direction in which those "
                "vary too, as on the day of a crash"
            )
            return
        found.failed, found.used = dominant, np.delete(found.used, dominant)
        found.notes.append(
            f"gave no weight to {places}: far outside the other rows, as failed runs are, and "
            "enough to decide the whole result"
        )

    def _leave_out_copies(self, found: Review, rows: Matrix) -> None:
        if repeats := outliers.repeated_rows(rows[found.used]):
            copies, originals = found.used[np.array(repeats)].T.tolist()
            found.copies, found.used = copies, np.setdiff1d(found.used, copies)
            found.notes.append(
                f"{len(copies)} of {len(rows)} rows repeat an earlier one ({self.place(copies[0])} "
                f"repeats {self.place(originals[0])}), so each was counted once"
            )

    def _find_groups(self, found: Review, rows: Matrix) -> Matrix:
        """Take as groups the repeated labels that matter most. Returns the rows to check further.

        A few labels, such as species or batches, are only pointed out, since the correlations
        across them are real. Their means are taken off, lest they pass for a series.
        """
        candidates = {}
        for name, cells in self.labels.items():
            groups = Groups([cells[i] for i in found.used])
            if 1 < len(groups) <= len(rows) - max(5, len(rows) / 10) and groups.explain(rows):
                candidates[name] = groups
        for name in sorted(candidates, key=lambda name: -candidates[name].likeness(rows).mean()):
            groups = candidates[name]
            if len(groups) < MANY and not _PERSON.search(str(name)):
                continue
            # The weeks of a daily series are no groups, for each resembles the one before it.
            is_in_runs = (np.diff(groups.codes) >= 0).all()
            if not (is_in_runs and series.order(groups.means(rows)) == "series"):
                found.groups, found.label = groups, name
                return rows
        for name, groups in candidates.items():
            if len(groups) < MANY:
                found.notes.append(
                    f"the {len(groups)} labels in {name!r} have different means, and the "
                    f"correlations include those differences; {self.groups_option(name)} gives "
                    "the correlations within each label"
                )
                rows = groups.centred(rows)
        return rows


def comparable(rows: Matrix) -> Matrix:
    """The columns that vary, with their medians in any gaps, as the checks need them."""
    if (missing := np.isnan(rows)).any():
        rows = np.where(missing, np.nanmedian(rows, axis=0), rows)
    rows = rows[:, ~constant_columns(rows)]
    return rows / np.abs(rows).max(axis=0)  # so that no power of a value overflows
