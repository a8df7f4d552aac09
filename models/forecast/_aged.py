"""Rates that come from outside the monthly series: today's fleet, aged through its life or repair model."""

from dataclasses import dataclass

from failflow.models.arrays import Floats


@dataclass(frozen=True)
class AgedRates:
    """Failures per unit of exposure, NaN where there is no forecast."""

    past: Floats
    """(series, month, lead - 1): a history month's rate as forecast 1 to 3 months before, from earlier data alone.

    At lead 1 the data end with the month before."""
    future: Floats
    """(series, months ahead): the rates to come."""
    future_relative_variance: Floats
    """Shaped like `future`: the squared coefficient of variation that the fit leaves in each."""
