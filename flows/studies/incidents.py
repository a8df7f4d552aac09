"""What incidents cost and how often they come, from the failures of a cohort and its parts."""

from collections.abc import Sequence
from datetime import date
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from failflow.flows.studies.answer import Figure, number
from failflow.flows.studies.inputs import TYPED, Amount, Name, Table, bare
from failflow.flows.studies.links import Key, Links
from failflow.flows.studies.refusal import Refusal
from failflow.models.rates import estimate_repair_times, rate_bounds
from failflow.models.uncertainty import Uncertain
from failflow.reports.results import Row
from failflow.wording import counted, listed

_DAYS_A_YEAR = 365.25
_FAILURES = """select failure_date, lower(trim(failure_mode)) as failure_mode, severity, cost::double as cost
from counted.failures where cohort_id in (select member_id from counted.members where cohort_id = ?)
order by failure_date, failure_id"""
_DAYS = """select distinct entry_date, exit_date from counted.units where product = ? order by all"""


class Incidents(Table):
    """A typed number, or a link to the failures that give it."""

    value: Amount | None = Field(default=None, validation_alias=TYPED)
    cohort: Name | None = Field(default=None, alias="from")
    failure_mode: Name | None = None

    @model_validator(mode="after")
    def _has_source(self) -> Self:
        if self.value is None and self.cohort is None:
            raise ValueError('it names no cohort. Give a number, or { from = "product/component" }.')
        return self


NumberOrIncidents = Annotated[Incidents, bare(TYPED)]


def failures_of(links: Links, key: Key, given: Incidents) -> tuple[Row, list[Row]]:
    """The cohort, and its failures by date."""
    cohort = links.cohort(key, given.cohort or "", has_usage=False)
    rows = links.rows(_FAILURES, cohort["cohort_id"])
    mode = given.failure_mode and given.failure_mode.strip().lower()
    if not (found := [row for row in rows if mode in (None, row["failure_mode"])]):
        modes = listed(sorted({row["failure_mode"] for row in rows} - {None}), 10)
        cause = f"{cohort['name']} has no failure" + f" with the mode {given.failure_mode!r}" * bool(mode)
        raise Refusal(key, cause, f"Its modes are {modes}. " * bool(modes) + "Type the figure instead.", "no-estimate")
    return cohort, found


def mean_cost(links: Links, key: Key, cohort: Row, costs: Sequence[float | None]) -> Uncertain[float]:
    known = [cost for cost in costs if cost is not None and cost >= 0]
    # Costs are skewed as repair times are, so the same bounds serve.
    found = estimate_repair_times(known, groups=1, level=links.level)
    mean, lower, upper = (float(values[0]) for values in (found.mean, found.lower, found.upper))
    if found.status[0] != "ok" or not np.isfinite(upper):
        cause = f"its costs give no bounds: {counted(len(known), 'failure')} with a cost"
        raise Refusal(key, cause + f", of mean {number(mean)}" * bool(known), "Type the loss instead.", "no-estimate")
    text = f"mean cost {Figure(mean, lower, upper).told()}, from {counted(len(known), 'failure')}"
    links.note(key, cohort, "failures", text, len(known), cost=mean, cost_lower=lower, cost_upper=upper)
    if len(known) < len(costs):
        links.caveats.append(f"The mean loss leaves out {counted(len(costs) - len(known), 'failure')} with no cost.")
    links.caveats.append("The mean loss rests on recorded costs. It misses a disaster of a size not yet seen.")
    return Uncertain(mean, (lower, upper))


def events_a_year(links: Links, key: Key, given: Incidents, days_each: int) -> Uncertain[float]:
    """One event may damage many units, so failures up to ``days_each`` days after its first belong to it."""
    cohort, failures = failures_of(links, key, given)
    events, first = 0, date.min
    for row in failures:
        if (row["failure_date"] - first).days > days_each:
            events, first = events + 1, row["failure_date"]
    days, reached = 0, date.min
    for row in links.rows(_DAYS, cohort["product"]):
        days += max((row["exit_date"] - max(row["entry_date"], reached)).days, 0)
        reached = max(reached, row["exit_date"])
    if not days:
        raise Refusal(key, f"{cohort['name']} was observed for less than a day", "Type the count.", "no-estimate")
    found = rate_bounds([events], [days / _DAYS_A_YEAR], level=links.level)
    count = Figure(*(float(values[0]) for values in (found.rate, found.rate_lower, found.rate_upper)))
    text = f"{count.told('a year')}, from {counted(events, 'event')} in {counted(days, 'day')}"
    links.note(key, cohort, "failures", text, events, **count.fields("yearly_count"))
    return Uncertain(count.value, (count.lower, count.upper))
