"""The months that a forecast rests on, laid out for the recursion."""

from dataclasses import dataclass

import numpy as np

from failflow.models.arrays import Floats, Integers

MONTHS_KEPT = 180


def ratio(numerator: Floats, denominator: Floats, otherwise: float = 0.0) -> Floats:
    """The quotient where the denominator is positive, and `otherwise` elsewhere."""
    quotient = np.full(np.broadcast_shapes(numerator.shape, denominator.shape), otherwise)
    return np.divide(numerator, denominator, out=quotient, where=denominator > 0)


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

    def select(self, series: Integers) -> "History":
        """The same months of some of the series."""
        items = None if self.items is None else self.items[:, series]
        return History(self.failures[:, series], self.exposure[:, series], items, self.idle_months[series])


def recent_history(failures: Floats, exposure: Floats, items: Floats | None) -> History:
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

    def cut(values: Floats) -> Floats:
        return np.where(source >= 0, values[np.arange(series), np.maximum(source, 0)], 0.0)

    return History(cut(failures), cut(exposure), None if items is None else cut(items), idle_months)
