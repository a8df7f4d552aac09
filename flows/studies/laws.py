"""Life laws and rates for a study: as typed, or from the warehouse with their uncertainty."""

from functools import partial

import numpy as np

from failflow.flows.studies.inputs import LawInput
from failflow.flows.studies.links import Key, Links
from failflow.flows.studies.refusal import Refusal
from failflow.flows.studies.stored_lives import LAW_COLUMNS, Life, described, stored_life, subset_life
from failflow.models.life import Law
from failflow.models.uncertainty import Uncertain
from failflow.reports import sentences
from failflow.reports.figures import column, rounded
from failflow.wording import counted


def life_of(links: Links, key: Key, given: LawInput, *, weibull: bool = False, strict: bool = False) -> Life:
    """``weibull`` is for solvers that take no other law. ``strict`` halves the risk of the shape's bounds."""
    links.require_unit(key, given.usage_unit)
    if given.cohort is None:
        if given.rate == 0:
            raise Refusal(key, "a rate of 0 is no life law", "Give a rate above 0.")
        if weibull and not given.typed().is_weibull:
            raise Refusal(key, f"it is {given.distribution}, and only Weibull laws and rates go here", "Give one.")
        return Life(law := given.typed(), shape_bounds=(law.shape, law.shape))
    if given.constant_rate:
        rate = rate_of(links, key, given)
        return links.once(
            rate,
            lambda: Life(
                Law.constant(rate.value), tuple(Law.constant(end) if end else None for end in rate.edge), (1, 1)
            ),
        )
    cohort = links.cohort(key, given.cohort)
    is_subset = given.cause not in (None, "any") or given.parts not in (None, "all") or given.failure_mode is not None
    if (weibull or is_subset) and given.distribution not in (None, "weibull", *["exponential"] * (not is_subset)):
        raise Refusal(key, f"only the Weibull law can be used here, not {given.distribution}", "Remove distribution.")
    if not cohort["has_items"]:
        cause = f"{cohort['name']} is an assembly, which has a rate but no lives"
        raise Refusal(key, cause, 'Name one of its parts, or add constant_rate = "estimate".', "no-estimate")
    distribution = given.distribution or ("weibull" if weibull else None)
    make = partial(subset_life, given, strict) if is_subset else partial(stored_life, distribution)
    identity = cohort["name"], distribution, is_subset and (given.cause, given.parts, given.failure_mode)
    life, fit, origin = links.once(identity, lambda: make(links, key, cohort))
    figures = {name: fit[name] for name in ("distribution", *LAW_COLUMNS)}
    links.note(key, cohort, origin, described(fit, links.unit), fit["failures"], **figures)
    return life


def rate_of(links: Links, key: Key, given: LawInput) -> Uncertain[float]:
    """A law stands for 1 / its mean life."""
    if given.rate is not None:
        links.require_unit(key, given.usage_unit)
        return Uncertain(given.rate)
    if given.cohort is None or given.given("distribution", "cause", "failure_mode", "parts"):
        life = life_of(links, key, given)
        if not np.isfinite(life.value.mean):
            raise Refusal(key, "this law has no mean life, and so no steady rate", "Give a rate or another law.")
        return links.once(
            (life, "rate"),
            lambda: Uncertain(1 / life.value.mean, tuple(1 / law.mean if law else None for law in life.edge)),
        )
    links.require_unit(key, given.usage_unit)
    cohort = links.cohort(key, given.cohort)
    [row] = links.results(key, "indicators", "rates", cohort)
    figures = {name: row[name] for name in ("rate", "rate_lower", "rate_upper")}
    basis = f"per item and {links.unit.removesuffix('s')}, from {counted(row['failures'], 'failure')}"
    if given.constant_rate == "upper-bound" and row["rate_upper"] is not None:
        text = f"the rate's upper bound, {rounded(row['rate_upper'])} {basis}"
        links.note(key, cohort, "indicators", text, row["failures"], **figures)
        return Uncertain(row["rate_upper"])
    if row["status"] != "ok":
        remedy = (
            "Type a rate." if row["rate_upper"] is None else 'Add constant_rate = "upper-bound" to plan with its bound.'
        )
        raise Refusal(key, f"{cohort['name']} has no rate, {sentences.because(row['status'])}", remedy, "no-estimate")
    links.note(key, cohort, "indicators", f"rate {column(row, 'rate')} {basis}", row["failures"], **figures)
    if row["trend"] in ("rising", "falling"):
        links.caveats.append(f"The rate of {cohort['name']} is {row['trend']} with age, so it is only a past average.")
    return links.once((cohort["name"], "rate"), lambda: Uncertain(row["rate"], (row["rate_lower"], row["rate_upper"])))


def beyond_data(what: str, age: float, last_age: float, unit: str) -> list[str]:
    if not age > last_age:
        return []
    return [f"{what} lies beyond the greatest age seen, {rounded(last_age)} {unit}, so it rests on the law alone."]
