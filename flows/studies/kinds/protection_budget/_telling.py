"""The answer in words, tables and a curve."""

import numpy as np

from failflow.flows.studies.answer import Curve, Figure, Listing, number, typed
from failflow.flows.studies.chances import reliability_text
from failflow.flows.studies.kinds.protection_budget._inputs import Inputs
from failflow.flows.studies.kinds.protection_budget._outcomes import Outcome, Outcomes
from failflow.flows.studies.kinds.protection_budget._schema import Study
from failflow.reports.figures import percent
from failflow.wording import counted, listed

_SMALL_PROBABILITY = 0.01
# Each criterion's aim, its figure, and that figure's name.
_CRITERIA = {
    "no-incident": ("the best chance of no incident", "no_incident_probability", "chance of no incident"),
    "quantile": ("the fewest incidents", "expected_incidents", "expected incidents"),
    "expected-loss": ("the least expected loss", "expected_loss", "expected loss"),
    "worst-case": ("the least loss in the worst case", "worst_loss", "worst loss"),
}


def sentences(study: Study, found: Outcomes) -> list[str]:
    best, present = found.best, found.present
    aim, figure, _ = _CRITERIA[study.criterion]
    if best.upgrades:
        lead = f"For {aim}" if best.is_proven else "By the best plan found for the worst case"
        spent = f"{number(best.protection.cost, 10)} of {typed(study.budget)}"
        told = [f"{lead}, upgrade {counted(best.upgrades, 'site')} of {len(best.options):,}, and spend {spent}."]
    else:
        told = [f"No upgrade within {typed(study.budget)} {'helps' if best.is_proven else 'was found'} towards {aim}."]

    def change(name: str) -> str:
        return _told(best, name) + f", against {_told(present, name)} today" * bool(best.upgrades)

    if study.has_losses:
        told.append(f"The expected loss is {change('expected_loss')}.")
    if study.worst_events:
        told.append(f"The worst placing of {counted(sum(study.worst_events), 'event')} loses {change('worst_loss')}.")
    if not best.is_proven:
        told.append(f"This plan is not proven best, but none stays below {number(best.protection.worst_loss_floor)}.")
    unit = (study.time_unit or "").removesuffix("s" * (study.period == 1))
    period = f"In {typed(study.period, unit)}" if unit else "In the period"
    told.append(f"{period}, the expected number of incidents is {change('expected_incidents')}.")
    told.append(f"The chance of none is {change('no_incident_probability')}.")
    if not np.isnan(best.figures["quantile"].value):
        told.append(f"With probability {typed(study.confidence)} there are at most {change('quantile')}.")
        if (upper := best.figures["poisson_quantile"].upper) is not None and upper > best.figures["quantile"].value:
            told.append(f"At the upper bound of the estimates, that is about {number(upper, 12)}.")
    figure = "expected_incidents" if study.criterion == "no-incident" else figure
    if best.ends and (low := best.ends[f"{figure}_low"]) != (high := best.ends[f"{figure}_high"]):
        name = figure.replace("_", " ")
        told.append(f"The ends of the intervals put the plan's {name} at {number(low)} and {number(high)}.")
    return told


def _told(outcome: Outcome, name: str) -> str:
    if name == "no_incident_probability":
        if not outcome.figures[name].value:
            return "under 1e-300"
        return reliability_text(outcome.figures[name], outcome.figures["incident_probability"])
    return outcome.figures[name].told()


def tables(inputs: Inputs, found: Outcomes) -> list[Listing]:
    study, sites, plan = inputs.study, found.sites, found.best.protection.plan
    risks, risk = (sites.risks, "loss") if study.has_losses else (sites.incidents.sum(axis=1), "incidents")
    rows = [
        (*inputs.names[now], inputs.names[row][1], typed(sites.cost[row]), number(risks[now]), number(risks[row]))
        for now, row in sorted(zip(sites.present, plan, strict=True), key=lambda pair: risks[pair[1]] - risks[pair[0]])
        if now != row
    ]
    columns = {"expected_incidents": "incidents", "no_incident_probability": "chance of none"}
    columns |= {"quantile": f"{100 * study.confidence:g}% at most"}
    columns |= {"expected_loss": "expected loss"} if study.has_losses else {}
    columns |= {"worst_loss": "worst loss"} if study.worst_events else {}

    def compared(title: str, first: str, plans: dict[str, Outcome]) -> Listing:
        cells = [
            (
                name + " (unproven)" * (not own.is_proven),
                number(own.protection.cost, 10),
                *(_told(own, key) for key in columns),
            )
            for name, own in plans.items()
        ]
        return Listing(title, (first, "cost", *columns.values()), cells)

    plans = {"today": found.present, study.criterion: found.best} | found.others
    plans = {name.replace("ranking", "ranking (heuristic)"): own for name, own in plans.items()}
    budgets = {typed(own.budget): own for own in _by_budget(found)}
    listings = [
        Listing("Upgrades", ("site", "present", "option", "cost", f"expected {risk} today", "then"), rows),
        compared("The plan of each criterion", "plan", plans),
        compared("The best plan for each budget", "budget", budgets),
    ]
    return [listing for listing in listings if listing.rows]


def _by_budget(found: Outcomes) -> list[Outcome]:
    return sorted([found.best, *found.budgets], key=lambda own: own.budget) if found.budgets else []


def curves(study: Study, found: Outcomes) -> list[Curve]:
    if not (plans := _by_budget(found)):
        return []
    _, key, name = _CRITERIA[study.criterion]
    ends = ([getattr(own.figures[key], end) for own in plans] for end in ("value", "lower", "upper"))
    line = Figure(*(None if None in values else np.array(values) for values in ends))
    budgets = np.array([own.budget for own in plans])
    return [Curve("What a budget buys", "budget", name, budgets, {name: line}, {"budget": study.budget})]


def assumptions(inputs: Inputs) -> list[str]:
    study = inputs.study
    told = [
        "Each site takes one option, and its incidents are independent of each other and of other sites'.",
        "The figures are forecasts from the inputs, and demonstrate nothing about an option.",
    ]
    if study.has_intervals:
        told.append(f"Intervals count at their {'high ends' if study.cautious else 'midpoints'}.")
    if inputs.estimates:
        told.append("Each plan is best for the estimates as they stand, and the ranges are for that plan.")
    if study.worst_events:
        told.append(
            "In the worst case the events are placed with knowledge of the plan, at most one at a site. "
            "Its loss is a mean for that placing, not the most that can be lost."
        )
    if any(place.factor != 1 for place in inputs.places):
        told.append("Losses are multiplied by cascade and priority, so they are weights and not plain money.")
    return told


def caveats(inputs: Inputs, found: Outcomes) -> list[str]:
    study, sites, best, told = inputs.study, found.sites, found.best, []
    if (
        study.criterion == "quantile"
        and (sites.probability * (sites.demands[sites.site] > 0)).max() > _SMALL_PROBABILITY
    ):
        told.append(
            f"The plan minimises a Poisson law's quantile, and a probability above {percent(_SMALL_PROBABILITY)} a "
            "demand strains that law. The quantile shown is exact, but another plan may have a lower one."
        )
    rows = np.union1d(sites.present, best.protection.plan)
    if safe := [
        f"“{inputs.names[row][1]}” at “{inputs.names[row][0]}”" for row in rows if not sites.probability[row].any()
    ]:
        told.append(f"A probability of 0 rules incidents out, which a clean record does not show: {listed(safe, 4)}.")
    if np.isnan(best.figures["quantile"].value):
        told.append("Over 100,000 incidents are expected, which is the limit for an exact quantile.")
    if best.upgrades and study.has_losses and study.criterion == "expected-loss":
        saving = found.present.protection.expected_loss - best.protection.expected_loss
        if saving < best.protection.cost:
            told.append(
                f"The plan saves {number(saving)} in the period, less than it costs if both are in one currency."
            )
    return told
