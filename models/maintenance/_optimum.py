"""What all maintenance models share: their result, their input checks and the rule that picks the policy."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from failflow.models.arrays import Booleans, Floats, Integers, Strings
from failflow.models.life._roots import rising_root

MINIMUM_SAVING = 0.001


@dataclass(frozen=True)
class Optimum:
    """The cheapest policy; every array has one value per group.

    ``policy`` is ``preventive``, ``run-to-failure``, or "" where ``status`` is not ``ok``. Running to failure has a
    ``reason`` and no ``service_interval``. Cost rates are long-run costs per unit of age: ``cost_rate`` is that of the
    policy, and ``saving`` is 1 - cost_rate / run_to_failure_cost_rate.
    """

    model: str
    policy: Strings
    service_interval: Floats
    cost_rate: Floats
    run_to_failure_cost_rate: Floats
    saving: Floats
    reason: Strings
    status: Strings


@dataclass(frozen=True)
class LawOptimum:
    """As `Optimum`, for one law. Where failures come ever faster, running to failure has no cost rate: it is NaN."""

    policy: str
    service_interval: float
    cost_rate: float
    run_to_failure_cost_rate: float
    saving: float
    reason: str


def never_renew(steady: float, reason: str) -> LawOptimum:
    return LawOptimum("run-to-failure", np.nan, steady, steady, np.nan if np.isnan(steady) else 0.0, reason)


def check_inputs(laws: Mapping[str, ArrayLike], costs: Mapping[str, ArrayLike]) -> tuple[Floats, Floats, Strings]:
    """Broadcast to a row per argument and a column per group, and give each group's status.

    The preventive cost comes last. A group that is not ``ok`` holds ones, so that it can go through the arithmetic.
    """
    named = {name: np.atleast_1d(np.asarray(value, dtype=np.float64)) for name, value in {**laws, **costs}.items()}
    sizes = {value.size for value in named.values()} - {1}
    if len(sizes) > 1 or any(value.ndim > 1 for value in named.values()):
        found = ", ".join(f"{name} {value.shape}" for name, value in named.items())
        raise ValueError(f"each argument must be one number or one per group, but the shapes are: {found}")
    for name, value in named.items():
        if name in laws and (value <= 0).any():
            raise ValueError(f"{name} must be positive")
        # One of two causes may be absent, which its infinite scale says.
        if np.isinf(value).any() and not name.endswith("_scale"):
            raise ValueError(f"{name} must be finite")
    law, cost = np.split(np.array(np.broadcast_arrays(*named.values())), [len(laws)])
    status = np.select(
        [
            np.isnan(law).any(axis=0) | np.isinf(law[1::2]).all(axis=0),
            np.isnan(cost).any(axis=0),
            (cost <= 0).any(axis=0),
        ],
        ["no-fit", "no-costs", "cost-not-positive"],
        "ok",
    )
    return np.where(status == "ok", law, 1.0), np.where(status == "ok", cost, 1.0), status


def renewal_optimum(
    model: str,
    *,
    interval: Floats,
    cost_rate: Floats,
    run_to_failure: Floats,
    wears_out: Booleans,
    cheaper: Booleans,
    minimum_saving: float,
    status: Strings,
) -> Optimum:
    """Weigh the best finite interval (NaN for none) against running to failure."""
    if not 0 < minimum_saving < 1:
        raise ValueError(f"minimum_saving must lie between 0 and 1, not {minimum_saving}")
    in_range = representable(run_to_failure) & (np.isnan(interval) | representable(interval))
    status = np.where((status == "ok") & ~in_range, "out-of-range", status)
    ok = status == "ok"
    run_to_failure = np.where(ok, run_to_failure, np.nan)
    saving = 1 - cost_rate / run_to_failure
    reason = np.select(
        [~ok, ~wears_out, ~cheaper, ~(saving >= minimum_saving)],
        ["", "no-wear-out", "preventive-not-cheaper", "negligible-saving"],
        "",
    )
    pays = ok & (reason == "")
    return Optimum(
        model=model,
        policy=np.select([pays, ok], ["preventive", "run-to-failure"], ""),
        service_interval=np.where(pays, interval, np.nan),
        cost_rate=np.where(pays, cost_rate, run_to_failure),
        run_to_failure_cost_rate=run_to_failure,
        saving=np.select([pays, ok], [saving, 0.0], np.nan),
        reason=reason,
        status=status,
    )


def representable(value: Floats) -> Booleans:
    """Whether a positive quantity has neither overflowed nor underflowed."""
    return np.isfinite(value) & (value > 0)


def troughs_between(
    slope: Callable[[Floats, Integers], Floats], *, ends: tuple[Floats, Floats], slopes: tuple[Floats, Floats]
) -> Floats:
    """Where each relative slope passes 0 within its panel, at whose ``ends`` it is known. Ages are logarithms."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        bend = (slopes[1] - slopes[0]) / (ends[1] - ends[0])
        start = ends[0] - slopes[0] / bend
    return rising_root(slope, low=ends[0], high=ends[1], start=start, slope=bend, tolerance=1e-14)


def bisect(rising: Callable[[Floats], Floats], low: Floats, high: Floats) -> Floats:
    """Where each function passes from negative at ``low`` to positive at ``high``, to 2^-56 of the bracket."""
    for _ in range(56):
        middle = (low + high) / 2
        above = rising(middle) > 0
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return (low + high) / 2
