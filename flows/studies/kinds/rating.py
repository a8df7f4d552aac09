"""Green, yellow or red for each member by its worst indicator, and whether a group passes."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from failflow.errors import did_you_mean
from failflow.flows.studies.answer import Answer, Figure, Listing, typed
from failflow.flows.studies.inputs import BaseStudy, Name, Number, Table
from failflow.flows.studies.links import Links
from failflow.flows.studies.refusal import Refusal, within
from failflow.models.rating import Bands, Grade, Rating, group_verdict, rate_state
from failflow.wording import counted, listed

SUBJECT = "Limits"
QUESTION = "Is each member of a group green, yellow or red, and which indicator decides?"
_THRESHOLDS = ("red_below", "yellow_below", "yellow_above", "red_above")
_MOST_GRADES = 200_000
_WIDEST_TABLE = 6


def _number_or_colour(value: object) -> object:
    if isinstance(value, str) and value.strip().lower() in ("green", "yellow", "red"):
        return value.strip().lower()
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) <= 1e30:
        raise ValueError("it is no value to grade. Give a number, green, yellow or red; leave a missing value out.")
    return value


class Indicator(Table):
    name: Name
    red_below: Number | None = None
    yellow_below: Number | None = None
    yellow_above: Number | None = None
    red_above: Number | None = None
    figure: Literal["mtbf", "rate", "mttr_hours", "availability"] | None = None


class Member(Table):
    name: Name
    group: Name | None = None
    trainee: bool = False
    values: dict[str, Annotated[float | Literal["green", "yellow", "red"], BeforeValidator(_number_or_colour)]] = {}
    cohort: Name | None = Field(default=None, alias="from")


class Study(BaseStudy):
    indicators: Annotated[list[Indicator], Field(min_length=1, max_length=500)]
    members: Annotated[list[Member], Field(min_length=1)]

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if len(self.indicators) * len(self.members) > _MOST_GRADES:
            raise Refusal("members", f"members times indicators exceeds {_MOST_GRADES:,}", "Split the study.")
        names = [one.name for one in self.indicators]
        for index, name in enumerate(names):
            if name in names[:index]:
                raise Refusal(("indicators", index, "name"), "another indicator has this name", "Rename one.")
        seen = set()
        for index, one in enumerate(self.members):
            if (one.group, one.name) in seen:
                raise Refusal(("members", index, "name"), "another member of its group has this name", "Rename one.")
            seen.add((one.group, one.name))
            if (one.group is None) != (self.members[0].group is None):
                raise Refusal(("members", index, "group"), "only some members have a group", "Give all one, or none.")
            if one.cohort and not any(own.figure for own in self.indicators):
                raise Refusal(("members", index, "from"), "no indicator reads from it", "Give an indicator a figure.")
            for name in sorted(one.values.keys() - set(names)):
                remedy = f"{did_you_mean(name, names)}The indicators are {listed(names, 20)}."
                raise Refusal(("members", index, "values", name), f"{name!r} is no indicator", remedy)
        return self


def solve(study: Study, links: Links) -> Answer:
    bands: dict[str, Bands] = {}
    for index, one in enumerate(study.indicators):
        if one.given(*_THRESHOLDS, "figure"):
            with within("indicators", index, keys={"bands": "figure"}):
                bands[one.name] = Bands(*(getattr(one, name) for name in _THRESHOLDS))
    members, rows, names = [], [], [one.name for one in study.indicators]
    groups: dict[str | None, list[tuple[str, Rating]]] = {}
    for index, member in enumerate(study.members):
        graded = {one.name: _grade(study, index, one, bands.get(one.name), links) for one in study.indicators}
        rating = rate_state({name: grade for name, (grade, _) in graded.items()})
        groups.setdefault(member.group, []).extend([(member.name, rating)] * (not member.trainee))
        members.append(
            {"name": member.name, "group": member.group, "trainee": member.trainee, **vars(rating)}
            | {"indicators": [{"name": name, **vars(grade)} for name, (grade, _) in graded.items()]}
        )
        label = ", ".join(filter(None, (member.group, member.name))) + " (trainee)" * member.trainee
        cells = [f"{_colour(grade)}: {text}" if text else _colour(grade) for grade, text in graded.values()]
        rows.append((label, _colour(rating), listed(list(rating.deciding)), *cells * (len(names) <= _WIDEST_TABLE)))
    judged = [_judge(name, counting) for name, counting in groups.items()]
    whole = _judge(None, [pair for counting in groups.values() for pair in counting])
    tables = [Listing("Members", ("member", "colour", "decided by", *names * (len(names) <= _WIDEST_TABLE)), rows)]
    if len(judged) == 1:
        sentences = [f"The group {_told(judged[0])}."]
    else:
        passed = sum(group["verdict"] == "met" for group in judged)
        others = [f"{group['name']} {_told(group)}." for group in judged if group["verdict"] != "met"]
        sentences = [f"Of {len(judged):,} groups, {passed:,} {'passes' if passed == 1 else 'pass'}.", *others[:5]]
        tables.append(Listing("Groups", ("group", "verdict"), [(group["name"], _told(group)) for group in judged]))
    colours = [member["colour"] for member in members]
    tally = [f"{colours.count(own):,} {own or 'unknown'}" for own in ("green", "yellow", "red", None) if own in colours]
    sentences.append(f"{counted(len(members), 'member')}: {', '.join(tally)}.")
    assumptions = [
        "A member takes its worst colour. A group passes when no member but a trainee is red.",
        "A value on a threshold takes the better colour. A missing value could have any.",
    ]
    result = {key: whole[key] for key in ("verdict", "estimates_pass")} | {"groups": judged, "members": members}
    caveats = ["The thresholds are the study's own. A colour is a screening rule, and no probability of failure."]
    return Answer(sentences, result, tables, [], assumptions, caveats)


def _grade(study: Study, index: int, indicator: Indicator, bands: Bands | None, links: Links) -> tuple[Grade, str]:
    member = study.members[index]
    value, key = member.values.get(indicator.name), ("members", index, "values", indicator.name)
    if member.cohort and indicator.figure and bands:
        if value is not None:
            raise Refusal(key, "the warehouse gives this value", "Remove it, or from.")
        return _stored(links, ("members", index, "from"), member.cohort, indicator.figure, bands)
    if value is None or isinstance(value, str):
        return Grade.of(value) if value else Grade(), ""
    if bands is None:
        raise Refusal(
            key, f"{indicator.name!r} has no threshold to grade a number by", "Give it one, or type a colour."
        )
    return bands.grade(value), typed(value)


def _stored(links: Links, key: tuple[str, int, str], name: str, figure: str, bands: Bands) -> tuple[Grade, str]:
    cohort = links.cohort(key, name, has_usage=figure in ("mtbf", "rate"))
    [row] = links.results(key, "indicators", "rates", cohort)
    figures = {f"{figure}{end}": row[f"{figure}{end}"] for end in ("", "_lower", "_upper")}
    # An empty bound leaves the figure's whole range open on that side.
    widest = math.nan, 0.0, 1.0 if figure == "availability" else math.inf
    value, lower, upper = (end if own is None else own for own, end in zip(figures.values(), widest, strict=True))
    text = Figure(value, lower, upper).told() if not math.isnan(value) else ""
    if math.isnan(value) and lower:
        text = f"at least {Figure(lower).told(digits=3)}"
    links.note(key, cohort, "indicators", f"{figure} {text or 'is missing'}", row["failures"], **figures)
    return bands.grade(value, (lower, upper)) if text else Grade(), text


def _judge(name: str | None, counting: list[tuple[str, Rating]]) -> dict[str, Any]:
    if not counting:
        raise Refusal("members", f"{name or 'the group'} has no member but trainees", "Add one who is no trainee.")
    verdict, colours = group_verdict([own for _, own in counting]), [own.colour for _, own in counting]
    blamed = [
        f"{member} ({listed(list(own.deciding), 3)})" if own.colour in ("red", None) else member
        for member, own in counting
        if (own.best if verdict == "not-met" else own.worst) == "red"
    ]
    passes = False if "red" in colours else None if None in colours else True
    return {"name": name, "verdict": verdict, "estimates_pass": passes, "because": blamed}


def _told(group: dict[str, Any]) -> str:
    blamed = listed(group["because"])
    if group["verdict"] != "undecided":
        return f"fails, with red for {blamed}" if blamed else "passes"
    if group["estimates_pass"] is None:
        return f"cannot be judged, because values are missing and red is not ruled out for {blamed}"
    if group["estimates_pass"]:
        return f"passes by the estimates, but the bounds do not rule out red for {blamed}"
    return f"fails by the estimates, but the bounds leave red open for {blamed}"


def _colour(grade: Grade) -> str:
    if grade == Grade():
        return "missing"
    return (grade.colour or "unknown") + f" ({grade.best} to {grade.worst})" * (grade.best != grade.worst)
