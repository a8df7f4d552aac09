"""The life of a group whose spares wait without ageing, and take over without fail."""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np
from scipy.special import expit, log_expit, logsumexp

from failflow.models.arrays import Floats
from failflow.models.life import Law
from failflow.models.system._elements import chances_of
from failflow.models.unsolvable import Unsolvable

Chances = Callable[[Floats], Floats]
_MOST_STATES = 200
_MOST_AGEING = 6
_MOST_CELLS = 10_000_000


@lru_cache(maxsize=64)
def standby_chances(needed: int, laws: tuple[Law, ...]) -> Chances:
    """A function of ages that gives the chances to have failed and to work. Spares are taken in their order."""
    if needed == len(laws):
        return lambda ages: _from_hazard(np.sum([law.cumulative_hazard(ages) for law in laws], axis=0))
    if all(law.is_constant for law in laws):
        if len({law.scale for law in laws}) == 1:
            return partial(chances_of, Law(len(laws) - needed + 1, laws[0].scale / needed, "gamma"))
        return _by_chain(needed, [1 / law.scale for law in laws])
    if needed > 1 or len(laws) > _MOST_AGEING:
        raise _refusal(f"with lives that age, it can need one of at most {_MOST_AGEING} elements")
    chances: Chances = partial(chances_of, laws[0])
    for count in range(2, len(laws) + 1):
        chances = _with_spare(chances, laws[:count])
    return chances


def _from_hazard(hazard: Floats) -> Floats:
    return np.array([-np.expm1(-hazard), np.exp(-hazard)])


def _refusal(cause: str) -> Unsolvable:
    remedy = "Give its elements one constant rate, or write atleast, which lets the spares age too."
    return Unsolvable("structure", f"a standby group cannot be solved: {cause}", remedy)


def _by_chain(needed: int, rates: list[float]) -> Chances:
    from failflow.models.markov import Chain, state_probabilities

    # A state is the elements that are left. All with too few are one, the last.
    states, arcs = [tuple(range(len(rates)))], []
    for number, left in enumerate(states):
        for running in left[:needed]:
            after = tuple(one for one in left if one != running) if len(left) > needed else ()
            if after not in states:
                states.append(after)
            arcs.append((number, states.index(after), rates[running]))
        if len(states) > _MOST_STATES:
            raise _refusal(f"its unequal rates give over {_MOST_STATES} states, the limit")
    source, target, weight = zip(*arcs, strict=True)
    chain, longest = Chain(len(states), source, target, weight), 800 * sum(1 / rate for rate in rates)

    def chances(ages: Floats) -> Floats:
        found = state_probabilities(chain, np.where(ages * max(rates) < 1e-40, 0, np.minimum(ages, longest)))
        return np.array([found[:, -1], found[:, :-1].sum(axis=1)])

    return chances


def _with_spare(before: Chances, laws: tuple[Law, ...]) -> Chances:
    """Add the last law's life to the others': a table of the log odds of failure by log age, and a spline over it."""
    from scipy.interpolate import make_interp_spline

    spare, steepness = laws[-1], max(map(_steepness, laws))
    # From where under 1e-40 of the groups have failed, to where all have that ever will.
    first = min(float(law.quantile(10 ** (-40 / len(laws)) * law.defective_share)) for law in laws)
    last = sum(
        float(Law(law.shape, law.scale).age_at(60) if law.defective_share < 1 else law.age_at(60)) for law in laws
    )
    start, end = np.log(np.clip([first, last], 1e-280, 1e280))
    log_ages = np.linspace(start, end, int(np.clip((end - start) * steepness * 10, 50, _MOST_CELLS)))
    ages = np.exp(log_ages)
    # The spare's share of the age is expit(x). In x the integrand is smooth, and trapezoids converge fast.
    least = spare.quantile(1e-13 * np.maximum(chances_of(spare, ages / 2)[0], 1e-200))
    step, lowest = 0.15 / steepness, min((np.log(np.maximum(least, 1e-300)) - log_ages).min(), -5)
    if ages.size * (34 - lowest) / step > _MOST_CELLS:
        raise _refusal("its laws are too steep or too unlike")
    shares = np.arange(lowest, 34, step)

    def logs(own: Floats) -> Floats:
        used = np.maximum(own[:, None] * expit(shares), 1e-300)
        density = spare.log_hazard(used) - spare.cumulative_hazard(used) + np.log(used * step) + log_expit(-shares)
        failed, working = logsumexp(np.log(before(own[:, None] * expit(-shares))) + density, axis=-1)
        return np.array([failed, np.logaddexp(working, -spare.cumulative_hazard(own))])

    with np.errstate(divide="ignore", invalid="ignore"):
        failed, working = np.hstack([logs(own) for own in np.array_split(ages, ages.size * shares.size // 10**6 + 1)])
    # The two are integrated apart, so their sum checks both.
    is_kept = (failed > -150) & (working > -150)
    if not abs(np.logaddexp(failed, working)).max() < 1e-10 or is_kept.sum() < 10:
        raise _refusal("the sum of its lives does not converge")
    knots, odds = log_ages[is_kept], (failed - working)[is_kept]
    spline = make_interp_spline(knots, odds, k=7)
    slopes = np.maximum(np.diff(odds)[[0, -1]] / np.diff(knots)[0], 0) * [
        1,
        all(law.defective_share == 1 for law in laws),
    ]

    def chances(ages: Floats) -> Floats:
        at = np.log(np.maximum(ages, 1e-300))
        inside = np.clip(at, knots[0], knots[-1])
        found = np.where(ages > 0, spline(inside) + (at - inside) * np.where(at < inside, *slopes), -np.inf)
        return np.array([expit(found), expit(-found)])

    return chances


def _steepness(law: Law) -> float:
    """How fast the law changes with the logarithm of age."""
    return max(1, {"lognormal": 1 / law.shape, "gamma": law.shape**0.5}.get(law.distribution, law.shape))
