"""A mission's expected output, and how much of the loss belongs to dependability and to survivability."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import model_validator

from failflow.errors import did_you_mean
from failflow.flows.studies.answer import Answer, Figure, Listing, fields_of, number, typed
from failflow.flows.studies.chances import reliability_text
from failflow.flows.studies.inputs import BaseStudy, Link, Name, NumberInput, NumberOrLink, Positive, Share
from failflow.flows.studies.links import Links
from failflow.flows.studies.refusal import Refusal
from failflow.models.effectiveness import Losses, retained_effectiveness
from failflow.models.rates import estimate_rates, verdict
from failflow.reports.figures import column
from failflow.settings import AnyCase
from failflow.wording import counted

SUBJECT = "Design margins"
QUESTION = "How much of its ideal output does a system deliver, after downtime, failures and extreme conditions?"
_CONDITIONS = ("failure_probability", "extreme_share", "vulnerability")
_BY_UNIT = """with tagged as (
    select unit_key, list_contains(?::varchar[], lower(trim(failure_mode))) is true
        or list_contains(?::varchar[], cause) as is_extreme
    from counted.failures as failures join counted.members on members.member_id = failures.cohort_id
    where members.cohort_id = ?
)
select any_value(exit_age - entry_age)::double as usage, count(is_extreme) as total,
    count(*) filter (is_extreme) as extreme
from counted.units left join tagged using (unit_key) where product = ? group by unit_key order by unit_key"""
_TAGS = """select lower(trim(failure_mode)) as mode, cause, count(*) as failures from counted.failures as failures
join counted.members on members.member_id = failures.cohort_id where members.cohort_id = ? group by all"""


class Records(Link):
    extreme_modes: list[Name] = []
    extreme_causes: list[Annotated[Literal["human", "technical", "unknown"], AnyCase]] = []


class Study(BaseStudy):
    availability: NumberOrLink
    capability: Share
    ideal: Positive = 1.0
    failure_probability: Share | None = None
    extreme_share: Share | None = None
    vulnerability: Share | None = None
    records: Records | None = None
    mission: Positive | None = None
    target: Positive | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        given = self.given(*_CONDITIONS, "records", "mission")
        wanted = ("records", "mission") if self.records else _CONDITIONS
        remedy = "Give failure_probability, extreme_share and vulnerability, or else records and mission."
        for key in (*given, *wanted):
            if (key in given) != (key in wanted):
                raise Refusal(key, f"it does not go with {wanted[0]}" if key in given else "it is missing", remedy)
        if self.records and not (self.records.extreme_modes or self.records.extreme_causes):
            raise Refusal("records", "nothing marks a failure as extreme", "Give extreme_modes or extreme_causes.")
        if self.target and self.target > self.ideal:
            raise Refusal("target", "it is above the ideal, so nothing can reach it", "Give both in one unit.")
        return self


def solve(study: Study, links: Links) -> Answer:
    found = _figures(study, links)
    share, output = found["retained_share"], found["effectiveness"]

    def chance(name: str) -> str:
        return reliability_text(found[name], found[name].mapped(lambda value: 1 - value))

    of_ideal = f", so a mission yields {output.told()} of {typed(study.ideal)}" if study.given("ideal") else ""
    sentences = [f"On average the system delivers {chance('retained_share')} of its ideal output{of_ideal}."]
    available = found["availability"].value
    started = available * study.capability
    losses = {
        "downtime": 1 - available,
        "lack of capability": available - started,
        "failures in expected conditions": started * found["expected_loss"].value,
        "failures in extreme conditions": started * found["extreme_loss"].value,
    }
    sentences.append(f"Its dependability is {chance('dependability')} and its survivability {chance('survivability')}.")
    if share.value < 1:
        sentences.append(f"By the estimates, most is lost to {max(losses, key=losses.__getitem__)}.")
    result = fields_of(found) | {"losses": [{"cause": cause, "share": loss} for cause, loss in losses.items()]}
    if study.target:
        reached = study.target * (1 - 1e-12)
        meets = output.value >= reached
        shown = None if output.lower is None else str(verdict(output.lower, output.upper, reached, goal="at-least"))
        result |= {"target": study.target, "estimate_meets_target": meets, "verdict": shown}
        proof = {None: "typed inputs demonstrate nothing", "undecided": "the bounds leave that open"}
        sentences.append(
            f"The estimate {'meets' if meets else 'misses'} the target of {typed(study.target)}; "
            f"{proof.get(shown, 'the bounds agree')}."
        )
    headings = ("cause", "share of the ideal", *["output"] * (study.ideal != 1))
    rows = [(cause, number(loss), number(loss * study.ideal))[: len(headings)] for cause, loss in losses.items()]
    assumptions = [
        "A mission gives its whole output or none. It meets either expected or extreme conditions.",
        "Availability, capability and failure during the mission are independent.",
    ]
    if study.mission:
        assumptions.append(
            f"One item fails at the fleet's constant rates over a mission of {typed(study.mission, links.unit)}."
        )
    if study.availability.cohort:
        assumptions.append("The availability counts repair time alone, and no waiting or planned work.")
    caveats = ["Records show only the extreme events that caused a failure, so vulnerability cannot be told."]
    table = Listing("Where the output is lost", headings, rows)
    return Answer(sentences, result, [table], [], assumptions, caveats * bool(study.records))


def _figures(study: Study, links: Links) -> dict[str, Figure]:
    def at(availability: float, losses: Losses) -> dict[str, float]:
        own = retained_effectiveness(losses, availability=availability, capability=study.capability, ideal=study.ideal)
        return vars(own) | {"expected_loss": losses.expected, "extreme_loss": losses.extreme}

    available = _availability(study.availability, links)
    if study.records and study.mission:
        losses, split, whole = _recorded_losses(study.records, study.mission, links)
    else:
        losses = Losses.from_conditions(**{name: getattr(study, name) for name in _CONDITIONS})
        split = whole = [losses]
    best = at(available.value, losses)
    found = {name: Figure(value) for name, value in best.items()} | {"availability": available}
    # The availability and the rates may rest on the same failures, so their bounds are taken together.
    ends = [available.value] if available.lower is None else [available.lower, available.upper]
    corners = {"effectiveness": whole, "retained_share": whole, "dependability": split} if links.used else {}
    for name, own in corners.items():
        values = [math.nan if math.isnan(end) else at(end, corner)[name] for end in ends for corner in own]
        found[name] = Figure(best[name], np.min(values), np.max(values))
    for name in ("survivability", "expected_loss", "extreme_loss") if study.records else ():
        values = [at(available.value, corner)[name] for corner in split]
        found[name] = Figure(best[name], min(values), max(values))
    return found


def _availability(given: NumberInput, links: Links) -> Figure:
    if given.cohort is None:
        return Figure(given.value)
    cohort = links.cohort("availability", given.cohort, has_usage=False)
    [row] = links.results("availability", "indicators", "rates", cohort)
    if row["availability"] is None:
        cause = f"{cohort['name']} has no availability, which needs failures with repair times"
        raise Refusal("availability", cause, "Type it.", "no-estimate")
    figures = {name: row[name] for name in ("availability", "availability_lower", "availability_upper")}
    text = f"availability {column(row, 'availability')}, from {counted(row['timed_repairs'], 'timed repair')}"
    links.note("availability", cohort, "indicators", text, row["timed_repairs"], **figures)
    return Figure(*(math.nan if value is None else value for value in figures.values()))


def _recorded_losses(given: Records, mission: float, links: Links) -> tuple[Losses, list[Losses], list[Losses]]:
    """The estimate, the losses at the corners of the two rates' bounds, and those at the bounds of their sum."""
    cohort = links.cohort("records", given.cohort)
    [row] = links.results("records", "indicators", "rates", cohort)
    if not row["exposure"]:
        raise Refusal("records", f"{cohort['name']} has no exposure", "Type the probabilities.", "no-estimate")
    modes = [mode.strip().lower() for mode in given.extreme_modes]
    parameters = [modes, given.extreme_causes, cohort["cohort_id"], cohort["product"]]
    units = links.connection.sql(_BY_UNIT, params=parameters).fetchnumpy()
    rates: dict[str, Figure] = {}
    for name, counts in (("expected", units["total"] - units["extreme"]), ("extreme", units["extreme"])):
        own = estimate_rates(counts, units["usage"] * cohort["quantity"], level=links.level)
        rates[name] = Figure(own.rate[0], own.rate_lower[0], own.rate_upper[0])
    figures = fields_of({f"{name}_rate": rate for name, rate in rates.items()})
    extreme = int(units["extreme"].sum())
    text = f"{extreme:,} of {counted(row['failures'], 'failure')} in extreme conditions"
    links.note("records", cohort, "failures", text, row["failures"], extreme_failures=extreme, **figures)
    _doubt_tags(given, modes, links, cohort["cohort_id"])
    if row["trend"] in ("rising", "falling"):
        links.caveats.append(f"The rate of {cohort['name']} is {row['trend']} with age, so it is only a past average.")

    def losses(expected: float, extreme: float) -> Losses:
        return Losses.from_rates(expected_rate=expected, extreme_rate=extreme, mission=mission)

    first, second = ((rate.lower, rate.upper) for rate in rates.values())
    return (
        losses(rates["expected"].value, rates["extreme"].value),
        [losses(one, other) for one in first for other in second],
        [losses(row[end], 0) for end in ("rate_lower", "rate_upper")],
    )


def _doubt_tags(given: Records, modes: list[str], links: Links, cohort_id: int) -> None:
    tags = links.rows(_TAGS, cohort_id)
    known = sorted({tag["mode"] for tag in tags if tag["mode"]})
    links.caveats.extend(
        f"No failure has the mode {mode!r}. {did_you_mean(mode, known)}".strip() for mode in modes if mode not in known
    )
    blank = sum(
        tag["failures"]
        for tag in tags
        if tag["mode"] not in modes
        and tag["cause"] not in given.extreme_causes
        and ((modes and not tag["mode"]) or (given.extreme_causes and tag["cause"] == "unknown"))
    )
    if blank:
        links.caveats.append(
            f"With no mode or cause to tell by, {counted(blank, 'failure')} went to expected conditions, "
            "so survivability may be overstated."
        )
