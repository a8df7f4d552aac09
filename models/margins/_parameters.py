"""The chance that every parameter of a design stays within its limits throughout a mission."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from failflow.models.margins._normal import joint_tail, require_confidence, require_sample, tail, tail_bound
from failflow.models.unsolvable import Unsolvable, require_positive


@dataclass(frozen=True)
class Parameter:
    """A normal value at the start, which moves at a normal rate that is independent of it.

    ``sample_size`` counts the measurements behind ``mean`` and ``deviation``. Without it they are taken as exact.
    """

    mean: float
    deviation: float
    lower_limit: float = -math.inf
    upper_limit: float = math.inf
    drift: float = 0.0
    drift_deviation: float = 0.0
    sample_size: float | None = None

    def __post_init__(self) -> None:
        _require_limits(self.lower_limit, self.upper_limit, mean=self.mean, drift=self.drift)
        require_positive(or_zero=True, deviation=self.deviation, drift_deviation=self.drift_deviation)
        require_sample(self.sample_size)
        if not (self.deviation or self.drift_deviation):
            raise Unsolvable("deviation", "a value with no scatter has no probability", "Give least and greatest.")
        if self.sample_size and self.drifts:
            raise Unsolvable("sample_size", "there is no bound for a parameter that drifts", "Remove it, or the drift.")

    @property
    def drifts(self) -> bool:
        return bool(self.drift or self.drift_deviation)


@dataclass(frozen=True)
class WorstCase:
    """A value that is known only to lie in a range, throughout the mission."""

    least: float
    greatest: float
    lower_limit: float = -math.inf
    upper_limit: float = math.inf

    def __post_init__(self) -> None:
        _require_limits(self.lower_limit, self.upper_limit, least=self.least, greatest=self.greatest)
        if self.least > self.greatest:
            raise Unsolvable("least", "it is above greatest", "Swap them.")


@dataclass(frozen=True)
class ParameterMargin:
    """Margins are in deviations, at the worse end of the mission. A worst case has them in its own unit, and has no
    probability (NaN). ``failure_bound`` is NaN without a sample.
    """

    lower_margin: float
    upper_margin: float
    failure_probability: float = math.nan
    failure_bound: float = math.nan


@dataclass(frozen=True)
class ParametricReliability:
    """``reliability`` is for independent parameters. Under any dependence, the chance of failure lies between
    ``least_failure_probability`` and ``greatest_failure_probability``. ``failure_bound`` is the latter with each
    sampled tail at its confidence bound. All are NaN if a worst case crosses a limit, or there is nothing else.
    """

    parameters: tuple[ParameterMargin, ...]
    reliability: float = math.nan
    failure_probability: float = math.nan
    least_failure_probability: float = math.nan
    greatest_failure_probability: float = math.nan
    failure_bound: float = math.nan


def parametric_reliability(
    parameters: Sequence[Parameter | WorstCase], *, mission: float | None = None, confidence: float = 0.9
) -> ParametricReliability:
    """Return each parameter's margins and chance of leaving its limits, and the chance that none does.

    A value on a limit is within it. ``confidence`` is one-sided.

    >>> round(parametric_reliability([Parameter(50, 4, lower_limit=36)]).reliability, 6)
    0.999767
    """
    require_confidence(confidence)
    scattered = [one for one in parameters if isinstance(one, Parameter)]
    if mission is not None:
        require_positive(mission=mission)
    elif any(one.drifts for one in scattered):
        raise Unsolvable("mission", "a parameter drifts, but for no stated time", "Give the mission's length.")
    margins = tuple(
        _scattered(one, mission or 0, 1 - confidence)
        if isinstance(one, Parameter)
        else ParameterMargin(one.least - one.lower_limit, one.upper_limit - one.greatest)
        for one in parameters
    )
    chances = [own.failure_probability for own in margins if not math.isnan(own.failure_probability)]
    if not chances or any(
        math.isnan(own.failure_probability) and min(own.lower_margin, own.upper_margin) < 0 for own in margins
    ):
        return ParametricReliability(margins)
    log_reliability = math.fsum(math.log1p(-chance) if chance < 1 else -math.inf for chance in chances)
    # The sampled tails share the risk, so that their bounds hold together whatever the dependence.
    risk = (1 - confidence) / max(sum(len(_sampled_margins(one)) for one in scattered), 1)
    bounds = (_bound(one, risk) if one.sample_size else chance for one, chance in zip(scattered, chances, strict=True))
    return ParametricReliability(
        margins,
        math.exp(log_reliability),
        abs(math.expm1(log_reliability)),
        max(chances),
        min(math.fsum(chances), 1.0),
        min(math.fsum(bounds), 1.0),
    )


def _scattered(one: Parameter, mission: float, risk: float) -> ParameterMargin:
    spread = one.drift_deviation * mission
    deviation = math.hypot(one.deviation, spread)
    start, end = _margins(one, one.mean, one.deviation), _margins(one, one.mean + one.drift * mission, deviation)
    worst = min(start[0], end[0]), min(start[1], end[1])
    if spread and one.deviation:
        # A straight path is inside exactly when both its ends are.
        correlation = one.deviation / deviation
        both = sum(
            joint_tail(first, last, correlation if side == other else -correlation, spread / deviation)
            for side, first in enumerate(start)
            for other, last in enumerate(end)
        )
        chance = sum(map(tail, (*start, *end))) - both
    else:
        chance = sum(map(tail, worst))
    bound = _bound(one, risk / max(len(_sampled_margins(one)), 1)) if one.sample_size else math.nan
    return ParameterMargin(*worst, min(chance, 1.0), bound)


def _margins(one: Parameter, mean: float, deviation: float) -> list[float]:
    gaps = mean - one.lower_limit, one.upper_limit - mean
    return [gap / deviation if deviation else math.inf if gap >= 0 else -math.inf for gap in gaps]


def _sampled_margins(one: Parameter) -> list[float]:
    return list(filter(math.isfinite, _margins(one, one.mean, one.deviation))) if one.sample_size else []


def _bound(one: Parameter, risk: float) -> float:
    size = one.sample_size or math.nan
    return min(math.fsum(tail_bound(margin, size, risk) for margin in _sampled_margins(one)), 1.0)


def _require_limits(lower: float, upper: float, **values: float) -> None:
    if not lower < upper:
        raise Unsolvable("lower_limit", "it is not below upper_limit", "Correct the limits.")
    for name, value in values.items():
        if not math.isfinite(value):
            raise Unsolvable(name, f"{value:g} is not allowed", "Give a finite number.")
