"""From a safety factor to a probability of damage and back, with the floor that human error sets."""

import math
from dataclasses import dataclass

from scipy import special

from failflow.models.margins._normal import difference_bound, require_confidence
from failflow.models.margins._quantity import Quantity, both_are, log_deviation, overload_probability, share_below
from failflow.models.unsolvable import Unsolvable, require_positive

_WIDEST_MARGIN = 1e12


@dataclass(frozen=True)
class HumanError:
    """The chance that an error is made and, once it is, the chances of damage by the error and by scatter."""

    probability: float = 0.0
    damage_by_error: float = 0.0
    damage_by_scatter: float = 0.0

    def __post_init__(self) -> None:
        require_positive(or_zero=True, **vars(self))
        if self.probability >= 1:
            raise Unsolvable("probability", "an error that is certain is part of the design", "Give less than 1.")
        if self.damage_by_error + self.damage_by_scatter > 1 + 1e-12:
            cause = "it and damage_by_scatter add up to over 1"
            raise Unsolvable("damage_by_error", cause, "They are exclusive causes, so lower one of them.")

    @property
    def floor(self) -> float:
        """The probability of damage that no margin removes."""
        return self.probability * (self.damage_by_error + self.damage_by_scatter)

    def total(self, scatter_probability: float) -> float:
        return min(scatter_probability * (1 - self.probability) + self.floor, 1.0)


@dataclass(frozen=True)
class StrengthMargin:
    """``scatter_probability`` is that of damage with no error, and ``reliability_index`` its normal score.

    ``failure_bound`` is the upper confidence bound of ``failure_probability``, and NaN without a sample.
    """

    margin: float
    reliability_index: float
    scatter_probability: float
    failure_probability: float
    failure_bound: float
    error_share: float


_NO_ERROR = HumanError()


def stress_strength(
    strength: Quantity, load: Quantity, *, error: HumanError = _NO_ERROR, confidence: float = 0.9
) -> StrengthMargin:
    """Return the ratio of the means, and the chance that the load exceeds an independent strength.

    >>> round(stress_strength(Quantity(150, 0.1), Quantity(100, 0.2)).reliability_index, 6)
    2.0
    """
    require_confidence(confidence)
    margin = strength.mean / load.mean
    scatter = overload_probability(margin, strength, load)
    total, index, bound = error.total(scatter), float(-special.ndtri(scatter)), math.nan
    variances = [(margin * strength.variation) ** 2, load.variation**2]
    if (is_normal := both_are("normal", strength, load)) and sum(variances) > 0:
        index = (margin - 1) / math.sqrt(sum(variances))
    if strength.sample_size or load.sample_size:
        if not is_normal:
            raise Unsolvable("sample_size", "a bound needs a normal load and strength", "Remove it, or the other law.")
        shares = [variance / sum(variances) for variance in variances]
        sizes = strength.sample_size, load.sample_size
        bound = error.total(difference_bound(index, list(zip(shares, sizes, strict=True)), 1 - confidence))
    by_error = error.probability * error.damage_by_error
    return StrengthMargin(margin, index, scatter, total, bound, by_error / total if by_error else 0.0)


def required_margin(strength: Quantity, load: Quantity, target: float, *, error: HumanError = _NO_ERROR) -> float:
    """Return the ratio of the means at which the probability of damage is ``target``. The variations stay fixed."""
    if target <= error.floor and error.floor:
        cause = f"human error alone gives {error.floor:.4g}, so no margin reaches {target:.4g}"
        raise Unsolvable("target", cause, "Make errors rarer or less harmful, or raise the target.")
    allowed = (target - error.floor) / (1 - error.probability)
    if not 1e-300 <= allowed < 0.5:
        cause = f"the target leaves {allowed:.4g} for damage by scatter"
        raise Unsolvable("target", cause, "Choose one that leaves more than 0 and less than 0.5.")
    score, own, other = float(-special.ndtri(allowed)), strength.variation, load.variation
    if (least := share_below(strength, 0)) >= allowed * (1 - 1e-9):
        cause = (
            f"no margin reaches {target:.4g}: a {strength.distribution} strength with variation {own:g} "
            f"is below zero with probability {least:.4g}"
        )
        raise Unsolvable("target", cause, "Reduce its variation, or give it a law that stays positive.")
    if both_are("normal", strength, load):
        room = 1 - (score * own) ** 2
        return (1 + score * math.sqrt(own**2 + other**2 * room)) / room
    if both_are("lognormal", strength, load):
        own, other = log_deviation(strength), log_deviation(load)
        return math.exp(score * math.hypot(own, other) + (own**2 - other**2) / 2)
    from scipy.optimize import brentq

    def excess(log_margin: float) -> float:
        return math.log(max(overload_probability(math.exp(log_margin), strength, load), 1e-305) / allowed)

    reach = math.log(_WIDEST_MARGIN)
    near, far = 0.0, 0.5 if excess(0) > 0 else -0.5
    while excess(far) * far > 0:
        if abs(far) >= reach:
            cause = f"no margin up to {_WIDEST_MARGIN:g} gives {target:.4g}"
            raise Unsolvable("target", cause, "Reduce the variations, or raise the target.")
        near, far = far, max(min(2 * far, reach), -reach)
    return math.exp(brentq(excess, near, far, xtol=1e-12))


def allowed_probability(*, significance: float, years: float, people: float, human_factor: float) -> float:
    """Return the probability of damage over a service life that the CIRIA rule allows."""
    require_positive(significance=significance, years=years, people=people, human_factor=human_factor)
    return 1e-4 * significance * years / (people * human_factor)
