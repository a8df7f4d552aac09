"""A chain's tables and curves."""

import numpy as np

from failflow.flows.studies.answer import Curve, Listing, number
from failflow.flows.studies.kinds.markov._cases import Case
from failflow.flows.studies.kinds.markov._figures import Found
from failflow.flows.studies.kinds.markov._schema import AS_GIVEN, Study
from failflow.flows.studies.kinds.markov._sentences import chance, comes_to_rest
from failflow.models.arrays import Floats

_MOST_STATES_DRAWN = 8


def tables_of(study: Study, cases: list[Case], found: list[Found], times: Floats, unit: str) -> list[Listing]:
    tables = _side_by_side(cases, found, unit) if study.variants else []
    if study.ends:
        tables += [_entries(study, cases, found), _before_absorption(study, cases[0], found[0], unit)]
    if len(times):
        tables.append(_over_time(study, found[0], times, unit))
    if not all(map(comes_to_rest, cases, found)):
        rows = [(name, *(chance(own["long_run_share"][at]) for own in found)) for name, at in study.states.items()]
        headings = _labels(cases) if study.variants else ["share"]
        tables.append(Listing("Share of each state in the long run", ("state", *headings), rows))
    return [table for table in tables if table.rows]


def _labels(cases: list[Case]) -> list[str]:
    """Curves hold no text of the user's, so they call a variant by its number."""
    return [AS_GIVEN, *(f"{index}. {case.name}" for index, case in enumerate(cases[1:], 1))]


def _side_by_side(cases: list[Case], found: list[Found], unit: str) -> list[Listing]:
    means = {"mean_steps": "mean steps", "mean_time": f"mean {unit or 'time'}"}
    absorbed, down = means | {"absorbed_by_horizon": "absorbed by horizon"}, {"down_share_to_horizon": "within horizon"}
    if any(own["never_absorbed"].value for own in found if "never_absorbed" in own):
        absorbed["never_absorbed"] = "never absorbed"
    if not all(map(comes_to_rest, cases, found)) or "down_share_to_horizon" not in found[0]:
        down["down_share"] = "long run"
    tables = []
    for title, headings in (("Absorption, by variant", absorbed), ("Share down, by variant", down)):
        if shown := {key: heading for key, heading in headings.items() if key in found[0]}:
            rows = [
                (label, *(own[key].told(digits=5) if key in means else chance(own[key]) for key in shown))
                for label, own in zip(_labels(cases), found, strict=True)
            ]
            tables.append(Listing(title, ("variant", *shown.values()), rows))
    return tables


def _entries(study: Study, cases: list[Case], found: list[Found]) -> Listing:
    names, first = list(study.states), 0 if study.variants else 1
    rows = [
        (label, names[case.source[arc]], names[case.target[arc]], chance(own["entry"][at]))[first:]
        for label, case, own in zip(_labels(cases), cases, found, strict=True)
        for at, arc in enumerate(case.entries)
    ]
    return Listing("Entry by each arc", ("variant", "from", "into", "probability")[first:], rows)


def _before_absorption(study: Study, case: Case, given: Found, unit: str) -> Listing:
    headings = {"visits": "mean visits", "time_spent": f"mean {unit or 'time'}"}
    shown = {key: heading for key, heading in headings.items() if key in given}
    rows = [
        (name, *(given[key][at].told() for key in shown))
        for name, at in study.states.items()
        if not case.is_absorbing[at]
    ]
    return Listing("Before absorption" + f", {AS_GIVEN}" * bool(study.variants), ("state", *shown.values()), rows)


def _over_time(study: Study, given: Found, times: Floats, unit: str) -> Listing:
    # A range takes the room of two more columns.
    count = 5 if given["probability"].lower is None else 2
    columns = np.unique(np.ceil(np.arange(1, count + 1) * (len(times) - 1) / count).astype(int))
    rows = [
        (f"{at + 1}. {name}", *(chance(given["probability"][column, at]) for column in columns))
        for name, at in study.states.items()
    ]
    headings = [
        f"step {number(time, 6)}" if study.is_discrete else f"at {number(time, 6)} {unit}".strip()
        for time in times[columns]
    ]
    return Listing("Probability of each state" + f", {AS_GIVEN}" * bool(study.variants), ("state", *headings), rows)


def curves_of(study: Study, found: list[Found], times: Floats, unit: str) -> list[Curve]:
    """Two lines to a chart, as the report tells no more apart."""
    if not len(times):
        return []
    axis = "steps" if study.is_discrete else f"time, {unit}" if unit else "time"
    given, curves = found[0], []
    for key, title in (("absorbed", "Probability of absorption so far"), ("down", "Probability of being down")):
        if key in given:
            others = [{f"variant {index}": own[key]} for index, own in enumerate(found[1:], 1)]
            pairs = [{AS_GIVEN: given[key]} | other for other in others] or [{key: given[key]}]
            curves += [Curve(title, axis, "probability", times, lines) for lines in pairs]
    if curves:
        return curves
    states = [(f"state {at + 1}", given["probability"][:, at]) for at in study.states.values()][:_MOST_STATES_DRAWN]
    return [
        Curve("Probability of each state", axis, "probability", times, dict(states[first : first + 2]))
        for first in range(0, len(states), 2)
    ]
