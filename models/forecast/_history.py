"""The months that a forecast rests on, laid out for the recursion."""

from dataclasses import dataclass, replace

import numpy as np

from failflow.models.arrays import Floats, Integers
from failflow.models.forecast._aged import AgedRates

MONTHS_KEPT = 180
MONTHS_AHEAD = 3  # How far the backtest looks.


def ratio(numerator: Floats, denominator: Floats, otherwise: float = 0.0) -> Floats:
    """The quotient where the denominator is positive, and `otherwise` elsewhere."""
    is_positive = denominator > 0
    if is_positive.all():
        return numerator / denominator
    return np.where(is_positive, numerator / np.where(is_positive, denominator, 1), otherwise)


def before(values: Floats) -> Floats:
    """Row t sums the months before month t; there is one more row than there are months."""
    return np.concatenate([np.zeros_like(values[:1]), np.cumsum(values, axis=0)])


@dataclass(frozen=True)
class History:
    """Matrices of (months, series), in which the last row is each series' own last observed month."""

    failures: Floats
    exposure: Floats
    items: Floats | None
    idle_months: Integers
    """Months without exposure between that last row and the first month to forecast."""

    aged_past: Floats | None = None
    """(months, lead - 1, series), as in `AgedRates.past`."""
    aged_future: Floats | None = None
    aged_variance: Floats | None = None
    """(horizon, series), as in `AgedRates`."""


def recent_history(failures: Floats, exposure: Floats, items: Floats | None, aged: AgedRates | None) -> History:
    """Cut (series, months) matrices, each row with some exposure, to the latest `MONTHS_KEPT` of each series."""
    series, months = exposure.shape
    observed = exposure > 0
    idle_months = observed[:, ::-1].argmax(axis=1)
    last = months - 1 - idle_months

    # A meter can stand still in the month of a failure. The failure still counts: in the next observed month.
    row, month = np.nonzero((failures > 0) & ~observed)
    if row.size:
        following = np.where(observed, np.arange(months), months)
        following = np.minimum.accumulate(following[:, ::-1], axis=1)[:, ::-1]
        stray = failures[row, month]
        failures = np.where(observed, failures, 0.0)
        np.add.at(failures, (row, np.minimum(following[row, month], last[row])), stray)

    length = min(MONTHS_KEPT, int((last - observed.argmax(axis=1)).max()) + 1)
    source = last + np.arange(1 - length, 1)[:, None]

    def cut(values: Floats, padding: float = 0.0) -> Floats:
        return np.where(source >= 0, values[np.arange(series), np.maximum(source, 0)], padding)

    history = History(cut(failures), cut(exposure), None if items is None else cut(items), idle_months)
    if aged is None:
        return history
    past = np.stack([cut(aged.past[:, :, lead], np.nan) for lead in range(MONTHS_AHEAD)], axis=1)
    return replace(history, aged_past=past, aged_future=aged.future.T, aged_variance=aged.future_relative_variance.T)
