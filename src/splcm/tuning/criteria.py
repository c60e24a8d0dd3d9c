"""The four criteria that score a method's candidates: BIC, cross-validation, validation and truth.

A criterion names the samples to which a candidate is fitted, scores those fits, and says when the
rest of a path is not worth solving. A lower score is better.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean
from typing import Any, ClassVar, Literal

import numpy as np

from splcm.data import Data, OracleData, second_moment
from splcm.matrices import Matrix, correlation
from splcm.registry import Estimates, Tune
from splcm.solvers.linalg import (
    cholesky,
    count_pairs,
    deviance,
    inverse,
    inverse_from_factor,
    map_eigenvalues,
    root,
)
from splcm.solvers.sparse import Symmetric, compact, dense, deviance_from_root, exceeds
from splcm.tuning.splits import Split, k_folds, split

Loss = Literal["frobenius", "likelihood"]
LossFunction = Callable[[Matrix, Matrix], float]  # of an estimate and the held-out S
Record = dict[str, float]  # a candidate's tuning values and its score

_LOSSES: dict[str, LossFunction] = {
    "frobenius": lambda sigma, S: float(np.sum((sigma - S) ** 2)),
    "likelihood": deviance,
}
# With more variables, the eigenvectors of one candidate would cost more than the whole search.
_LARGEST_CLIPPED = 3000


def criterion(tune: Tune, data: Data, **options: Any) -> "Criterion":
    """The criterion of this name for one data set. `Criterion` describes the options."""
    kinds = {"bic": BIC, "cv": CrossValidation, "validation": Validation, "truth": Truth}
    if not isinstance(tune, str) or tune not in kinds:
        raise ValueError(f"tune must be one of {', '.join(kinds)}, not {tune!r}")
    if tune == "validation" and data.validation is None:
        raise ValueError(
            "tune='validation' needs validation rows, which only a study with the key "
            "`validation` has; tune='cv' holds out some of the data's own rows"
        )
    if tune == "truth" and not isinstance(data, OracleData):
        raise ValueError(
            "tune='truth' needs the true covariance, which only a simulation gives, "
            "and only to an oracle or to a method whose parameter `tune` is 'truth'"
        )
    return kinds[tune](data, **options)


def thin_root(S: Matrix) -> Matrix:
    """F with S = F·Fᵀ and rank(S) columns."""
    return root(correlation(S)) * np.sqrt(np.diag(S))[:, None]


def refuse_bic(tune: Tune | None, name: str) -> None:
    if tune == "bic":
        raise ValueError(
            f"tune='bic' does not suit {name}: BIC counts non-zero pairs, so it cannot compare "
            "dense estimates; use cv, validation or truth"
        )


@dataclass
class Criterion:
    """What all criteria share. Each reads only the options that concern it.

    Attributes
    ----------
    estimates : the matrix that the candidates estimate.
    common : a matrix that is added to each candidate, and whose entries do not count as pairs.
    floor : a candidate is scored as if its eigenvalues were raised to this level, and its record
        then says `clipped`. That is a cheap stand-in for solving under Σ ⪰ floor·I.
    exhaustive : whether to score the whole grid, however bad its candidates become.
    splits : the splits of cross-validation. The default is five random folds.
    loss : compares a candidate with the S of held-out rows, or with the true covariance. A named
        loss judges the covariance that a candidate implies, and a function the candidate itself.
        By default the loss is Frobenius', but held-out rows judge a precision matrix by likelihood.
    patience : a search on held-out rows ends once the loss has risen this many times in a row.
    margin : cross-validation gives up on a candidate that could not win even if it beat the leader
        by this share of the loss in each split that remains.
    hopeless : a loss that exceeds the least by more than this counts as a rise, even if it fell.
    """

    data: Data
    estimates: Estimates = "covariance"
    common: Matrix | None = None
    floor: float = 0.0
    exhaustive: bool = False
    splits: Iterable[Split] | None = None
    loss: Loss | LossFunction | None = None
    patience: int | None = None
    margin: float = np.inf
    hopeless: float = np.inf

    key: ClassVar[str]  # the name of the score in a record

    def __post_init__(self) -> None:
        if self.estimates not in ("covariance", "precision"):
            raise ValueError(f"estimates must be covariance or precision, not {self.estimates!r}")
        if not (self.loss is None or callable(self.loss) or self.loss in list(_LOSSES)):
            raise ValueError(f"loss must be one of {', '.join(_LOSSES)}, not {self.loss!r}")

    @property
    def samples(self) -> list[Data]:
        """The data sets to which each candidate is fitted."""
        return [self.data]

    @property
    def targets(self) -> list[Matrix] | None:
        """A matrix for each sample, if the loss is just a fit's squared distance from that."""
        return None

    def score(self, fits: Iterable[Symmetric | None], earlier: list[Record]) -> Record | None:
        """The mean loss of a candidate's fits to the samples. None ends the path before it."""
        losses: list[float] = []
        details: Record = {}
        for place, fit in enumerate(fits):
            if fit is None:
                return None
            judged, details = self._stand_in(fit if self.common is None else fit + self.common)
            losses.append(np.inf if judged is None else self.loss_of(judged, place))
            if not math.isfinite(losses[-1]):  # the other samples cannot save this candidate
                return {self.key: np.inf} | details
        return {self.key: fmean(losses)} | details

    def loss_of(self, fit: Symmetric, place: int) -> float:
        """The loss of a fit to the sample at this place in `samples`."""
        raise NotImplementedError

    def best(self, records: list[Record]) -> Record:
        """The first record with the lowest score."""
        return min(records, key=lambda record: record[self.key])

    def is_clearly_worse(self, record: Record, other: Record) -> bool:
        """Whether chance cannot explain the difference. Only BIC has a scale for judging that."""
        return False

    def has_turned(self, path: list[Record]) -> bool:
        """Whether the loss is rising, and is a quarter of the way from its least to that of S.

        A rise alone is not enough, because wrong pairs can enter a path before the right ones.
        """
        losses = [record[self.key] for record in path]
        if len(path) == 1 or losses[-1] <= losses[-2]:
            return False
        return 0 < (self._loss_of_S - min(losses)) / 4 < losses[-1] - min(losses)

    @cached_property
    def _loss_of_S(self) -> float:
        if self.estimates == "precision":
            return np.inf
        return fmean(self.loss_of(each.S, at) for at, each in enumerate(self.samples))

    def _stand_in(self, fit: Symmetric) -> tuple[Symmetric | None, Record]:
        """The matrix that is scored in place of a fit, and the record's note on that."""
        if self.floor == 0:
            return fit, {}
        if exceeds(fit := compact(fit), self.floor):
            return fit, {"clipped": 0.0}
        if self.data.p > _LARGEST_CLIPPED:
            return None, {"clipped": 1.0}
        return map_eigenvalues(dense(fit), lambda x: np.maximum(x, self.floor)), {"clipped": 1.0}

    @property
    def _is_plain_frobenius(self) -> bool:
        is_as_it_is = self.common is None and self.floor == 0 and self.estimates == "covariance"
        return is_as_it_is and self.loss in (None, "frobenius")

    def _compared(self, fit: Symmetric, S: Matrix) -> float:
        """The `loss` of a fit against a covariance matrix."""
        if callable(self.loss):
            return float(self.loss(dense(fit), S))
        name = self.loss or ("likelihood" if self.estimates == "precision" else "frobenius")
        sigma = self._covariance(fit)
        return np.inf if sigma is None else _LOSSES[name](dense(sigma), S)

    def _covariance(self, fit: Symmetric) -> Symmetric | None:
        """The covariance that a fit implies. An indefinite precision matrix implies none."""
        if self.estimates == "covariance":
            return fit
        factor = cholesky(dense(fit))
        return None if factor is None else inverse_from_factor(factor)


class BIC(Criterion):
    """n·log det Σ + n·tr(SΣ⁻¹) + log n·(non-zero pairs), which is infinite unless Σ is definite."""

    key = "bic"

    @property
    def cost_of_pair(self) -> float:
        return math.log(self.data.n)

    def score(self, fits: Iterable[Symmetric | None], earlier: list[Record]) -> Record | None:
        [fit] = fits
        if fit is None:
            return None
        pairs = count_pairs(fit)
        if earlier and not self.exhaustive and pairs > max(self._most_pairs, earlier[0]["pairs"]):
            return None
        record = super().score([fit], earlier) or {}
        return {"bic": record.pop("bic") + self.cost_of_pair * pairs, "pairs": pairs} | record

    def loss_of(self, fit: Symmetric, place: int) -> float:
        sigma = self._covariance(fit)
        if sigma is None:
            return np.inf
        return self.data.n * deviance_from_root(compact(sigma), self._root)

    def of(self, sigma: Symmetric) -> float:
        """The BIC of a covariance matrix as it is."""
        misfit = self.data.n * deviance_from_root(compact(sigma), self._root)
        return misfit + self.cost_of_pair * count_pairs(sigma)

    def is_clearly_worse(self, record: Record, other: Record) -> bool:
        return record["bic"] > other["bic"] + self.cost_of_pair * max(10, self.data.p / 10)

    def has_turned(self, path: list[Record]) -> bool:
        """Whether the latest fit is clearly worse than the best, not improving, and far denser.

        BIC has bumps, so the search goes on in two more cases. If wrong pairs enter first, a path
        can cross a stretch of indefinite fits before it improves at all. And while the sample
        covariance has a lower BIC than every fit so far, the best fit may be dense.
        """
        if len(path) == 1 or path[-1]["bic"] < path[-2]["bic"]:
            return False
        latest, lowest = path[-1], self.best(path)
        return (
            self.is_clearly_worse(latest, lowest)
            and latest["pairs"] > 2 * (lowest["pairs"] + self.data.p)
            and (not latest.get("clipped") or self.is_clearly_worse(path[0], lowest))
            and lowest["bic"] < self._bic_of_S
        )

    @cached_property
    def _root(self) -> Matrix:
        """With rank(S) columns, so that tr(SΣ⁻¹) is one triangular solve."""
        return thin_root(self.data.S)

    @cached_property
    def _most_pairs(self) -> float:
        """The most pairs that a candidate may have.

        With few rows S is singular by chance, and BIC rewards a dense fit for copying that. So
        dense fits compete only if the mean squared correlation is twice what noise would give.
        """
        n, p = self.data.n, self.data.p
        if n > p + 2:
            return np.inf
        scaled = self._root / np.sqrt(np.diag(self.data.S))[:, None]
        if np.sum((scaled.T @ scaled) ** 2) - p > 2 * p * (p - 1) / (n - 1):
            return np.inf
        return max(p, p * (p - 1) / 8)

    @cached_property
    def _bic_of_S(self) -> float:
        if self.data.n <= self.data.p:  # S is singular by chance, which is no evidence for it
            return np.inf
        S = self._stand_in(self.data.S)[0]
        return np.inf if S is None else self.of(S)


class CrossValidation(Criterion):
    """The mean loss on held-out rows of fits to the other rows."""

    key = "cv_loss"

    @cached_property
    def _splits(self) -> list[Split]:
        return list(self._draw_splits())

    def _draw_splits(self) -> Iterator[Split]:
        yield from split(self.data, k_folds(self.data)) if self.splits is None else self.splits

    @property
    def samples(self) -> list[Data]:
        return [each.training for each in self._splits]

    @property
    def targets(self) -> list[Matrix] | None:
        return [each.held_out for each in self._splits] if self._is_plain_frobenius else None

    def score(self, fits: Iterable[Symmetric | None], earlier: list[Record]) -> Record | None:
        """A candidate that is given up is scored as if it tied with the leader in the rest."""
        if self.margin == np.inf:
            return super().score(fits, earlier)
        losses, leader = [], self._leaders_losses
        for place, fit in enumerate(fits):
            assert fit is not None
            losses.append(self.loss_of(fit, place))
            rest = leader[place + 1 :]
            possible_gain = self.margin * sum(max(abs(loss), self.data.p) for loss in rest)
            if leader and sum(losses + rest) - possible_gain > sum(leader):
                return {self.key: fmean(losses + rest)}
        if np.isfinite(sum(losses)):
            leader[:] = losses
        return {self.key: fmean(losses)}

    @cached_property
    def _leaders_losses(self) -> list[float]:
        return []

    def loss_of(self, fit: Symmetric, place: int) -> float:
        return self._compared(fit, self._splits[place].held_out)

    def has_turned(self, path: list[Record]) -> bool:
        if self.patience is None:
            return super().has_turned(path)
        losses = np.array([record[self.key] for record in path])
        bars = np.minimum(losses, np.minimum.accumulate(losses) + self.hopeless)
        rises = losses[1:] > bars[:-1]
        return len(rises) >= self.patience and bool(rises[len(rises) - self.patience :].all())


class Validation(CrossValidation):
    """The loss on the validation rows: cross-validation with one split that trains on all data."""

    def _draw_splits(self) -> Iterator[Split]:
        assert self.data.validation is not None
        yield Split(self.data, second_moment(self.data.validation))


class Truth(Criterion):
    """The squared Frobenius distance from the true matrix, which only an oracle knows.

    If a `loss` is given, the score is that loss against the true covariance.
    """

    data: OracleData

    @property
    def key(self) -> str:  # type: ignore[override]
        return "squared_error" if self.loss is None else "true_loss"

    @property
    def targets(self) -> list[Matrix] | None:
        return [self.data.truth] if self._is_plain_frobenius else None

    @cached_property
    def _target(self) -> Matrix:
        return self.data.truth if self.estimates == "covariance" else inverse(self.data.truth)

    def loss_of(self, fit: Symmetric, place: int) -> float:
        if self.loss is not None:
            return self._compared(fit, self.data.truth)
        return float(np.sum((dense(fit) - self._target) ** 2))
