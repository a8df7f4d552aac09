"""Least-squares lines through each path, and what they show of the group: wear at age 0, or a bend."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr

from failflow.models.arrays import Booleans, Floats, Integers, Strings
from failflow.models.rates.columns import ratio, totals

_RISK = 0.01
_MANY_PATHS = 8
_LEAST_BEND = 0.1  # Of the rate. A smaller change, however certain, does not spoil a straight line.


@dataclass(frozen=True)
class Lines:
    """By path; NaN without two different ages. ``leverage`` is the intercept's variance over that of a reading."""

    slope: Floats
    slope_from_zero: Floats
    intercept: Floats
    leverage: Floats
    squares: Floats
    readings: Floats


def fit_lines(age: Floats, wear: Floats, path: Integers, paths: int) -> Lines:
    readings = totals(path, np.ones(age.size), paths)
    mean_age, mean_wear = (ratio(totals(path, values, paths), readings) for values in (age, wear))
    across, up = age - mean_age[path], wear - mean_wear[path]
    spread = totals(path, across**2, paths)
    spread = np.where(spread > 1e-18 * mean_age**2, spread, np.nan)
    slope = totals(path, across * up, paths) / spread
    return Lines(
        slope=slope,
        slope_from_zero=ratio(totals(path, age * wear, paths), totals(path, age**2, paths)),
        intercept=mean_wear - slope * mean_age,
        leverage=ratio(1, readings) + mean_age**2 / spread,
        squares=totals(path, (up - slope[path] * across) ** 2, paths),
        readings=readings,
    )


def shows_offset(lines: Lines, is_used: Booleans, group: Integers, groups: int) -> Booleans:
    """Whether new parts start away from 0, as after running in. Few paths are judged by the scatter within them."""
    rows = np.flatnonzero(is_used & ~np.isnan(lines.intercept))
    group, weight = group[rows], 1 / lines.leverage[rows]
    mean, p_value = _mean_test(lines.intercept[rows], weight, group, groups)
    freedom = totals(group, lines.readings[rows] - 2, groups)
    error = np.sqrt(ratio(totals(group, lines.squares[rows], groups), freedom * totals(group, weight, groups)))
    within = 2 * stdtr(freedom, -np.abs(mean) / np.maximum(error, 1e-9))
    return (np.where(np.bincount(group, minlength=groups) < _MANY_PATHS, within, p_value) < _RISK) & (
        np.abs(mean) > 1e-6
    )


def bends(age: Floats, wear: Floats, sizes: Integers, is_used: Booleans, group: Integers, groups: int) -> Strings:
    """``accelerates`` or ``slows`` where the later halves of a group's paths differ from the earlier ones."""
    rows = np.flatnonzero(is_used & (sizes >= 3))
    first = (np.cumsum(sizes) - sizes)[rows]
    middle, last = first + sizes[rows] // 2, first + sizes[rows] - 1
    early, late = age[middle] - age[first], age[last] - age[middle]
    weight = ratio(early * late, early + late, 0) ** 2
    slopes = ratio(wear[middle] - wear[first], early, 0), ratio(wear[last] - wear[middle], late, 0)
    change, p_value = _mean_test(slopes[1] - slopes[0], weight, group[rows], groups)
    usual, _ = _mean_test(slopes[0] + slopes[1], weight, group[rows], groups)
    is_shown = (p_value < _RISK) & (np.abs(change) > _LEAST_BEND * np.abs(usual) / 2)
    return np.select([is_shown & (change > 0), is_shown], ["accelerates", "slows"], "")


def _mean_test(values: Floats, weight: Floats, group: Integers, groups: int) -> tuple[Floats, Floats]:
    """Each group's weighted mean, and the p-value of 0 by its sandwich error."""
    total, freedom = totals(group, weight, groups), totals(group, (weight > 0) * 1.0, groups) - 1
    mean = ratio(totals(group, weight * values, groups), total)
    squares = totals(group, (weight * (values - mean[group])) ** 2, groups)
    error = ratio(np.sqrt(ratio(squares * (freedom + 1), freedom)), total)
    return mean, 2 * stdtr(freedom, -np.abs(mean) / np.maximum(error, 1e-9))
