"""Kijima's models by simulation. Model II has no integral equation in one variable."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from failflow.models.arrays import Floats
from failflow.models.life import Law
from failflow.models.renewal._curve import MOST_FAILURES, Renewal, checked_ages, too_many_failures
from failflow.models.unsolvable import Unsolvable

MOST_PATHS = 2_000_000
_MOST_EVENTS = 100_000_000
_PILOT_PATHS = 100


def simulate_renewal(
    law: Law,
    ages: ArrayLike,
    *,
    q: float,
    model: Literal["kijima-1", "kijima-2"] = "kijima-2",
    paths: int = 200_000,
    seed: int = 0,
) -> Renewal:
    """Simulate items whose virtual age after a run of x is q (v + x) (``kijima-2``) or v + q x (``kijima-1``).

    A path's count and its cumulative hazard have the same mean. The mix of the two that varies least is used, so that
    rare failures are resolved too. The intensity is the mean hazard at the paths' virtual ages.
    """
    wanted = checked_ages(ages, q)
    if model not in ("kijima-1", "kijima-2"):
        raise Unsolvable("model", f"{model!r} is unknown", "Use kijima-1 or kijima-2.")
    if not _PILOT_PATHS <= paths <= MOST_PATHS:
        raise Unsolvable("paths", f"{paths:,} is out of range", f"Give {_PILOT_PATHS} to {MOST_PATHS:,}.")
    rising, order = np.unique(wanted, return_inverse=True)
    each = _run(law, rising[-1:], q, model, _PILOT_PATHS, seed)[0, 0]
    if each * paths > _MOST_EVENTS:
        raise Unsolvable(
            "paths",
            f"{paths:,} paths of about {each:,.0f} failures each exceed the limit of {_MOST_EVENTS:,} events",
            f"Give at most {int(0.9 * _MOST_EVENTS / each):,} paths, or shorten the horizon.",
        )
    failures, intensity, failures_error, intensity_error = _run(law, rising, q, model, paths, seed)[:, order]
    return Renewal(wanted, failures, intensity, failures_error, intensity_error, "simulation", paths)


def _run(law: Law, ages: Floats, q: float, model: str, paths: int, seed: int) -> Floats:
    random = np.random.default_rng(seed)
    # `offset` is the virtual age less the real one, and `banked` the hazard met so far less H(virtual age).
    count, offset, banked = np.zeros((3, paths))
    goal = random.standard_exponential(paths)
    due, found = law.age_at(goal), []
    for age in ages:
        failing = np.flatnonzero(due < age)
        while failing.size:
            now = due[failing]
            virtual = q * (now + offset[failing] if model == "kijima-2" else now)
            start = law.cumulative_hazard(virtual)
            count[failing] += 1
            # Beyond 1e12, a further unit of hazard is lost in rounding: the virtual age has run away.
            if count[failing].max() > MOST_FAILURES or not start.max() < 1e12:
                raise _runaway() if model == "kijima-2" and q > 1 else too_many_failures()
            banked[failing] += goal[failing] - start
            goal[failing] = start + random.standard_exponential(failing.size)
            offset[failing] = virtual - now
            due[failing] = np.maximum(law.age_at(goal[failing]) - offset[failing], now)
            failing = failing[due[failing] < age]
        virtual = np.maximum(age + offset, 1e-16 * age)
        met, hazard = banked + law.cumulative_hazard(virtual), law.hazard(virtual)
        surplus = count - met
        spread = surplus.var()
        share = np.clip(-np.mean((met - met.mean()) * surplus) / spread, 0, 1) if count.sum() >= 30 else 0
        mixed = met + share * surplus
        found.append((mixed.mean(), hazard.mean(), mixed.std() / np.sqrt(paths), hazard.std() / np.sqrt(paths)))
    return np.array(found).T


def _runaway() -> Unsolvable:
    return Unsolvable(
        "q",
        "under model II with q above 1, the virtual age multiplies at each repair, and some items fail without end",
        "Use q of 1 at most, model kijima-1, or a shorter horizon.",
    )
