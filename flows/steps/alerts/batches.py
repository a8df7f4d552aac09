"""Bad production months."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from failflow.flows.steps.alerts.alert import BATCH, Alert, Earlier, checks, is_older
from failflow.flows.steps.alerts.fleet import RECENT_DAYS, Fleet
from failflow.flows.steps.alerts.production import read_production
from failflow.flows.steps.alerts.spells import allow_for, day_number, read_spells
from failflow.flows.steps.context import Context
from failflow.models.alerts import Batches, BatchSearch, alert_level, find_bad_batches
from failflow.models.arrays import Floats, Integers

_DESPITE_LEVEL = 0.01


@dataclass(frozen=True)
class Peers:
    """The failures of each unit's share of each cohort, in all and in the last year."""

    observed: Floats
    expected: Floats
    recent_observed: Floats
    recent_expected: Floats

    def goes_on(self, shares: Integers, expected: float) -> bool:
        """Whether the last year had failures, and does not speak for the normal rate against the raised one."""
        ratio = max(self.observed[shares].sum() / max(expected, 1e-9), 1)
        recent = expected * self.recent_expected[shares].sum() / max(self.expected[shares].sum(), 1e-300)
        seen = self.recent_observed[shares].sum()
        return bool(seen > 0 and seen * np.log(ratio) - recent * (ratio - 1) > -1)


def find_batches(
    connection: DuckDBPyConnection,
    context: Context,
    fleet: Fleet,
    season: Floats,
    rises: list[Alert],
    earlier: list[Earlier],
) -> tuple[list[Alert], pl.DataFrame, Peers]:
    """The alerts, the rows of `alert_checks`, and what each unit should show, given its parts' ages and its batch."""
    made = read_production(connection, context, fleet.units)
    month, groups = made["month"].to_numpy()[fleet.unit], len(fleet.cohorts)
    level = alert_level(BATCH, len(fleet.with_items), context.settings.analysis.false_alerts_a_month)
    spells, cutoff = read_spells(connection, context, season), context.as_of - timedelta(RECENT_DAYS)
    search = _search(spells, fleet, month, level, cutoff)
    recent = fleet.count(fleet.failures.filter(pl.col("failure_date") >= cutoff))
    peers = Peers(fleet.count(fleet.failures), search.expected, recent, search.recent_expected)

    alerts, waiting = [], [old for old in earlier if old.kind == BATCH]
    known = {old.cohort_id for old in waiting}
    suspects = known | set(search.batches.group[search.batches.p_value <= level].tolist())
    # A rise meets the later units at younger ages, so that they look worse. A true batch stands out all the same.
    rising = {rise.cohort_id: rise for rise in rises if rise.cohort_id in suspects}
    despite = _search(allow_for(spells, [*rising.values()]), fleet, month, level, cutoff).batches if rising else None
    for cohort in sorted(suspects):
        shares = fleet.shares_of(cohort)
        months = np.unique(month[shares])
        for alert in _runs(search.batches, cohort, months, level, [old for old in waiting if old.cohort_id == cohort]):
            if despite and cohort in rising and not is_older(alert, rising[cohort]):
                overlaps = (despite.group == cohort) & (despite.first <= alert.last) & (despite.last >= alert.first)
                if not (overlaps & (despite.p_value <= (1 if alert.earlier else _DESPITE_LEVEL))).any():
                    rising[cohort].earlier = rising[cohort].earlier or alert.earlier
                    continue
            inside = shares[(month[shares] >= alert.first) & (month[shares] <= alert.last)]
            rows = made[fleet.unit[inside]]
            alert.unit_keys = fleet.units["unit_key"].to_numpy()[fleet.unit[inside]].astype(np.int64)
            alert.attribute, alert.values = rows["attribute"][0], tuple(rows["text"].drop_nulls().unique().sort())
            failed = fleet.failures_of(cohort).filter(pl.col("unit_key").is_in(alert.unit_keys.tolist()))
            alert.month, alert.observed = int(failed["month"].to_numpy().min()), len(failed)
            alert.is_ongoing = peers.goes_on(inside, alert.expected)
            alerts.append(alert)
            # The units of a bad batch are then held against each other.
            for expected in (peers.recent_expected, peers.expected):
                expected[inside] *= alert.observed / max(peers.expected[inside].sum(), 1e-9)

    months_made = fleet.units.select("product", month=made["month"]).filter(pl.col("month") >= 0).unique()
    has_months = fleet.cohorts["product"].is_in(months_made.filter(pl.len().over("product") > 1)["product"].implode())
    failures = np.bincount(fleet.group, peers.observed, groups)
    status = np.select([~has_months.to_numpy(), failures < 3], ["few-months", "few-failures"], "ok")
    return alerts, checks(BATCH, fleet.with_items, status[fleet.with_items], level), peers


def _search(spells: pl.DataFrame, fleet: Fleet, month: Integers, level: float, cutoff: date) -> BatchSearch:
    start, end = spells["start_day"].to_numpy(), spells["end_day"].to_numpy()
    return find_bad_batches(
        spells["age"],
        spells["failed"],
        unit=fleet.share(spells),
        month=month,
        level=level,
        entry_age=spells["entry_age"],
        weight=spells["weight"],
        is_age_known=spells["is_age_known"],
        recent_share=np.clip((end - day_number(cutoff)) / (end - start), 0, 1),
        group=fleet.group,
        groups=len(fleet.cohorts),
    )


def _runs(batches: Batches, cohort: int, months: Integers, level: float, earlier: list[Earlier]) -> list[Alert]:
    """The runs that are sure or already known, with neighbours joined."""

    def touch(first: int, last: int, other: Alert | Earlier) -> bool:
        return not ((months > min(last, other.last)) & (months < max(first, other.first))).any()

    alerts: list[Alert] = []
    for row in np.flatnonzero(batches.group == cohort):
        first, last, p_value = int(batches.first[row]), int(batches.last[row]), batches.p_value[row]
        known = next((old for old in reversed(earlier) if touch(first, last, old)), None)
        if p_value > level and not known:
            continue
        if alerts and touch(first, last, alerts[-1]):
            joined = alerts[-1]
            joined.last, joined.expected = last, joined.expected + batches.expected[row]
            joined.p_value, joined.earlier = min(joined.p_value, p_value), joined.earlier or known
        elif p_value <= level or all(alert.earlier is not known for alert in alerts):
            alerts.append(
                Alert(
                    kind=BATCH,
                    cohort_id=cohort,
                    month=first,
                    first=first,
                    last=last,
                    observed=batches.observed[row],
                    expected=batches.expected[row],
                    p_value=p_value,
                    is_ongoing=True,
                    earlier=None if any(alert.earlier is known for alert in alerts) else known,
                )
            )
    return alerts
