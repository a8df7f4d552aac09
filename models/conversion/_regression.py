"""The regression of Belousova and Bulatov (2018), with the line through the origin and the ratio of totals."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from failflow.models.arrays import Floats
from failflow.models.rates.columns import amounts, row_count, tail_area
from failflow.models.unsolvable import Unsolvable, require_positive

FEWEST_ON_A_SIDE = 3


@dataclass(frozen=True)
class Conversion:
    """``converted`` has prediction bounds, for one further pair; ``mean_lower`` and ``mean_upper`` bound the line.

    ``variance_ratio`` is Goldfeld and Quandt's, without the ``dropped`` central pairs; NaN where it cannot be formed.
    Critical values are for the risk 1 - level. ``extrapolation`` is how many times the value exceeds the greatest
    source, or falls short of the least; 1 within their range.
    """

    pairs: int
    slope: float
    intercept: float
    residual_deviation: float
    correlation: float
    t_statistic: float
    t_critical: float
    f_statistic: float
    f_critical: float
    p_value: float
    dropped: int
    variance_ratio: float
    variance_critical: float
    converted: float
    converted_lower: float
    converted_upper: float
    mean_lower: float
    mean_upper: float
    origin_slope: float
    through_origin: float
    through_origin_lower: float
    through_origin_upper: float
    ratio: float
    by_ratio: float
    extrapolation: float


def convert_usage(
    source: ArrayLike, target: ArrayLike, value: float, *, level: float = 0.9, dropped: int | None = None
) -> Conversion:
    """Convert ``value`` from the unit of ``source`` to that of ``target``. The other way needs its own regression.

    ``dropped`` is by default about a third of the pairs.

    >>> round(convert_usage([1, 2, 3, 4, 5, 6], [3, 5, 8, 8, 12, 13], 100).converted, 3)
    203.924
    """
    x, y, tail = amounts("source", source), amounts("target", target), tail_area(level)
    require_positive(value=value)
    if (pairs := row_count(source=x, target=y)) < 3:
        raise Unsolvable("pairs", f"there are {pairs}, which leave nothing to judge a line by", "Give at least 3.")
    if np.ptp(x) == 0 or np.ptp(y) == 0:
        raise Unsolvable("pairs", "one of the two units has the same value in all", "Add pairs of other lengths.")
    if dropped is None:
        dropped = max(pairs - 2 * max(round(pairs / 3), FEWEST_ON_A_SIDE), 0)
    elif dropped < 0 or (pairs - dropped) % 2 or pairs - dropped < 2 * FEWEST_ON_A_SIDE:
        raise Unsolvable(
            "dropped",
            f"{dropped} of {pairs} pairs leave no two equal groups of at least {FEWEST_ON_A_SIDE}",
            "Leave it out, or drop a number that leaves an even count of 6 or more.",
        )
    side, order = (pairs - dropped) // 2, np.argsort(x, kind="stable")
    low, high = (_line(x[rows], y[rows])[1] for rows in (order[:side], order[-side:]))
    has_test = side >= FEWEST_ON_A_SIDE and low > 0

    slope, squares = _line(x, y)
    spread, deviation = ((x - x.mean()) ** 2).sum(), np.sqrt(squares / (pairs - 2))
    t_statistic = slope * np.sqrt(spread) / deviation if squares else np.copysign(np.inf, slope)
    t_critical, converted = -special.stdtrit(pairs - 2, tail), y.mean() + slope * (value - x.mean())
    leverage = 1 / pairs + (value - x.mean()) ** 2 / spread
    of_mean, of_one = t_critical * deviation * np.sqrt([leverage, 1 + leverage])
    origin_slope = float(x @ y / (x @ x))
    origin_variance = ((y - origin_slope * x) ** 2).sum() / (pairs - 1) * (1 + value**2 / (x @ x))
    of_origin = -special.stdtrit(pairs - 1, tail) * np.sqrt(origin_variance)
    return Conversion(
        pairs=pairs,
        slope=slope,
        intercept=y.mean() - slope * x.mean(),
        residual_deviation=deviation,
        correlation=np.corrcoef(x, y)[0, 1],
        t_statistic=t_statistic,
        t_critical=t_critical,
        f_statistic=t_statistic**2,
        f_critical=t_critical**2,
        p_value=2 * special.stdtr(pairs - 2, -abs(t_statistic)),
        dropped=dropped,
        variance_ratio=high / low if has_test else np.nan,
        variance_critical=special.fdtri(side - 2, side - 2, level) if has_test else np.nan,
        converted=converted,
        converted_lower=converted - of_one,
        converted_upper=converted + of_one,
        mean_lower=converted - of_mean,
        mean_upper=converted + of_mean,
        origin_slope=origin_slope,
        through_origin=origin_slope * value,
        through_origin_lower=origin_slope * value - of_origin,
        through_origin_upper=origin_slope * value + of_origin,
        ratio=y.sum() / x.sum(),
        by_ratio=y.sum() / x.sum() * value,
        extrapolation=max(value / x.max(), x.min() / value, 1.0),
    )


def _line(x: Floats, y: Floats) -> tuple[float, float]:
    """The slope and the residual sum of squares, which is 0 where only rounding is left."""
    across, up = x - x.mean(), y - y.mean()
    slope = across @ up / (across @ across) if np.ptp(x) else 0.0
    squares = ((up - slope * across) ** 2).sum()
    return float(slope), float(squares if squares > 1e-26 * (y @ y) else 0)
