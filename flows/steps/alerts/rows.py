"""Alerts as rows, with their sentences and queries."""

import hashlib
from datetime import date, timedelta
from typing import Any

import polars as pl

from failflow.flows.steps.alerts.alert import BATCH, RISE, TARGET, UNIT, Alert, first_day
from failflow.flows.steps.alerts.fleet import Fleet
from failflow.flows.steps.context import Context
from failflow.warehouse.connection import quoted
from failflow.wording import counted, listed

_MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
_ALSO = {
    BATCH: "the failures of some production months",
    RISE: "a rise in the rate",
    TARGET: "a forecast that misses an MTBF target",
    UNIT: "a unit that stands out",
}


def alert_rows(alerts: list[Alert], fleet: Fleet, context: Context) -> pl.DataFrame:
    """New alerts first, then those that go on, each by its excess of failures."""
    rows = pl.DataFrame([_row(alert, fleet, context) for alert in alerts], infer_schema_length=None)
    return rows.sort(
        ~pl.col("is_new"), ~pl.col("is_ongoing"), pl.col("expected") - pl.col("observed"), pl.col("alert_id")
    )


def _row(alert: Alert, fleet: Fleet, context: Context) -> dict[str, Any]:
    product, component = fleet.cohorts.select("product", "component").row(alert.cohort_id)
    subject = (alert.kind, product, component, alert.unit_id, alert.first, str(context.as_of))
    describe = {RISE: _rise, BATCH: _batch, UNIT: _unit, TARGET: _target}[alert.kind]
    finding, place, condition = describe(alert, f"{product}/{component}", fleet, context)
    if alert.explains:
        finding += f"; this also explains {' and '.join(_ALSO[kind] for kind in sorted(alert.explains))}"

    conditions = [f"product = {quoted(product)}", condition]
    if alert.kind != UNIT:
        conditions.insert(1, f"component = {quoted(component)}")
    view, order = ("forecasts", "month") if alert.kind == TARGET else ("failures", "failure_date")
    span = (first_day(alert.first), first_day(alert.last))
    months, made = (span if alert.kind in kinds else (None, None) for kinds in ((RISE, TARGET), (BATCH,)))
    old = alert.earlier
    return {
        "cohort_id": alert.cohort_id,
        "month": first_day(old.month if old else alert.month),
        "kind": alert.kind,
        "message": f"{finding}. {_sureness(alert)}; see {place} in the view `{view}`.",
        "alert_id": old.alert_id if old else hashlib.sha256(repr(subject).encode()).hexdigest()[:12],
        "is_new": old is None,
        "is_ongoing": alert.is_ongoing,
        "first_raised": old.first_raised if old else context.as_of,
        "observed": float(alert.observed),
        "expected": float(alert.expected),
        "ratio": float(alert.ratio),
        "p_value": float(alert.p_value),
        "from_month": months[0],
        "to_month": months[1],
        "production_month": made[0],
        "last_production_month": made[1],
        "production_basis": (alert.attribute or "in_service_date") if alert.kind == BATCH else None,
        "units": len(alert.unit_keys) if alert.kind == BATCH else None,
        "unit_id": alert.unit_id,
        "components": len(alert.cohort_ids) or None,
        "explains": ", ".join(sorted(alert.explains)),
        "query": f"select * from {view} where {' and '.join(filter(None, conditions))} order by {order}",
    }


# Each of the next four gives the first sentence, the rows in words, and their condition in SQL.


def _rise(alert: Alert, name: str, fleet: Fleet, context: Context) -> tuple[str, str, str]:
    first, last = first_day(alert.first), min(_last_day(alert.last), context.as_of - timedelta(1))
    baseline = "age and season explain" if alert.are_ages_known else "earlier months and the season explain"
    notes = ("" if alert.are_ages_known else " (the parts' ages are unknown)", _over(alert))
    return (
        f"{name} had {_failures(alert)} {_span(alert)}, where {baseline} {_against(alert)}{''.join(notes)}",
        f"its rows from {first} to {last}",
        f"failure_date between date '{first}' and date '{last}'",
    )


def _batch(alert: Alert, name: str, fleet: Fleet, context: Context) -> tuple[str, str, str]:
    if alert.attribute:
        which = f"made {_span(alert)} (by {alert.attribute})"
        units = f"attributes[{quoted(alert.attribute)}] in ({', '.join(map(quoted, alert.values))})"
    else:
        which = f"that entered service {_span(alert)}"
        units = f"in_service_date between date '{first_day(alert.first)}' and date '{_last_day(alert.last)}'"
    return (
        f"{name} had {_failures(alert)} in the {counted(len(alert.unit_keys), 'unit')} {which}, "
        f"where the other units at equal ages imply {_against(alert)}{_over(alert)}",
        "the rows of these units",
        f"unit_id in (select unit_id from units where {units})",
    )


def _unit(alert: Alert, name: str, fleet: Fleet, context: Context) -> tuple[str, str, str]:
    product = fleet.cohorts["product"][alert.cohort_id]
    components = fleet.cohorts["component"].gather(list(alert.cohort_ids)).to_list()
    condition = f"unit_id = {quoted(alert.unit_id or '')}"
    if alert.is_whole_unit:
        parts = f" across its components, with the greatest excess in {components[0]}"
    else:
        parts = "" if components == ["unit"] else f" of {listed(components)}"
        condition += f" and component in ({', '.join(map(quoted, components))})"
    return (
        f"Unit {alert.unit_id} of {product} had {_failures(alert)}{parts}, "
        f"where its peers at equal ages imply {_against(alert)}{_over(alert)}",
        "its rows",
        condition,
    )


def _target(alert: Alert, name: str, fleet: Fleet, context: Context) -> tuple[str, str, str]:
    target = f"{_figure(fleet.cohorts['target_mtbf'][alert.cohort_id])} {context.settings.fleet.usage_unit}"
    return (
        f"{name} is forecast to have {_figure(alert.observed)} failures {_span(alert)}, where its MTBF target of "
        f"{target} allows {_figure(alert.expected)}{' at this time of year' if alert.is_for_season else ''}"
        f"{'' if alert.is_ongoing else ', so it is no longer at risk'}",
        "its rows",
        "",
    )


def _sureness(alert: Alert) -> str:
    if alert.p_value > 0.1:
        return "Chance could explain this"
    odds = (
        "less than once in a million"
        if alert.p_value < 1e-6
        else f"about once in {float(f'{1 / alert.p_value:.1g}'):,.0f}"
    )
    return {
        RISE: f"Chance alone gives such a rise {odds} months",
        BATCH: f"Chance alone gives such a batch {odds} cohorts",
        UNIT: f"The ordinary spread between units gives such a unit {odds} fleets",
        TARGET: f"A rate that keeps the target gives such a forecast {odds} times",
    }[alert.kind]


def _failures(alert: Alert) -> str:
    return counted(round(alert.observed), "failure")


def _against(alert: Alert) -> str:
    return "fewer than 0.1" if alert.expected < 0.1 else _figure(alert.expected)


def _over(alert: Alert) -> str:
    if alert.is_ongoing:
        return ""
    return "; the rise is over" if alert.kind == RISE else "; this no longer goes on"


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 20 else f"{value:.1f}" if value >= 1 else f"{value:.2g}"


def _span(alert: Alert) -> str:
    first, last = (f"{_MONTHS[month % 12]} {month // 12}" for month in (alert.first, alert.last))
    return f"in {first}" if first == last else f"from {first} to {last}"


def _last_day(month: int) -> date:
    return first_day(month + 1) - timedelta(1)
