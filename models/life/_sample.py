"""What all laws share: the lives made ready once, and the way from logarithms of estimates to a `LifeFit`."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.special import gammaincinv, ndtri, stdtrit

from failflow.models.arrays import Booleans, Floats, Integers, Strings
from failflow.models.life._fit import FIGURES, LifeFit, data_status
from failflow.models.life._laws import steepness_of
from failflow.models.life._lives import Lives, RiskSets, tail_probability
from failflow.models.life._points import STEEPEST, Points

BoundsMethod = Literal["adjusted-likelihood-ratio", "likelihood-ratio"]
# A maximum outside these shapes is an accident of rounding or of near ties, and no life law.
SMALLEST_SHAPE = 1e-3
LARGEST_SHAPE = 1e4
LARGEST_LOG_SCALE = 700.0
_BATCH_POINTS = 80_000


@dataclass(frozen=True)
class Estimates:
    """``logs[figure, part, group]``: the logarithm of each of `FIGURES`, with the steepness in place of the shape.

    The parts are the estimate and its lower and upper bound.
    """

    logs: Floats
    log_likelihood: Floats
    status: Strings

    @classmethod
    def blank(cls, groups: int) -> "Estimates":
        return cls(np.full((len(FIGURES), 3, groups), np.nan), np.full(groups, np.nan), np.full(groups, "ok", "U20"))

    def put(self, groups: Integers, part: "Estimates") -> None:
        self.logs[..., groups] = part.logs
        self.log_likelihood[groups], self.status[groups] = part.log_likelihood, part.status


class Sample:
    """Checked lives, with each failure at age 0 moved, and the bounds that are wanted."""

    def __init__(self, rows: Lives, level: float, bounds_method: BoundsMethod = "adjusted-likelihood-ratio") -> None:
        if bounds_method not in ("adjusted-likelihood-ratio", "likelihood-ratio"):
            raise ValueError(
                f"bounds_method must be adjusted-likelihood-ratio or likelihood-ratio, not {bounds_method!r}"
            )
        self.level, self.tail = level, tail_probability(level)
        self.bounds_method: BoundsMethod = bounds_method
        self.given, self.rows, self.groups = rows, rows.without_failures_at_zero(), rows.groups
        self.lives, self.failures = rows.total(), rows.total(rows.failed)
        self.failures_at_zero = rows.total(rows.failed & (rows.age == 0))
        self.has_late_entry = rows.total(rows.entry_age > 0) > 0
        self.exposure, self.last_age = self.rows.exposure(), self.rows.last_age()
        self.status = data_status(self.lives, self.failures, self.exposure)

    @cached_property
    def _blocks(self) -> list[RiskSets]:
        return list(self.rows.risk_sets())

    def risk_sets(self, wanted: Booleans) -> Iterator[RiskSets]:
        """Those of the wanted groups, block by block."""
        blocks = self._blocks if wanted.any() else []
        return (sets.take(np.flatnonzero(wanted[sets.members])) for sets in blocks if wanted[sets.members].any())

    def recorded_sets(self, wanted: Booleans) -> Iterator[RiskSets]:
        """As `risk_sets`, with ages of 0 where they were recorded. Groups that have any come last."""
        yield from self.risk_sets(wanted & ~self._has_zero)
        if (wanted & self._has_zero).any():
            yield from self.given.of_groups(wanted & self._has_zero).risk_sets(include_age_zero=True)

    @cached_property
    def _has_zero(self) -> Booleans:
        return self.given.total(self.given.age == 0) > 0

    @cached_property
    def condensed(self) -> list[Points]:
        return list(_batches(Points.of(sets, condense=True) for sets in self.risk_sets(self.status == "ok")))

    def estimate(self, solve: Callable[[Points], Estimates]) -> Estimates:
        """Solve on the condensed lives, and again on the lives themselves where the law is too steep for the bins."""
        found, is_rough = Estimates.blank(self.groups), np.zeros(self.groups, dtype=bool)
        for points in self.condensed:
            found.put(points.members, part := solve(points))
            is_rough[points.members] = np.exp(part.logs[0, 0]) * points.bin_width > STEEPEST
        for points in _batches(Points.of(sets, condense=False) for sets in self.risk_sets(is_rough)):
            found.put(points.members, solve(points))
        return found

    def drops(self, failures: Floats) -> tuple[Floats, Floats, Floats]:
        """How far the log-likelihood falls at the steepness's lower bound, at its upper bound, and at other bounds.

        Among many suspensions, d shape / estimate is a gamma variable: of order d - 1 if observation stops at a
        failure, and d if it stops at a set age. Each bound on the shape takes the case that is worse for it. A life, a
        location on the log axis, takes the fall that Student's t gives for the mean of d values. All tend to the
        chi-square value.
        """
        usual = np.full(failures.size, ndtri(self.tail) ** 2 / 2)
        if self.bounds_method == "likelihood-ratio":
            return usual, usual, usual
        freedom = np.maximum(failures - 1, 1)
        ratios = np.array([gammaincinv(freedom, self.tail), gammaincinv(failures, 1 - self.tail)]) / failures
        lower, upper = failures * (ratios - 1 - np.log(ratios))
        # At low levels the upper quantile can fall short of the estimate, which the bounds must still enclose.
        upper = np.where(ratios[1] > 1, upper, usual)
        life = failures / 2 * np.log1p(stdtrit(freedom, self.tail) ** 2 / freedom)
        return np.where(failures > 1, lower, np.inf), upper, np.where(failures > 1, life, np.inf)

    def result(self, distribution: str, parameters: int, found: Estimates) -> LifeFit:
        """A fit by maximum likelihood. A group whose status is not ``ok`` keeps no number."""
        status = np.select(
            [self.status != "ok", found.status != "ok", np.abs(found.logs[1, 0]) > LARGEST_LOG_SCALE],
            [self.status, found.status, "scale-out-of-range"],
            "ok",
        )
        with np.errstate(over="ignore"):
            figures = np.exp(np.where(status == "ok", found.logs, np.nan))
        if distribution == "lognormal":
            figures[0] = steepness_of(distribution, figures[0, [0, 2, 1]])
        log_likelihood = np.where(status == "ok", found.log_likelihood, np.nan)
        return self.fit(distribution, parameters, figures, log_likelihood, status)

    def fit(
        self, distribution: str, parameters: int, figures: Floats, log_likelihood: Floats, status: Strings
    ) -> LifeFit:
        """``figures`` is laid out like `Estimates.logs`, and holds the values themselves."""
        return LifeFit(
            distribution=distribution,
            parameters=parameters,
            method="maximum-likelihood",
            bounds_method=self.bounds_method,
            level=self.level,
            **{
                name + end: figures[figure, part]
                for figure, name in enumerate(FIGURES)
                for part, end in enumerate(("", "_lower", "_upper"))
            },
            scale_at_shape_lower=np.full(self.groups, np.nan),
            scale_at_shape_upper=np.full(self.groups, np.nan),
            log_likelihood=log_likelihood,
            lives=self.lives,
            failures=self.failures,
            failures_at_zero=self.failures_at_zero,
            exposure=self.exposure,
            last_age=self.last_age,
            status=status,
        )


def _batches(parts: Iterator[Points]) -> Iterator[Points]:
    """Join small blocks: each step of a search has a fixed cost."""
    waiting: list[Points] = []
    for part in parts:
        waiting.append(part)
        if sum(points.log_age.size for points in waiting) >= _BATCH_POINTS:
            yield Points.joined(waiting)
            waiting = []
    if waiting:
        yield Points.joined(waiting)
