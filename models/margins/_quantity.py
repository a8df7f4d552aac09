"""A load or a strength that scatters, and the chance that one exceeds the other."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from failflow.models.arrays import Floats
from failflow.models.margins._normal import require_sample, tail
from failflow.models.unsolvable import Unsolvable, require_positive

DISTRIBUTIONS = ("normal", "lognormal", "weibull", "gumbel")
LEAST_VARIATION, MOST_VARIATION = 1e-4, 3.0
_GUMBEL_SCALE = math.sqrt(6) / math.pi
_REACH = 38.0  # Normal scores beyond it have no weight that a float can hold.


@dataclass(frozen=True)
class Quantity:
    """``variation`` is the standard deviation over the mean. The Gumbel law is that of largest values.

    ``sample_size`` counts the measurements behind both. Without it they are taken as exact.
    """

    mean: float
    variation: float
    distribution: str = "normal"
    sample_size: int | None = None

    def __post_init__(self) -> None:
        require_positive(mean=self.mean)
        require_sample(self.sample_size)
        if self.variation and not LEAST_VARIATION <= self.variation <= MOST_VARIATION:
            remedy = f"Give the deviation over the mean, as 0.1 for 10%: 0, or {LEAST_VARIATION} to {MOST_VARIATION:g}."
            raise Unsolvable("variation", f"{self.variation:g} is not allowed", remedy)
        if self.distribution not in DISTRIBUTIONS:
            raise Unsolvable("distribution", f"{self.distribution!r} is unknown", f"Use {', '.join(DISTRIBUTIONS)}.")
        if self.sample_size and not self.variation:
            raise Unsolvable(
                "sample_size", "a sample with no scatter gives no bound", "Remove it, or give the scatter."
            )


def both_are(distribution: str, *quantities: Quantity) -> bool:
    """A value with no scatter belongs to every law."""
    return all(one.distribution == distribution or not one.variation for one in quantities)


def log_deviation(one: Quantity) -> float:
    return math.sqrt(math.log1p(one.variation**2))


def overload_probability(margin: float, strength: Quantity, load: Quantity) -> float:
    """P(load > strength), with the strength scaled to ``margin`` times the mean load."""
    if not (strength.variation or load.variation):
        return float(margin < 1)
    if both_are("normal", strength, load):
        return tail((margin - 1) / math.hypot(load.variation, margin * strength.variation))
    if both_are("lognormal", strength, load):
        own, other = log_deviation(strength), log_deviation(load)
        return tail((math.log(margin) + (other**2 - own**2) / 2) / math.hypot(own, other))
    if not strength.variation:
        return float(_tail(load, np.array(margin), is_upper=True))
    if not load.variation:
        return share_below(strength, 1 / margin)
    # The integrand is smooth over the narrower of the two, and which that is can change along the tail.
    before = np.full(2, np.nan)
    for step in 0.5 ** np.arange(2, 12):
        scores = np.arange(-_REACH, _REACH, step)
        chances = (
            _tail(strength, _at_score(load, scores) / margin, is_upper=False),
            _tail(load, _at_score(strength, scores) * margin, is_upper=True),
        )
        found = np.array(chances) @ np.exp(-(scores**2) / 2) * step / math.sqrt(2 * math.pi)
        change = np.abs(found - before)
        if change.min() <= 1e-9 * found[change.argmin()] + 1e-305:
            return min(float(found[change.argmin()]), 1.0)
        before = found
    raise Unsolvable("distribution", "the integral over these two laws does not converge", "Choose another law.")


def share_below(one: Quantity, multiple: float) -> float:
    """The chance of a value below this multiple of the mean."""
    return float(_tail(one, np.array(multiple), is_upper=False)) if one.variation else float(multiple > 1)


def _at_score(one: Quantity, scores: Floats) -> Floats:
    """The multiples of the mean that have these normal scores."""
    if one.distribution == "normal":
        return 1 + one.variation * scores
    if one.distribution == "lognormal":
        return np.exp(log_deviation(one) * (scores - log_deviation(one) / 2))
    is_weibull = one.distribution == "weibull"
    log_hazard = np.log(np.maximum(-special.log_ndtr(-scores if is_weibull else scores), 1e-320))
    if is_weibull:
        power = _weibull_power(one.variation)
        return np.exp(power * log_hazard - special.gammaln(1 + power))
    return 1 - one.variation * _GUMBEL_SCALE * (np.euler_gamma + log_hazard)


def _tail(one: Quantity, multiples: Floats, *, is_upper: bool) -> Floats:
    sign = -1 if is_upper else 1
    if one.distribution == "normal":
        return special.ndtr(sign * (multiples - 1) / one.variation)
    with np.errstate(divide="ignore", over="ignore"):
        logs = np.log(np.maximum(multiples, 0))
        if one.distribution == "lognormal":
            return special.ndtr(sign * (logs / log_deviation(one) + log_deviation(one) / 2))
        if is_weibull := one.distribution == "weibull":
            power = _weibull_power(one.variation)
            hazard = np.exp((logs + special.gammaln(1 + power)) / power)
        else:
            hazard = np.exp((1 - multiples) / (one.variation * _GUMBEL_SCALE) - np.euler_gamma)
    return np.exp(-hazard) if is_upper == is_weibull else -np.expm1(-hazard)


@lru_cache(maxsize=256)
def _weibull_power(variation: float) -> float:
    """1 / shape, of the Weibull law with this variation."""
    from scipy.optimize import brentq

    def excess(power: float) -> float:
        return special.gammaln(1 + 2 * power) - 2 * special.gammaln(1 + power) - math.log1p(variation**2)

    return brentq(excess, variation / 2, 2 * variation, xtol=1e-15)
