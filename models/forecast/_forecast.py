"""Forecast the failures of many series in one call."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from failflow.models.arrays import Floats, Integers, Strings
from failflow.models.forecast._aged import AgedRates
from failflow.models.forecast._backtest import run_backtest
from failflow.models.forecast._candidates import CANDIDATES
from failflow.models.forecast._history import MONTHS_AHEAD, History, recent_history
from failflow.models.forecast._prediction import predict
from failflow.models.forecast._smoothing import Smoothed

_BLOCK = 512
_LONGEST_HORIZON = 36
_LONGEST_SEASON = 60


@dataclass(frozen=True)
class Forecast:
    """Forecasts as (series, months ahead) matrices, and for each series how they were made.

    Where `status` is not `ok`, figures are NaN, counts are 0, and `method` and `reason` are empty.
    """

    rate: Floats
    """Failures per unit of exposure."""
    failures: Floats
    """The expected count: `rate` times the future exposure."""
    lower: Floats
    upper: Floats
    """Whole-number bounds, both included, on one month's count. They do not add up over months."""
    status: Strings
    """`ok`, `no-complete-month` or `no-future-exposure`."""
    method: Strings
    """One of `CANDIDATES`."""
    reason: Strings
    """`backtest` if it chose among all methods; else why not: `no-failures`, `short-history`, `few-failures`."""
    shift_months: Integers
    """For how many months the rate has been at a new level, to which the method's forecast was scaled; else 0."""
    months_used: Integers
    failures_used: Floats
    level_smoothing: Floats
    trend_smoothing: Floats
    season_smoothing: Floats
    """The chosen k, b and q; NaN unless the method is Holt-Winters."""
    backtest_error: Floats
    """(series, `CANDIDATES`): root mean squared error in failures a month; NaN for a candidate that was not tried."""
    tie_error: Floats
    """The first candidate whose error is at most this is chosen."""
    backtest_origins: Integers
    level: float


def forecast_failures(
    failures: ArrayLike,
    exposure: ArrayLike,
    future_exposure: ArrayLike,
    *,
    items: ArrayLike | None = None,
    aged: AgedRates | None = None,
    season: int = 12,
    level: float = 0.9,
) -> Forecast:
    """Forecast each series' monthly failure rate and count, by the method that did best on its own past.

    `failures` and `exposure` are (series, months) matrices of complete months that end in the same month. Exposure
    is 0 where a series was not observed; a failure in such a month counts in the next observed one, or else the last.
    The latest 180 months of each series are used. `future_exposure` is (series, horizon), for 1 to 36 months.

    `items`, shaped like `exposure`, is the mean number of installed items. The Kaplan-Meier objective needs
    it, and is not tried without it. Nor are the ageing methods without `aged`.
    `level` is that of the two-sided bounds.

    >>> forecast_failures([[2, 4, 3]], [[100, 100, 100]], [[200, 200, 200]]).failures
    array([[6., 6., 6.]])
    """
    failures, exposure = _matrix("failures", failures), _matrix("exposure", exposure)
    future_exposure = _matrix("future_exposure", future_exposure)
    items = None if items is None else _matrix("items", items)
    if failures.shape != exposure.shape or (items is not None and items.shape != exposure.shape):
        raise ValueError("failures, exposure and items must have the same shape")
    if items is not None and np.any((exposure > 0) & (items == 0)):
        raise ValueError("items must be positive in every month with exposure")
    if len(future_exposure) != len(exposure) or not 1 <= future_exposure.shape[1] <= _LONGEST_HORIZON:
        raise ValueError(f"future_exposure must have a row for each series and 1 to {_LONGEST_HORIZON} months")
    if aged is not None:
        _check_aged(aged, exposure.shape, future_exposure.shape)
    if not isinstance(season, int | np.integer) or not 2 <= season <= _LONGEST_SEASON:
        raise ValueError(f"season must be a whole number of months from 2 to {_LONGEST_SEASON}")
    if not 0 < level < 1:
        raise ValueError("level must lie between 0 and 1")

    result = _blank(len(exposure), future_exposure.shape[1], level)
    result.status[~future_exposure.any(axis=1)] = "no-future-exposure"
    result.status[~exposure.any(axis=1)] = "no-complete-month"
    usable = np.flatnonzero(result.status == "ok")
    for first in range(0, len(usable), _BLOCK):
        rows = usable[first : first + _BLOCK]
        history = recent_history(
            failures[rows],
            exposure[rows],
            None if items is None else items[rows],
            aged and AgedRates(aged.past[rows], aged.future[rows], aged.future_relative_variance[rows]),
        )
        _fill(result, rows, history, future_exposure[rows].T, season)
    return result


def _matrix(name: str, values: ArrayLike) -> Floats:
    matrix = np.asarray(values, dtype=np.float64)
    if matrix.ndim != 2:
        raise ValueError(f"{name} must be a matrix with a row for each series and a column for each month")
    if not np.all(np.isfinite(matrix) & (matrix >= 0)):
        raise ValueError(f"{name} must be finite and not negative")
    return matrix


def _check_aged(aged: AgedRates, past: tuple[int, ...], future: tuple[int, ...]) -> None:
    shapes = ((aged.past, (*past, MONTHS_AHEAD)), (aged.future, future), (aged.future_relative_variance, future))
    for values, shape in shapes:
        if values.shape != shape or np.any(np.isinf(values) | (values < 0)):
            raise ValueError("aged must match the series and months, and be NaN or finite and not negative")


def _blank(series: int, horizon: int, level: float) -> Forecast:
    def missing(*columns: int) -> Floats:
        return np.full((series, *columns), np.nan)

    def text(value: str) -> Strings:
        return np.full(series, value, dtype="U40")

    return Forecast(
        rate=missing(horizon),
        failures=missing(horizon),
        lower=missing(horizon),
        upper=missing(horizon),
        status=text("ok"),
        method=text(""),
        reason=text(""),
        shift_months=np.zeros(series, dtype=np.int64),
        months_used=np.zeros(series, dtype=np.int64),
        failures_used=np.zeros(series),
        level_smoothing=missing(),
        trend_smoothing=missing(),
        season_smoothing=missing(),
        backtest_error=missing(len(CANDIDATES)),
        tie_error=missing(),
        backtest_origins=np.zeros(series, dtype=np.int64),
        level=level,
    )


def _fill(result: Forecast, rows: Integers, history: History, exposure: Floats, season: int) -> None:
    """Forecast one block of series, with (horizon, series) `exposure`, into those rows of the result."""
    backtest = run_backtest(history, season)
    prediction = predict(history, backtest, exposure, season, result.level)
    result.rate[rows], result.failures[rows] = prediction.rate.T, (prediction.rate * exposure).T
    result.lower[rows], result.upper[rows] = prediction.lower.T, prediction.upper.T
    result.method[rows], result.reason[rows] = np.array(CANDIDATES)[backtest.choice], backtest.reason
    result.shift_months[rows] = prediction.shift_months
    result.months_used[rows] = (history.exposure > 0).sum(axis=0)
    result.failures_used[rows] = history.failures.sum(axis=0)
    result.backtest_error[rows], result.tie_error[rows] = backtest.error.T, backtest.tie_error
    result.backtest_origins[rows] = backtest.origins
    for index in np.unique(backtest.choice):
        if isinstance(fit := backtest.fits[CANDIDATES[index]][-1], Smoothed):
            winners, (k, b, q) = rows[backtest.choice == index], fit.constants[backtest.choice == index].T
            result.level_smoothing[winners], result.trend_smoothing[winners], result.season_smoothing[winners] = k, b, q
