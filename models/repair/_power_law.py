"""The power-law process: every repair leaves an item as old as it was."""

import numpy as np
from numpy.typing import ArrayLike

from failflow.models.arrays import Floats, Integers
from failflow.models.rates.columns import codes, ratio, tail_area, totals
from failflow.models.rates.dispersion import few_units_factor
from failflow.models.repair._fit import ESTIMATES, RepairFit, allowed_deviance
from failflow.models.repair._histories import Histories, count_repairs, rows_of, take
from failflow.models.repair._likelihood import Exposure, Maximum, maximise, reach
from failflow.models.repair._segments import Columns, blocks

LEAST_FAILURES = 3
_BLOCK_ROWS = 30_000


def fit_power_law(histories: Histories, *, unit: ArrayLike | None = None, level: float = 0.9) -> RepairFit:
    """Fit (age / scale)^shape as the expected failures of one item. Late entry and tied failures are exact.

    The bounds widen where units differ more than the model allows. ``unit`` numbers the unit of each history, in
    the order given to `failure_histories`; without it, each history is a unit.

    ``status`` is ``ok``, ``no-failures``, ``too-few-failures`` or ``no-maximum``.
    """
    tail, groups = tail_area(level), histories.groups
    units = np.arange(histories.row.size) if unit is None else codes("unit", unit, histories.row.size)
    failures, has_length = histories.group_failures, histories.exit_age > histories.entry_age
    columns = {name: np.full(groups, np.nan) for name in ESTIMATES}
    fitted = np.flatnonzero(failures >= LEAST_FAILURES)
    for block in blocks(histories.group_sizes[fitted], _BLOCK_ROWS) if fitted.size else ():
        which = fitted[block]
        rows, group = rows_of(histories, which)
        part = take(histories, rows[has_length[rows]], group[has_length[rows]], which.size)
        for name, values in _fit(part, units[part.row], tail).items():
            columns[name][which] = values
    is_found = (columns["scale"] > 0) & (columns["scale"] < np.inf)
    return RepairFit(
        model="power-law",
        method="maximum-likelihood",
        bounds_method="likelihood-ratio",
        level=level,
        **{name: np.where(is_found, values, np.nan) for name, values in columns.items()},
        items=totals(histories.group, histories.items * has_length, groups).astype(np.int64),
        failures=failures,
        repairs=count_repairs(histories),
        failures_left_out=np.zeros(groups, dtype=np.int64),
        status=np.select(
            [failures == 0, failures < LEAST_FAILURES, is_found],
            ["no-failures", "too-few-failures", "ok"],
            "no-maximum",
        ),
    )


def _fit(histories: Histories, unit: Integers, tail: float) -> Columns:
    size, failures = histories.groups, histories.group_failures.astype(np.float64)
    length = histories.exit_age - histories.entry_age
    exposure = Exposure(histories.group_sizes, histories.entry_age, length, histories.items)
    log_age = np.log(histories.failure_age) - exposure.log_top[histories.failure_group]
    best = maximise(exposure, failures, totals(histories.failure_group, log_age, size), np.ones(size), 1e-4)
    of_count, of_shape, units = _dispersions(histories, unit, exposure, log_age, best)
    deviance = allowed_deviance(tail, failures, 2)
    # A dispersion that is measured on few units is itself uncertain, in so far as it exceeds 1.
    few = few_units_factor(np.maximum(units - 1, 1), tail)
    for_shape, for_hazard = (deviance * (1 + np.fmax(found - 1, 0) * few) for found in (of_shape, of_count))
    limits = reach(best, failures, for_shape, for_hazard)
    return {
        "shape": best.shape,
        "scale": best.scale,
        **dict(zip(("shape_lower", "shape_upper", "scale_lower", "scale_upper"), limits, strict=True)),
        "q": np.ones(size),
        "log_likelihood": best.log_likelihood,
        "gain": np.zeros(size),
        "dispersion": of_count,
    }


def _dispersions(
    histories: Histories, unit: Integers, exposure: Exposure, log_age: Floats, best: Maximum
) -> tuple[Floats, Floats, Floats]:
    """Return the variance between units of the two scores, each over the model's, and the effective number of units."""
    size, group, failures = histories.groups, histories.group, histories.group_failures
    part, first, _ = exposure.terms(best.shape)
    rate, centre = (failures / exposure.total(part))[group], (best.log_pivot - exposure.log_top)[group]
    shape_score = totals(histories.failure_history, log_age, group.size)
    shape_score += histories.failures * (1 / best.shape[group] - centre) - rate * (first - centre * part)
    # Stable sorting is quick on keys that are in order already, as a warehouse's are.
    order = np.argsort(group * (unit.max() + 1) + unit, kind="stable")
    starts = np.flatnonzero((np.diff(unit[order], prepend=-1) != 0) | (np.diff(group, prepend=-1) != 0))

    def squares(values: Floats) -> Floats:
        return totals(group[starts], np.add.reduceat(values[order], starts) ** 2, size)

    leverage = squares(rate * part) / failures**2
    left = np.where(leverage < 1 - 1e-9, 1 - leverage, 0)
    of_count = ratio(squares(histories.failures - rate * part), failures * left)
    return of_count, ratio(squares(shape_score), best.information * left), 1 / leverage
