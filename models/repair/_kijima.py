"""Kijima's models of imperfect repair, fitted through the profile likelihood of q."""

from dataclasses import fields

import numpy as np

from failflow.models.arrays import Floats, Integers
from failflow.models.rates.columns import tail_area, totals
from failflow.models.repair._fit import ESTIMATES, RepairFit, allowed_deviance
from failflow.models.repair._histories import Histories, count_repairs, take
from failflow.models.repair._intervals import Intervals, Kijima, check_model, split_at_failures
from failflow.models.repair._likelihood import Exposure, Maximum, maximise, reach
from failflow.models.repair._segments import Columns, blocks, joined, starts_of

LEAST_FAILURES = 5
GREATEST_Q = 5.0
# The first two and the last two are close, to tell a maximum at an edge from one near it. In model II, q acts through
# its powers, so long histories need more points near 1.
_STARTS = {
    "kijima-1": np.array([0, 1e-6, 1e-3, 0.015, 0.08, 0.25, 0.55, 1, 2.2, 4.99, GREATEST_Q]),
    "kijima-2": np.array([0, 1e-6, 0.01, 0.1, 0.3, 0.55, 0.78, 0.93, 1, 1.1, 1.5, 2.5, 4.99, GREATEST_Q]),
}
_CACHE_ROWS = 16_000
_BLOCK_ROWS = 500_000


def fit_kijima(histories: Histories, *, model: Kijima, level: float = 0.9) -> RepairFit:
    """Fit a Weibull law whose virtual age after a run of x is v + q x (``kijima-1``) or q (v + x) (``kijima-2``).

    Histories that enter late are left out, since their virtual age is unknown. Failures of one history at one age
    count as one. q is sought from 0 to 5, and ``q_upper`` is infinite where the data allow that limit.

    ``status`` is ``ok``, ``no-failures``, ``no-repairs``, ``late-entry``, ``too-few-failures``,
    ``no-repeat-failures``, ``no-maximum``, or one of two that keep the bounds of q and the gain: ``q-not-identified``
    (every q fits) and ``q-at-limit`` (the best is at 5 or beyond).
    """
    check_model(model)
    tail, groups = tail_area(level), histories.groups
    is_repaired = count_repairs(histories) > 0
    rows = np.flatnonzero(is_repaired[histories.group] & (histories.entry_age == 0) & (histories.exit_age > 0))
    new = histories if rows.size == histories.group.size else take(histories, rows, histories.group[rows], groups)
    intervals = split_at_failures(new)
    group = np.repeat(np.arange(groups), intervals.sizes)
    is_later = intervals.rank > 0
    failures, repeats = (totals(group, values, groups) for values in (intervals.failed, intervals.failed * is_later))
    left_out = np.where(is_repaired, histories.group_failures - new.group_failures, 0)
    is_thin = (failures < LEAST_FAILURES) | (repeats == 0)
    status = np.select(
        [histories.group_failures == 0, ~is_repaired, is_thin & (left_out > 0), failures < LEAST_FAILURES, is_thin],
        ["no-failures", "no-repairs", "late-entry", "too-few-failures", "no-repeat-failures"],
        "ok",
    )
    columns = {name: np.full(groups, np.nan) for name in ESTIMATES}
    fitted = np.flatnonzero(status == "ok")
    for block in blocks(intervals.sizes[fitted], _BLOCK_ROWS) if fitted.size else ():
        which = fitted[block]
        found = _fit(_Profile(intervals.of_groups(which), model, failures[which]), tail)
        status[which] = found.pop("status")
        for name, values in found.items():
            columns[name][which] = values
    return RepairFit(
        model=model,
        method="maximum-likelihood",
        bounds_method="likelihood-ratio",
        level=level,
        **columns,
        items=totals(new.group, new.items, groups).astype(np.int64),
        failures=failures.astype(np.int64),
        repairs=np.bincount(group[is_later], minlength=groups),
        failures_left_out=left_out,
        status=status,
    )


class _Profile:
    """The best fit at any q, and its values on a grid. Searches run on the square root of q, which is smoother."""

    def __init__(self, intervals: Intervals, model: Kijima, failures: Floats) -> None:
        self.intervals, self.model, self.failures, self.size = intervals, model, failures, failures.size
        starts = _STARTS[model]
        q = np.tile(starts, (self.size, 1))
        if model == "kijima-2":
            # Over a long history q^repairs would overflow, so its limit comes down.
            repairs = np.maximum.reduceat(intervals.rank, starts_of(intervals.sizes))
            shrink = np.minimum(100 / (repairs * np.log10(GREATEST_Q)), 1)
            q = np.where(q > 1, q ** shrink[:, None], q)
        self.roots = np.sqrt(q)
        everyone = np.arange(self.size)
        self.power_law = self.at(np.ones(self.size), everyone, np.ones(self.size), 1e-5)
        self.group = np.repeat(everyone, starts.size)
        self.grid = self.at(self.roots.ravel(), self.group, self.power_law.shape[self.group])
        self.heights = self.grid.log_likelihood.reshape(q.shape)
        self.shapes = self.grid.shape.reshape(q.shape)

    def at(self, root: Floats, group: Integers, start: Floats, tolerance: float = 1e-3) -> Maximum:
        parts = []
        for block in blocks(self.intervals.sizes[group], _CACHE_ROWS):
            rows = self.intervals.of_groups(group[block])
            exposure = Exposure(rows.sizes, rows.virtual_age(self.model, root[block] ** 2), rows.length, rows.items)
            log_ages = exposure.total(rows.failed * exposure.log_end)
            parts.append(vars(maximise(exposure, self.failures[group[block]], log_ages, start[block], tolerance)))
        return Maximum(**joined(parts))


class _Search:
    """The profile as a function for SciPy's searches. Each problem starts from the shape that it found last."""

    def __init__(self, profile: _Profile, group: Integers, shape: Floats) -> None:
        self.profile, self.group, self.shape = profile, group, shape.copy()

    def height(self, root: Floats, problem: Integers) -> Floats:
        group = self.group[problem]
        is_node = self.profile.roots[group] == root[:, None]
        heights = self.profile.heights[group, is_node.argmax(axis=1)]
        if (new := np.flatnonzero(~is_node.any(axis=1))).size:
            found = self.profile.at(root[new], group[new], self.shape[problem[new]])
            heights[new], self.shape[problem[new]] = found.log_likelihood, found.shape
        return heights


def _fit(profile: _Profile, tail: float) -> Columns:
    root, start = _summit(profile)
    best = profile.at(root, np.arange(profile.size), start, 1e-6)
    deviance = allowed_deviance(tail, profile.failures, 3)
    lower, upper = _ends(profile, root, best, deviance)
    is_open = upper == profile.roots[:, -1]
    has_maximum = (best.scale > 0) & (best.scale < np.inf) & ~np.isnan(profile.shapes).any(axis=1)
    status = np.select(
        [~has_maximum, is_open & (lower == 0), root == profile.roots[:, -1]],
        ["no-maximum", "q-not-identified", "q-at-limit"],
        "ok",
    )
    limits = _envelope(profile, root, lower, upper, best, deviance)
    estimates = {
        "shape": best.shape,
        "scale": best.scale,
        **dict(zip(("shape_lower", "shape_upper", "scale_lower", "scale_upper"), limits, strict=True)),
        "q": root**2,
        "log_likelihood": best.log_likelihood,
    }
    on_q = {
        "q_lower": lower**2,
        "q_upper": np.where(is_open, np.inf, upper**2),
        "gain": np.maximum(best.log_likelihood - profile.power_law.log_likelihood, 0),
    }
    return {
        **{name: np.where(status == "ok", values, np.nan) for name, values in estimates.items()},
        **{name: np.where(has_maximum, values, np.nan) for name, values in on_q.items()},
        "status": status,
    }


def _summit(profile: _Profile) -> tuple[Floats, Floats]:
    """Climb from every peak of the grid. Return the highest point of each group, and a shape near the best there."""
    from scipy.optimize.elementwise import find_minimum  # Slow to import, and most fleets never get here.

    heights, roots, everyone = profile.heights, profile.roots, np.arange(profile.size)
    node = heights.argmax(axis=1)
    root, height, shape = roots[everyone, node], heights[everyone, node], profile.shapes[everyone, node]
    group, before = np.nonzero((heights[:, 1:-1] > heights[:, :-2]) & (heights[:, 1:-1] >= heights[:, 2:]))
    if group.size:
        search = _Search(profile, group, profile.shapes[group, before + 1])
        found = find_minimum(
            lambda x, problem: -search.height(x, problem),
            tuple(roots[group, before + step] for step in range(3)),
            args=(np.arange(group.size),),
            tolerances={"xatol": 1e-6, "xrtol": 0, "fatol": 1e-7, "frtol": 0},
        )
        np.fmax.at(height, group, -found.f_x)
        won = -found.f_x == height[group]
        root[group[won]], shape[group[won]] = found.x[won], search.shape[won]
    return root, shape


def _ends(profile: _Profile, root: Floats, best: Maximum, deviance: Floats) -> tuple[Floats, Floats]:
    """Return the outermost points whose deviance is allowed. Between them the profile may dip lower."""
    from scipy.optimize.elementwise import find_root

    roots = profile.roots
    is_inside = 2 * (best.log_likelihood[:, None] - profile.heights) <= deviance[:, None]
    lowest = np.minimum(np.where(is_inside, roots, np.inf).min(axis=1), root)
    highest = np.maximum(np.where(is_inside, roots, 0).max(axis=1), root)
    below = np.where(roots < lowest[:, None], roots, -np.inf).max(axis=1)
    above = np.where(roots > highest[:, None], roots, np.inf).min(axis=1)
    left, right = np.concatenate([below, highest]), np.concatenate([lowest, above])
    ends = np.concatenate([lowest, highest])
    if (closed := np.flatnonzero(np.isfinite(right - left))).size:
        group = closed % profile.size
        search = _Search(profile, group, best.shape[group])
        top, allowed = best.log_likelihood[group], np.sqrt(deviance[group])
        found = find_root(
            # The root of the deviance is nearly straight.
            lambda x, problem: np.sqrt(2 * np.maximum(top[problem] - search.height(x, problem), 0)) - allowed[problem],
            (left[closed], right[closed]),
            args=(np.arange(closed.size),),
            tolerances={"xatol": 1e-7, "fatol": 1e-3},
        )
        outer = np.where(closed < profile.size, left[closed], right[closed])
        ends[closed] = np.where(found.success, found.x, outer)
    return ends[: profile.size], ends[profile.size :]


def _envelope(profile: _Profile, root: Floats, lower: Floats, upper: Floats, best: Maximum, deviance: Floats) -> Floats:
    """Bound shape and scale over the allowed values of q, each of which leaves them the rest of the deviance."""
    everyone = np.arange(profile.size)
    points = np.concatenate([root + share * (end - root) for end in (lower, upper) for share in (0.4, 0.75, 0.95)])
    between = np.tile(everyone, 6)
    parts = best, profile.grid, profile.at(points, between, best.shape[between])
    fits = Maximum(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(Maximum)))
    group = np.concatenate([everyone, profile.group, between])
    rest = deviance[group] - 2 * (best.log_likelihood[group] - fits.log_likelihood)
    rest = np.where(rest >= 0, rest, np.nan)
    limits = np.full((4, profile.size), np.nan)
    found = reach(fits, profile.failures[group], rest, rest)
    for function, limit, values in zip((np.fmin, np.fmax) * 2, limits, found, strict=True):
        function.at(limit, group, values)
    return limits
