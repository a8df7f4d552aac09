"""Dependability, survivability, and the expected output of one mission."""

import math
from dataclasses import dataclass

from failflow.models.unsolvable import Unsolvable, require_positive


@dataclass(frozen=True)
class Losses:
    """The chances that a mission ends by a failure in expected conditions, and in extreme ones. They are exclusive."""

    expected: float
    extreme: float

    def __post_init__(self) -> None:
        _require_shares(expected=self.expected, extreme=self.extreme)
        if self.expected + self.extreme > 1 + 1e-12:
            raise Unsolvable("extreme", "the two losses add up to over 1", "They are exclusive, so lower one of them.")

    @classmethod
    def from_conditions(cls, *, failure_probability: float, extreme_share: float, vulnerability: float) -> "Losses":
        """From the share of missions that meet extreme conditions, and the chance of failure without and with them."""
        _require_shares(
            failure_probability=failure_probability, extreme_share=extreme_share, vulnerability=vulnerability
        )
        return cls((1 - extreme_share) * failure_probability, extreme_share * vulnerability)

    @classmethod
    def from_rates(cls, *, expected_rate: float, extreme_rate: float, mission: float) -> "Losses":
        """From constant rates. The first failure of either sort ends the mission."""
        require_positive(or_zero=True, expected_rate=expected_rate, extreme_rate=extreme_rate)
        require_positive(mission=mission)
        rate = expected_rate + extreme_rate
        lost = -math.expm1(-rate * mission)
        return cls(lost * (expected_rate / rate), lost * (extreme_rate / rate)) if rate else cls(0.0, 0.0)


@dataclass(frozen=True)
class Effectiveness:
    """``effectiveness_by_product`` treats the two losses as independent, and so is never below ``effectiveness``."""

    dependability: float
    survivability: float
    retained_share: float
    effectiveness: float
    effectiveness_by_product: float


def retained_effectiveness(
    losses: Losses, *, availability: float, capability: float, ideal: float = 1
) -> Effectiveness:
    """Return the expected output of a mission that gives ``ideal`` if it starts and ends well, and otherwise nothing.

    ``capability`` is the chance that a system in working order can take the mission on.

    >>> retained_effectiveness(Losses(0.25, 0.25), availability=0.5, capability=1, ideal=100).effectiveness
    25.0
    """
    _require_shares(availability=availability, capability=capability)
    require_positive(ideal=ideal)
    started = availability * capability
    dependability, survivability = started * (1 - losses.expected), 1 - losses.extreme
    share = started * max(1 - losses.expected - losses.extreme, 0)
    return Effectiveness(dependability, survivability, share, ideal * share, ideal * dependability * survivability)


def _require_shares(**shares: float) -> None:
    for name, share in shares.items():
        if not 0 <= share <= 1:
            raise Unsolvable(name, f"{share:g} is no probability", "Give a number from 0 to 1, as 0.98 for 98%.")
