"""The units and what is open on each: as typed, or from the warehouse's inspections."""

from collections.abc import Collection
from dataclasses import dataclass, field

from failflow.errors import did_you_mean
from failflow.flows.steps.parts import read_in_service
from failflow.flows.studies.kinds.fire_risk._schema import Inspections, State, Study, folded
from failflow.flows.studies.links import Links
from failflow.flows.studies.refusal import Refusal
from failflow.reports.results import Row
from failflow.wording import counted, listed

_INSPECTIONS = """select unit_id, started_at::date as day, component, position, description, repairs.attributes
from counted.repairs join counted.units using (unit_id)
where action = 'inspect' and product = $1 and ($2 = 'unit' or component in (
    select component from counted.members join counted.cohorts on cohorts.cohort_id = member_id
    where members.cohort_id = $3
)) order by day, row_id"""


@dataclass
class Audited:
    """A finding that is repeated counts once."""

    name: str
    inspected: bool
    series: str | None
    depot: str | None
    states: dict[str, State] = field(default_factory=dict)
    unclassified: dict[str, str] = field(default_factory=dict)  # By the folded code.

    @property
    def is_complete(self) -> bool:
        return self.inspected and not self.unclassified


def fleet_of(study: Study, links: Links) -> list[Audited]:
    if study.inspections:
        units, findings = _recorded(links, study.inspections)
    else:
        units, day = {unit.name: Audited(**unit.model_dump()) for unit in study.units or ()}, study.report_date or ""
        findings = [
            (one.unit, one.code) for one in study.findings or () if (one.found or day) <= day <= (one.closed or day)
        ]
    classifier = classifier_of(study)
    for unit, code in findings:
        if state := classifier.get(folded(code)):
            units[unit].states[state.name] = state
        else:
            units[unit].unclassified.setdefault(folded(code), code)
    return list(units.values())


def classifier_of(study: Study) -> dict[str, State]:
    """By the folded code."""
    return {folded(code): state for state in study.states for code in (state.name, *(state.codes or ()))}


def _recorded(links: Links, given: Inspections) -> tuple[dict[str, Audited], list[tuple[str, str]]]:
    cohort = links.cohort("inspections", given.cohort, has_usage=False)
    running = set(read_in_service(links.connection)["unit_id"])
    units = {}
    for row in links.rows(
        "select unit_id, attributes from counted.units where product = ? order by 1", cohort["product"]
    ):
        if row["unit_id"] in running:
            own = _columns(row)
            units[row["unit_id"]] = Audited(row["unit_id"], False, own.get("series"), own.get("depot"))
    by_part = audits_by_part(links, given, cohort, units).values()
    last, findings = [row for own in by_part for row in own if row["day"] == own[-1]["day"]], []
    for row in last:
        units[row["unit_id"]].inspected |= str(row["day"]) >= (given.since or "")
        findings += [(row["unit_id"], code) for code in row["codes"] if folded(code) != folded(given.no_defect)]
    days, seen = [row["day"] for row in last], len({row["unit_id"] for row in last})
    text = f"the last inspections of {counted(seen, 'unit')}, from {min(days)} to {max(days)}"
    links.note("inspections", cohort, "repairs", text, seen, findings=len(findings))
    return units, findings


def audits_by_part(
    links: Links, given: Inspections, cohort: Row, units: Collection[str]
) -> dict[tuple[str, ...], list[Row]]:
    """An inspection with no code may have had another purpose, and one of a part says nothing of other parts."""
    rows = links.rows(_INSPECTIONS, cohort["product"], cohort["component"], cohort["cohort_id"])
    if not (rows := [row for row in rows if row["unit_id"] in units]):
        cause = f"no unit of {cohort['name']} that is still observed has an inspection"
        raise Refusal("inspections", cause, "Load them as repairs with the action inspect.", "no-estimate")
    column, by_part = _column(given.code_column), dict[tuple[str, ...], list[Row]]()
    for row in rows:
        if codes := [code.strip() for code in _columns(row).get(column, "").split(";") if code.strip()]:
            by_part.setdefault((row["unit_id"], row["component"], row["position"]), []).append(row | {"codes": codes})
    if not by_part:
        columns = sorted({name for row in rows for name in _columns(row)})
        remedy = f"{did_you_mean(column, columns)}Columns with values: {listed(columns, 10) or 'none'}."
        raise Refusal("inspections.code_column", f"no inspection has a {given.code_column!r}", remedy, "no-estimate")
    return by_part


def _column(name: str) -> str:
    return folded(name.replace("_", " ")).replace(" ", "_")


def _columns(row: Row) -> dict[str, str]:
    values = row["attributes"] | {"description": row.get("description")}
    return {_column(name): value for name, value in values.items() if value}
