"""Abrasive wear over a mix of operating modes (Gadolina et al. 2019)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from failflow.models.arrays import Floats
from failflow.models.unsolvable import Unsolvable, require_positive

# Each factor of Reysh's formula, with its power.
FACTORS = {
    "pressure": 1,
    "pressure_variation": 1,
    "pressure_frequency": 1,
    "rubbing_path": 1,
    "digging_time": 1,
    "dulling": 1,
    "friction": 1,
    "abrasiveness": 1,
    "temperature_factor": 1,
    "wear_resistance": -1,
}
LEAST_MULTIPLIER = 0.01


@dataclass(frozen=True)
class Scatter:
    """A multiplier with median 1. ``variation`` is its standard deviation, or for ``lognormal`` that of its logarithm.

    A ``normal`` one is cut off below `LEAST_MULTIPLIER`.
    """

    variation: float
    distribution: Literal["lognormal", "normal"] = "lognormal"

    @property
    def cut_off(self) -> float:
        """The share of the draws that is lost."""
        return float(ndtr((LEAST_MULTIPLIER - 1) / self.variation)) if self.distribution == "normal" else 0.0

    def draw(self, random: np.random.Generator, size: tuple[int, ...]) -> Floats:
        require_positive(variation=self.variation)
        score = self.variation * ndtri(random.uniform(max(self.cut_off, 1e-16), 1, size))
        return 1 + score if self.distribution == "normal" else np.exp(score)


@dataclass(frozen=True)
class DutyWear:
    """``rates`` and ``wear_shares`` have the modes on their last axis. Any axis before it, such as draws, is kept."""

    coefficient: Floats
    rates: Floats
    wear_shares: Floats
    mean_rate: Floats
    life: Floats


def mode_loads(factors: Mapping[str, ArrayLike]) -> Floats:
    """Multiply out factors named as in `FACTORS`; each is one number, or one for each mode. A missing one is 1.

    ``rate`` multiplies the whole.
    """
    load = np.ones(1)
    for name, values in factors.items():
        if name not in (*FACTORS, "rate") or not (np.asarray(values, dtype=np.float64) > 0).all():
            raise Unsolvable(name, "it is unknown, or not above 0", f"The factors are {', '.join(FACTORS)}.")
        load = load * np.asarray(values, dtype=np.float64) ** FACTORS.get(name, 1)
    return load


def scattered_loads(
    factors: Mapping[str, ArrayLike], scatter: Mapping[str, Scatter], *, draws: int, random: np.random.Generator
) -> Floats:
    """Return `mode_loads` as (draw, mode). A factor given as one number is drawn once for all modes."""
    drawn = dict(factors)
    for name in sorted(scatter):
        values = np.atleast_1d(np.asarray(factors.get(name, 1.0), dtype=np.float64))
        drawn[name] = values * scatter[name].draw(random, (draws, values.size))
    return mode_loads(drawn) * np.ones((draws, 1))


def duty_wear(
    loads: ArrayLike,
    shares: ArrayLike,
    *,
    wear_limit: float,
    coefficient: float | None = None,
    observed_rate: ArrayLike | None = None,
    observed_shares: ArrayLike | None = None,
) -> DutyWear:
    """Return the wear when time is divided by ``shares`` among modes that wear at coefficient × load.

    Without a ``coefficient``, it is the one that gives ``observed_rate`` under ``observed_shares`` (by default the
    same shares).

    >>> duty_wear([1, 3], [0.5, 0.5], wear_limit=10, observed_rate=0.1, observed_shares=[1, 0]).life
    array(50.)
    """
    require_positive(wear_limit=wear_limit)
    planned = _checked(shares, "shares")
    load = np.asarray(loads, dtype=np.float64) * np.ones(planned.size)
    if (coefficient is None) == (observed_rate is None):
        raise Unsolvable("coefficient", "the formula needs it or an observed rate, and not both", "Give one.")
    past = planned if observed_shares is None else _checked(observed_shares, "observed_shares")
    factor = np.asarray(coefficient if observed_rate is None else np.asarray(observed_rate) / (load @ past))
    rates = factor[..., None] * load
    mean = np.asarray(rates @ planned)
    if not (np.isfinite(mean) & (mean > 0)).all():
        raise Unsolvable("coefficient", "the mean wear rate is not a number above 0", "Check it and the factors.")
    return DutyWear(factor, rates, rates * planned / mean[..., None], mean, np.asarray(wear_limit / mean))


def _checked(shares: ArrayLike, name: str) -> Floats:
    values = np.atleast_1d(np.asarray(shares, dtype=np.float64))
    if (values < 0).any() or not abs(values.sum() - 1) <= 1e-6:
        raise Unsolvable(name, f"the shares of time add up to {values.sum():g}", "Give shares from 0 that add up to 1.")
    return values
