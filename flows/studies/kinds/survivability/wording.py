"""Survival under hits in words, tables and a chart."""

import math

import numpy as np

from failflow.flows.studies.answer import Curve, Figure, Listing, number, typed
from failflow.flows.studies.chances import reliability_text
from failflow.flows.studies.kinds.survivability.outcomes import Outcome
from failflow.flows.studies.kinds.survivability.schema import LayoutInput, Study
from failflow.models.survivability import Survival
from failflow.wording import counted, listed

_LEAST_CHANCE = 1e-300
_ROWS = 12


def sentences(found: list[Outcome], study: Study, unit: str) -> list[str]:
    own, hits = found[0], counted(study.hits, "hit")
    subject = f"The layout “{own.name}”" if study.name or study.compare else "The structure"
    repeated, single, vector = own.with_repeats, own.without_repeats, own.vector
    told = [
        f"{subject} is certain to survive {hits}."
        if study.hits < repeated.fewest_hits
        else f"{subject} survives {hits} with probability {_survival(repeated, study.hits)} if fallen elements can be "
        f"hit again (with repeats), and {_survival(single, study.hits)} if not.",
        f"It takes {number(repeated.mean_hits)} hits on average to stop it with repeats, and "
        f"{number(single.mean_hits)} without. The fewest that can is {repeated.fewest_hits:,}.",
        f"Its survivability index is {number(vector.survivability_index)}: on average it stops once "
        f"{number(vector.mean_losses)} of its {counted(vector.size, 'element')} are lost.",
    ]
    if own.chances:
        when = f"at age {typed(study.mission, unit)}" if study.mission else "over the mission"
        failure = _chance(own.chances["failure_probability"], own.chances["reliability"])
        told.append(
            f"With no hits, its reliability {when} is {_reliability(own)}, and its failure probability {failure}."
        )
    return told + [_toughest(found, study)] * bool(study.compare)


def _toughest(found: list[Outcome], study: Study) -> str:
    def odds(rule: Survival) -> float:
        """They keep their digits at both ends."""
        failure = max(rule.failure_probability[study.hits], _LEAST_CHANCE)
        return math.inf if study.hits < rule.fewest_hits else rule.survival[study.hits] / failure

    def verdict(rule: str) -> str:
        best = max(odds(one.rules[rule]) for one in found)
        names = [f"“{one.name}”" for one in found if odds(one.rules[rule]) >= best * (1 - 1e-10)]
        if best < _LEAST_CHANCE:
            return "no layout has a chance"
        return (
            f"{names[0]} does best" if len(names) == 1 else f"these cannot be told apart as best: {listed(names, 11)}"
        )

    repeated, single = map(verdict, found[0].rules)
    if repeated == single:
        return f"At {counted(study.hits, 'hit')}, with or without repeats, {repeated}."
    return f"At {counted(study.hits, 'hit')} with repeats, {repeated}. Without repeats, {single}."


def tables(found: list[Outcome], study: Study) -> list[Listing]:
    own, listings = found[0], []
    if study.compare:
        headings = ["layout", "elements", "survives with repeats", "without", "mean hits with", "without", "index"]
        rows = [
            [
                one.name,
                f"{one.vector.size:,}",
                *(_survival(rule, study.hits) for rule in one.rules.values()),
                *(number(rule.mean_hits) for rule in one.rules.values()),
                number(one.vector.survivability_index),
                *([_reliability(one)] if one.chances else []),
            ]
            for one in found
        ]
        title = f"Side by side, at {counted(study.hits, 'hit')}"
        listings.append(Listing(title, headings + ["reliability"] * bool(own.chances), rows))
    of, last = f" of “{own.name}”" * bool(study.compare), _last_shown(own, study)
    shown = sorted({*np.linspace(1, last, _ROWS).round().astype(int).tolist(), study.hits})
    rows = [[f"{hits:,}", *(_survival(rule, hits) for rule in own.rules.values())] for hits in shown]
    listings.append(Listing(f"Survival{of}, by the number of hits", ["hits", *own.rules], rows))
    vector, rows = own.vector, []
    for lost, count in enumerate(vector.counts[: vector.counts.index(0) + 1]):
        share = _chance(Figure(vector.working_share[lost]), Figure(vector.failing_share[lost]))
        ways = math.comb(vector.size, lost)
        rows.append([f"{lost:,}", _count(count), _count(ways), "all" if count == ways else share if count else "0"])
    return [*listings, Listing(f"Redundancy vector{of}", ["elements lost", "working states", "states", "share"], rows)]


def curve(own: Outcome, study: Study) -> Curve:
    last = _last_shown(own, study)
    lines = {name: Figure(rule.survival[: last + 1]) for name, rule in own.rules.items()}
    title = "Chance to survive, by the number of hits" + " (first layout)" * bool(study.compare)
    return Curve(title, "hits", "survival", np.arange(last + 1), lines, {"hits asked about": study.hits})


def assumptions(found: list[Outcome], study: Study) -> list[str]:
    strikes = "one element" if study.per_hit == 1 else f"{study.per_hit:,} different elements"
    falls = f"withstands {counted(study.resilience, 'strike')} and falls at the next" if study.resilience else ""
    told = [
        f"Each hit strikes {strikes} at random, and all are equally likely targets. "
        f"An element {falls or 'falls when struck'}. Nothing is repaired."
    ]
    if study.per_hit > 1:
        told.append("Without repeats, a hit strikes all standing elements once too few are left.")
    if study.per_hit > 1 and study.resilience:
        told.append("Strikes are counted for each element, not for each group that is hit together.")
    for name, layout in study.layouts.values():
        if rule := _working_rule(layout):
            told.append(f"{f'The layout “{name}”' if study.compare else 'The structure'} works while {rule}.")
    if found[0].chances:
        told.append("For the reliability, all elements have the same chance to fail, and fail independently.")
    return told


def _working_rule(layout: LayoutInput) -> str:
    if layout.lines is not None:
        return f"its lines join {layout.source!r} to {layout.consumer!r}. Lines carry both ways, and nodes are not hit"
    if layout.capacities is None:
        return ""
    total = math.fsum(layout.capacities)
    return f"at least {typed(layout.demand or total * (layout.level or 0))} of its capacity of {typed(total)} is left"


def caveats(found: list[Outcome], study: Study) -> list[str]:
    told = ["Aimed hits, and hits that take neighbours together, can do far more harm than random ones."]
    for one in found:
        where = f"In “{one.name}”, these" if study.compare else "These"
        if unused := one.vector.unused:
            told.append(
                f"{where} elements are unused, as their loss never matters: {listed(list(map(repr, unused)), 20)}. "
                "They still draw hits, which flatters the structure."
            )
    if study.hits > 1 and found[0].without_repeats.destroyed[study.hits - 1, :-1].sum() == 0:
        told.append("Without repeats, no element is left to hit before the last of these hits.")
    if len({one.vector.size for one in found}) > 1:
        told.append("Each layout takes the same number of hits, so one with more elements spreads them more thinly.")
    return told


def _last_shown(own: Outcome, study: Study) -> int:
    """Up to the hits asked about, and on while there is a chance worth showing."""
    return max(study.hits, int((own.with_repeats.survival[:-1] > 0.01).sum()))


def _count(count: int) -> str:
    return f"{count:,}" if count < 10**18 else f"{count:.3e}"


def _survival(rule: Survival, hits: int) -> str:
    if hits < rule.fewest_hits:
        return "certain"
    # A chance that falls to 0 from far above the least double is truly 0.
    if not rule.survival[hits] and rule.survival[rule.survival > 0][-1] > 1e-200:
        return "0"
    return _chance(Figure(rule.survival[hits]), Figure(rule.failure_probability[hits]))


def _reliability(one: Outcome) -> str:
    return _chance(one.chances["reliability"], one.chances["failure_probability"])


def _chance(chance: Figure, rest: Figure) -> str:
    if min(chance.value, rest.value) < _LEAST_CHANCE:
        return "under 1e-300" if chance.value < rest.value else "over 1 - 1e-300"
    return reliability_text(chance, rest)
