"""Kijima's models of imperfect repair, fitted through the profile likelihood of q."""

from dataclasses import fields

import numpy as np
from scipy import special

from failflow.models.arrays import Floats
from failflow.models.rates.columns import tail_area, totals
from failflow.models.repair._fit import ESTIMATES, LEAST_GAIN, RepairFit, allowed_deviance
from failflow.models.repair._histories import Histories, count_repairs, take
from failflow.models.repair._intervals import Kijima, check_model, split_at_failures
from failflow.models.repair._likelihood import Maximum, reach
from failflow.models.repair._profile import Profile, Search
from failflow.models.repair._segments import Columns, blocks

LEAST_FAILURES = 5
# Under a constant rate every q fits. This gain rejects one at 1%, with two degrees of freedom.
_LEAST_GAIN_ON_CONSTANT = float(np.log(100))
# Reached by chance in 0.5% of groups whose units are alike.
_LEAST_FRAILTY_GAIN = 3.32
# Points between the best q and each bound, evenly spaced in angle around an elliptic contour.
_SHARES = np.sin(np.radians([20, 40, 60, 80]))
_BLOCK_ROWS = 500_000


def fit_kijima(histories: Histories, *, model: Kijima, level: float = 0.9) -> RepairFit:
    """Fit a Weibull law whose virtual age after a run of x is v + q x (``kijima-1``) or q (v + x) (``kijima-2``).

    Histories that enter late are left out, since their virtual age is unknown. Failures of one history at one age
    count as one. q is sought from 0 to 5, and ``q_upper`` is infinite where the data allow that limit.

    ``status`` is ``ok``, ``no-failures``, ``no-repairs``, ``late-entry``, ``too-few-failures``,
    ``no-repeat-failures``, ``no-maximum``, ``units-differ`` (which q would mistake for an effect of repairs),
    ``q-not-identified`` (all figures but q), or ``q-at-limit`` (only the gain and the lower bound of q).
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
        found = _fit(Profile(intervals.of_groups(which), model, failures[which]), tail)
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


def _fit(profile: Profile, tail: float) -> Columns:
    root, start = _summit(profile)
    best = profile.at(root, np.arange(profile.size), start, 1e-6)
    deviance = allowed_deviance(tail, profile.failures, 3)
    lower, upper = _ends(profile, root, best, deviance)
    is_open = upper == profile.roots[:, -1]
    has_maximum = (best.scale > 0) & (best.scale < np.inf) & ~np.isnan(profile.shapes).any(axis=1)
    gain = np.maximum(best.log_likelihood - profile.power_law.log_likelihood, 0)
    is_vague = (is_open & (lower == 0)) | (best.log_likelihood - profile.constant_rate() < _LEAST_GAIN_ON_CONSTANT)
    units_differ = (profile.frailty_gain(root, best) > _LEAST_FRAILTY_GAIN) | (
        profile.frailty_gain(np.ones(profile.size), profile.power_law) > np.maximum(gain, LEAST_GAIN)
    )
    status = np.select(
        [~has_maximum, units_differ, is_vague, root == profile.roots[:, -1]],
        ["no-maximum", "units-differ", "q-not-identified", "q-at-limit"],
        "ok",
    )
    # A q that is free to follow chance pulls the shape away from 1, and so counts as a second degree of freedom.
    wider = special.chdtri(2, 2 * tail) / special.chdtri(1, 2 * tail)
    limits = _envelope(profile, root, lower, upper, best, deviance * np.where(is_vague, wider, 1))
    estimates = {
        "shape": best.shape,
        "scale": best.scale,
        **dict(zip(("shape_lower", "shape_upper", "scale_lower", "scale_upper"), limits, strict=True)),
        "log_likelihood": best.log_likelihood,
    }
    on_q = {
        "q": np.where(status == "ok", root**2, np.nan),
        "q_lower": np.where(is_vague, 0, lower**2),
        "q_upper": np.where(is_vague | is_open, np.inf, upper**2),
        "gain": gain,
    }
    holds = has_maximum & ~units_differ
    return {
        **{name: np.where(holds & (status != "q-at-limit"), values, np.nan) for name, values in estimates.items()},
        **{name: np.where(holds, values, np.nan) for name, values in on_q.items()},
        "status": status,
    }


def _summit(profile: Profile) -> tuple[Floats, Floats]:
    """Climb from every peak of the grid. Return the highest point of each group, and a shape near the best there."""
    from scipy.optimize.elementwise import find_minimum  # Slow to import, and most fleets never get here.

    heights, roots, everyone = profile.heights, profile.roots, np.arange(profile.size)
    node = heights.argmax(axis=1)
    root, height, shape = roots[everyone, node], heights[everyone, node], profile.shapes[everyone, node]
    group, before = np.nonzero((heights[:, 1:-1] > heights[:, :-2]) & (heights[:, 1:-1] >= heights[:, 2:]))
    if group.size:
        search = Search(profile, group, profile.shapes[group, before + 1])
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


def _ends(profile: Profile, root: Floats, best: Maximum, deviance: Floats) -> tuple[Floats, Floats]:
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
        search = Search(profile, group, best.shape[group])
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


def _envelope(profile: Profile, root: Floats, lower: Floats, upper: Floats, best: Maximum, deviance: Floats) -> Floats:
    """Bound shape and scale over the allowed values of q, each of which leaves them the rest of the deviance."""
    everyone = np.arange(profile.size)
    points = np.concatenate([root + share * (end - root) for end in (lower, upper) for share in _SHARES])
    between = np.tile(everyone, 2 * _SHARES.size)
    parts = best, profile.grid, profile.at(points, between, best.shape[between], 0.02)
    fits = Maximum(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(Maximum)))
    group = np.concatenate([everyone, profile.group, between])
    rest = deviance[group] - 2 * (best.log_likelihood[group] - fits.log_likelihood)
    rest = np.where(rest >= 0, rest, np.nan)
    limits = np.full((4, profile.size), np.nan)
    found = reach(fits, profile.failures[group], rest, rest)
    for function, limit, values in zip((np.fmin, np.fmax) * 2, limits, found, strict=True):
        function.at(limit, group, values)
    return limits
