"""The chance that a natural hazard strikes a passage over a route, and what that is worth."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from failflow.flows.studies.answer import Answer, Figure, Listing, fields_of, number, ranged, typed
from failflow.flows.studies.incidents import events_a_year
from failflow.flows.studies.kinds.route_risk._losses import loss_of
from failflow.flows.studies.kinds.route_risk._schema import Study
from failflow.flows.studies.links import Links
from failflow.models.route import Hazard, Section, route_risk
from failflow.models.uncertainty import Uncertain
from failflow.reports.figures import percent

SUBJECT = "Risk"
QUESTION = "Which sections of a route carry most risk from natural hazards?"
_MONEY = ("mean_loss", "money_risk", "weighted_money_risk")
_Found = dict[str, Figure]


def solve(study: Study, links: Links) -> Answer:
    counts = [
        events_a_year(links, ("hazards", row, "yearly_count"), one.yearly_count, math.ceil(one.duration / 24))
        if one.yearly_count.value is None
        else Uncertain(one.yearly_count.value)
        for row, one in enumerate(study.hazards)
    ]
    loss, severities = loss_of(study, links)
    sections = [Section(**row.model_dump(exclude={"name"})) for row in study.sections]
    hazards = [Hazard(one.name, 0, one.extent, one.duration, one.weight) for one in study.hazards]

    def figures(money: float, *yearly: float) -> dict[str, Any]:
        own = [replace(hazard, yearly_count=count) for hazard, count in zip(hazards, yearly, strict=True)]
        risk = route_risk(
            sections, own, distance_order=study.distance_order, time_order=study.time_order, directions=study.directions
        )
        amounts = money, money * risk.probability, money * risk.weighted_probability
        return vars(risk) | dict(zip(_MONEY, amounts, strict=True))

    found = ranged(figures, loss or Uncertain(0.0), *counts)
    for name in found.keys() - {*_MONEY, "hours"}:
        found[name] = found[name].mapped(lambda chance: np.minimum(chance, 1))
    if loss is None:
        found |= dict.fromkeys(_MONEY, Figure(math.nan))
    order = np.argsort(-found["by_section"].value, kind="stable").tolist()
    result = fields_of(found, "probability", "weighted_probability", *_MONEY, "by_direction") | {
        "hazards": [
            {"name": hazard.name, **found["by_hazard"][at].fields("probability")} for at, hazard in enumerate(hazards)
        ],
        "sections": [
            {
                "name": study.sections[at].name,
                **found["by_section"][at].fields("probability"),
                **found["weighted_by_section"][at].fields("weighted_probability"),
                **found["by_cell"][at].fields("by_hazard"),
            }
            for at in order
        ],
        "severities": severities,
    }
    tables = _tables(study, found, order)
    if severities:
        rows = [(row["name"], number(row["share"], 3), number(row["loss"])) for row in severities]
        tables.append(Listing("Accidents by severity", ("class", "share", "mean loss"), rows))
    return Answer(_sentences(study, found), result, tables, [], _assumptions(study), _caveats(study, found))


def _sentences(study: Study, found: _Found) -> list[str]:
    passage = "one passage each way" if study.directions == 2 else "one passage"
    sentences = [f"The probability that a natural hazard strikes {passage} is {found['probability'].told()}."]
    for noun, rows in (("section", study.sections), ("hazard", study.hazards)):
        chances = found[f"by_{noun}"].value
        if len(rows) > 1 and chances.any():
            worst = np.flatnonzero(np.isclose(chances, chances.max(), rtol=1e-12, atol=0))
            tie = f", as {'does one other' if len(worst) == 2 else 'do others'}" * (len(worst) > 1)
            share = percent(chances.max() / chances.sum())
            sentences.append(f"The {noun} “{rows[worst[0]].name}” carries most{tie}: {share}.")
    has_loss = not math.isnan(found["mean_loss"].value)
    if has_loss:
        prices = f" in the prices of {study.year}" * bool(study.year)
        sentences.append(
            f"At a mean loss of {found['mean_loss'].told()}{prices}, the money risk is {found['money_risk'].told()}."
        )
    if len(study.hazards) > 1:
        money = f" and a money risk of {found['weighted_money_risk'].told()}" * has_loss
        sentences.append(
            f"The published method averages the hazards, and so understates: it gives "
            f"{found['weighted_probability'].told()}{money}."
        )
    return sentences


def _tables(study: Study, found: _Found, order: list[int]) -> list[Listing]:
    total = found["by_section"].value.sum() or 1
    sections = [
        (
            study.sections[at].name,
            found["by_section"][at].told(),
            percent(found["by_section"].value[at] / total),
            study.hazards[found["by_cell"].value[at].argmax()].name if found["by_section"].value[at] else "",
            found["weighted_by_section"][at].told(),
        )
        for at in order
    ]
    hazards = [(hazard.name, found["by_hazard"][at].told()) for at, hazard in enumerate(study.hazards)]
    tables = [
        Listing("Sections", ("section", "probability", "share", "main hazard", "published method"), sections),
        Listing("Hazards, over the whole route", ("hazard", "probability"), hazards),
    ]
    if any(section.given("return_speed", "return_headway") for section in study.sections):
        ways = [(way, found["by_direction"][at].told()) for at, way in enumerate(("out", "back"))]
        tables.append(Listing("Directions", ("way", "probability"), ways))
    return tables


def _assumptions(study: Study) -> list[str]:
    assumptions = [
        "The figures are for a passage, not for a year.",
        f"The gaps between trains follow Erlang laws, of order {study.distance_order} in distance "
        f"and {study.time_order} in time.",
        "Sections, directions and hazards count as independent, though one storm may cover several sections.",
    ]
    if study.growth is not None:
        assumptions.append(f"Prices change by {typed(100 * study.growth)}% a year. Nothing is discounted.")
    return assumptions


def _caveats(study: Study, found: _Found) -> list[str]:
    caveats = [
        "This is an index for screening, not a forecast of accidents. Any train that is struck counts as an accident, "
        "and no warning or closure is allowed for."
    ]
    hours, main = float(found["hours"].value), study.hazards[found["by_hazard"].value.argmax()]
    caveats.append("An event that is already under way when the train enters is left out.")
    if main.duration > hours:
        caveats[-1] += (
            f" That is the commoner case for “{main.name}”, which lasts {typed(main.duration)} hours "
            f"against {number(hours, 2)} for the passage."
        )
    if any(hazard.yearly_count.cohort for hazard in study.hazards):
        caveats.append(
            "A count from the records holds only events that damaged a unit, wherever the fleet ran. "
            "The count for the route's own area, from weather records, may be far higher."
        )
    return caveats
