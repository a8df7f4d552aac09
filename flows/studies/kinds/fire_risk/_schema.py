"""The keys of a fire audit, and the mistakes in them that show without solving it."""

from datetime import datetime
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from failflow.flows.studies.incidents import NumberOrIncidents
from failflow.flows.studies.inputs import BaseStudy, Count, Level, Link, Name, Positive, Share, Table, Whole
from failflow.flows.studies.names import Label, Labels, require_distinct, require_known
from failflow.flows.studies.refusal import Refusal

SOUND, FIRE = "sound", "fire"


def _day(value: object) -> str:
    text = str(value)
    try:
        return datetime.fromisoformat(text if "-" in text else "").date().isoformat()
    except ValueError:
        raise ValueError(f"{text[:80]!r} is no date. Write it as 2024-01-31.") from None


Day = Annotated[str, BeforeValidator(_day)]  # Text in this form sorts as its dates do.


def folded(code: str) -> str:
    return " ".join(code.casefold().split())


class State(Table):
    name: Label
    category: Annotated[Count, Field(le=3)]
    codes: Labels | None = None
    probability: Share | None = None
    graph_state: Label | None = None


class Unit(Table):
    name: Label
    inspected: bool
    series: Label | None = None
    depot: Label | None = None


class Finding(Table):
    unit: Label
    code: Label
    found: Day | None = None
    closed: Day | None = None


class Transition(Table):
    source: Label
    target: Label
    probability: Share | None = None
    count: Whole | None = None


class Inspections(Link):
    code_column: Name
    no_defect: Label
    since: Day | None = None
    fire_mode: Name | None = None


class Study(BaseStudy):
    period: Positive
    horizon: Positive
    loss: NumberOrIncidents
    limited_from: Positive
    stopped_from: Positive
    report_date: Day | None = None
    states: Annotated[list[State], Field(min_length=1)]
    units: Annotated[list[Unit], Field(min_length=1)] | None = None
    findings: list[Finding] | None = None
    inspections: Inspections | None = None
    transitions: Annotated[list[Transition], Field(min_length=1)] | None = None
    level: Level | None = None

    @property
    def has_counts(self) -> bool:
        return any(row.count is not None for row in self.transitions or ())

    @property
    def graph_states(self) -> list[str]:
        """All but fire."""
        if self.transitions is None:
            return list(dict.fromkeys([SOUND, *(state.graph_state for state in self.states if state.graph_state)]))
        return list(dict.fromkeys(row.source for row in self.transitions or ()))

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.level and not self.has_counts:
            raise Refusal("level", "it serves only transitions that are counted", "Remove it.")
        self._check_graph()
        self._check_states()
        self._check_fleet()
        return self

    def _check_graph(self) -> None:
        if self.transitions is None:
            return
        known = dict.fromkeys([*self.graph_states, FIRE])
        sums = dict.fromkeys(self.graph_states, 0.0)
        for row, one in enumerate(self.transitions):
            if one.given("probability", "count") != ["count" if self.has_counts else "probability"]:
                remedy = "Give every row a probability, or every row a count."
                raise Refusal(("transitions", row), "it needs one figure, of the same sort as the others", remedy)
            if one.source == FIRE:
                raise Refusal(("transitions", row, "source"), "a fire ends the graph", "Remove this row.")
            require_known(("transitions", row, "target"), [one.target], known, "the sources of transitions")
            sums[one.source] += one.probability or one.count or 0
        require_distinct("transitions", "target", (f"{one.source} → {one.target}" for one in self.transitions))
        if SOUND not in sums:
            raise Refusal(
                "transitions", f"none leaves {SOUND!r}", "Give that name to the state of a unit with no finding."
            )
        for name, total in sums.items():
            if self.has_counts and not total:
                raise Refusal("transitions", f"none was seen from {name!r}", "Merge that state with another.")
            if not self.has_counts and abs(total - 1) > 1e-9:
                cause = f"the probabilities from {name!r} sum to {total:.10g}"
                raise Refusal("transitions", cause, "Let them sum to 1, that of staying included.")

    def _check_states(self) -> None:
        require_distinct("states", "name", (state.name for state in self.states))
        has_graph = self.transitions or (self.inspections and self.inspections.fire_mode)
        needed, other = ("graph_state", "probability") if has_graph else ("probability", "graph_state")
        owners: dict[str, str] = {}
        nodes = self.graph_states
        for row, state in enumerate(self.states):
            for code in (state.name, *(state.codes or ())):
                if (owner := owners.setdefault(folded(code), state.name)) != state.name:
                    raise Refusal(("states", row), f"{code!r} stands for {owner!r} too", "Give each code one state.")
            if state.given(other):
                cause = f"it does not go with{'' if has_graph else 'out'} transitions"
                raise Refusal(("states", row, other), cause, "Use either experts' probabilities or a graph.")
            if state.category == 1 and not state.given(needed):
                raise Refusal(("states", row), f"a state of category 1 needs its {needed}", "Add it.")
            if state.category > 1 and state.given("probability"):
                cause = "only a state of category 1 causes a fire by itself"
                raise Refusal(("states", row, "probability"), cause, "Remove it, or set category = 1.")
            if state.graph_state:
                require_known(("states", row, "graph_state"), [state.graph_state], nodes, "the sources of transitions")

    def _check_fleet(self) -> None:
        if self.given("units", "findings", "inspections") not in (["units", "findings"], ["inspections"]):
            raise Refusal("units", "the study needs units and findings, or else inspections", "Give one or the other.")
        if self.inspections and self.report_date:
            raise Refusal("report_date", "linked inspections run to the end of the last run", "Remove it.")
        if self.inspections and self.inspections.fire_mode:
            if self.transitions:
                raise Refusal("transitions", "with fire_mode they are counted from the inspections", "Remove one.")
            if FIRE in self.graph_states:
                raise Refusal("states", f"{FIRE!r} is no graph_state of a finding", "Give it another name.")
        if self.inspections:
            codes = (code for state in self.states for code in (state.name, *(state.codes or ())))
            if folded(self.inspections.no_defect) in map(folded, codes):
                raise Refusal("inspections.no_defect", "it stands for a state too", "Give it a code of its own.")
        names = [unit.name for unit in self.units or ()]
        require_distinct("units", "name", names)
        known = set(names)
        for row, finding in enumerate(self.findings or ()):
            require_known(("findings", row, "unit"), [finding.unit], known, "units")
            if finding.given("found", "closed") and not self.report_date:
                raise Refusal("report_date", "findings with dates need it", "Add the day for which the audit stands.")
            if finding.found and finding.closed and finding.closed < finding.found:
                raise Refusal(("findings", row, "closed"), "it lies before found", "Correct the dates.")
