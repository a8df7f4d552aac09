"""Count a graph's transitions from repeated inspections, and from the fires that followed them."""

from collections import Counter, defaultdict
from datetime import date, timedelta

from failflow.flows.studies.inputs import DAYS_IN
from failflow.flows.studies.kinds.fire_risk._fleet import audits_by_part, classifier_of
from failflow.flows.studies.kinds.fire_risk._schema import FIRE, SOUND, Inspections, Study, Transition, folded
from failflow.flows.studies.links import Links
from failflow.flows.studies.refusal import Refusal
from failflow.reports.results import Row
from failflow.wording import counted

_KEY = "inspections.fire_mode"
_LEEWAY = 0.2  # Of a period, by which the next inspection may come early or late.
_MOST_LOST = 0.2
_FIRES = """select unit_id, list(failure_date order by failure_date) as days
from counted.failures join counted.units using (unit_key)
where cohort_id in (select member_id from counted.members where cohort_id = ?) and lower(trim(failure_mode)) = ?
group by unit_id"""


def with_counted_transitions(study: Study, links: Links) -> Study:
    if (given := study.inspections) is None or given.fire_mode is None:
        return study
    if study.usage_unit not in DAYS_IN:
        raise Refusal("usage_unit", "counted transitions need a period of time", f"Give one of {', '.join(DAYS_IN)}.")
    cohort = links.cohort("inspections", given.cohort, has_usage=False)
    period = timedelta(min(study.period * DAYS_IN[study.usage_unit], 100_000))
    fires = {row["unit_id"]: row["days"] for row in links.rows(_FIRES, cohort["cohort_id"], folded(given.fire_mode))}
    if not fires:
        links.caveats.append(f"No failure of {cohort['name']} has the mode {given.fire_mode!r}. Check its spelling.")
    units = links.rows("select unit_id, exit_date from counted.units where product = ?", cohort["product"])
    ends = {row["unit_id"]: row["exit_date"] for row in units}
    steps: Counter[tuple[str, str | None]] = Counter()
    for unit, states in _states_by_day(study, given, links, cohort, ends).items():
        days = sorted(states)
        for day, following in zip(days, [*days[1:], None], strict=True):
            is_on_time = following is not None and abs(following - day - period) <= _LEEWAY * period
            until = min(following or date.max, day + period * (1 + _LEEWAY if is_on_time else 1))
            if (source := states[day]) is None:
                continue
            if any(day < fire <= until for fire in fires.get(unit, ())):
                steps[source, FIRE] += 1
            elif following or ends[unit] - day > period * (1 + _LEEWAY):
                steps[source, states[following] if following and is_on_time else None] += 1
    return study.model_copy(update={"transitions": _checked(study, links, cohort, steps)})


def _states_by_day(
    study: Study, given: Inspections, links: Links, cohort: Row, units: dict[str, date]
) -> dict[str, dict[date, str | None]]:
    """A unit's place on each day of inspection: that of the first state listed. None if a code is unknown."""
    found: dict[str, dict[date, dict[tuple[str, ...], set[str]]]] = defaultdict(lambda: defaultdict(dict))
    for part, rows in audits_by_part(links, given, cohort, units).items():
        for row in rows:
            found[row["unit_id"]][row["day"]].setdefault(part, set()).update(map(folded, row["codes"]))
    classifier, places = classifier_of(study), defaultdict[str, dict[date, str | None]](dict)
    for unit, days in found.items():
        last: dict[tuple[str, ...], set[str]] = {}
        for day in sorted(days):
            last |= days[day]
            codes = set[str]().union(*last.values()) - {folded(given.no_defect)}
            names = {classifier[code].name for code in codes & classifier.keys()}
            listed = (state.graph_state for state in study.states if state.name in names and state.graph_state)
            places[unit][day] = next(listed, SOUND) if codes <= classifier.keys() else None
    return places


def _checked(study: Study, links: Links, cohort: Row, steps: Counter[tuple[str, str | None]]) -> list[Transition]:
    lost = sum(count for (_, target), count in steps.items() if target is None)
    story = f"{lost:,} of {counted(steps.total(), 'inspection')} had no fire and no readable inspection a period later"
    if lost > _MOST_LOST * steps.total():
        raise Refusal(_KEY, story, "Set period to their usual interval, or type the transitions.", "no-estimate")
    if lost:
        links.caveats.append(f"{story}. They are left out, which raises the probabilities of a fire.")
    rows = [
        Transition(source=source, target=target, count=steps[source, target])
        for source in study.graph_states
        for target in (*study.graph_states, FIRE)
    ]
    for state in study.graph_states:
        if not any(row.count for row in rows if row.source == state):
            cause = f"no transition was seen from {state!r}"
            raise Refusal(_KEY, cause, "Merge that state with another.", "no-estimate")
    total, fires = steps.total() - lost, sum(steps[state, FIRE] for state in study.graph_states)
    counts = {f"{row.source} > {row.target}": row.count for row in rows}
    text = f"{counted(total, 'transition')} between inspections, {fires:,} of them to a fire"
    links.note(_KEY, cohort, "repairs", text, total, counts=counts)
    return rows
