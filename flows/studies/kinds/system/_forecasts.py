"""The elements' rates in the coming months: typed, or forecast by the warehouse."""

from datetime import date
from functools import partial

from failflow.flows.studies.kinds.system._inputs import Life
from failflow.flows.studies.kinds.system._schema import Element, Study
from failflow.flows.studies.links import Links
from failflow.flows.studies.refusal import Refusal
from failflow.models.life import Law
from failflow.models.uncertainty import Uncertain
from failflow.reports.figures import rate_unit, rounded
from failflow.reports.results import Row
from failflow.reports.sentences import because, named
from failflow.wording import counted


def coming_lives(study: Study, months: int, links: Links) -> tuple[list[date], dict[str, list[Uncertain[Life]]]]:
    """The months, where a forecast is linked, and the law by month of each element that has a forecast."""
    dates: list[date] = []
    coming: dict[str, list[Uncertain[Life]]] = {}
    for name, element in study.elements.items():
        if element.monthly_rates:
            coming[name] = [Uncertain(_constant(rate)) for rate in element.monthly_rates]
        elif rows := _forecast(links, name, element, months):
            dates = [row["month"] for row in rows]
            coming[name] = links.once((rows[0]["product"], rows[0]["component"], "forecast"), partial(_lives, rows))
    if not coming:
        remedy = 'Link an element with from = "product/component", or give it monthly_rates.'
        raise Refusal("months", "no element has a forecast", remedy)
    return dates, coming


def _lives(rows: list[Row]) -> list[Uncertain[Life]]:
    """A count of 0 becomes a tiny one, so that the element keeps its place in a chain or a standby group."""
    lives = []
    for row in rows:
        least = 1e-6 * row["upper"]
        value, *edge = (_constant(max(row[key], least) / row["exposure"]) for key in ("failures", "lower", "upper"))
        lives.append(Uncertain(value, tuple(edge)))
    return lives


def _forecast(links: Links, name: str, element: Element, months: int) -> list[Row]:
    if element.cohort is None:
        return []
    key, cohort = ("elements", name), links.cohort(("elements", name), element.cohort)
    if element.constant_rate == "upper-bound" or element.given("cause", "failure_mode", "parts"):
        links.caveats.append(
            f"{name} keeps its law in the coming months: forecasts are for all of a cohort's failures."
        )
        return []
    rows = sorted(links.results(key, "forecasts", "forecast", cohort), key=lambda row: row["month"])
    if 0 < len(rows) < months:
        cause = f"the warehouse forecasts {counted(len(rows), 'month')}"
        raise Refusal("months", cause, "Ask for fewer, or raise forecast_months in the settings.", "no-estimate")
    rows = rows[:months]
    if not rows or (lacking := [row for row in rows if row["status"] != "ok" or not row["exposure"]]):
        status = lacking[0]["status"] if rows else "ok"
        reason = because("no-future-exposure" if status == "ok" else status)
        raise Refusal(key, f"{cohort['name']} has no forecast, {reason}", "Give it monthly_rates.", "no-estimate")
    rates = [row["rate"] for row in rows]
    times, per = rate_unit(max(rates), links.unit)
    span = " to ".join(dict.fromkeys(rounded(rate * times, 2) for rate in (min(rates), max(rates))))
    text = f"forecast of {span} {per} of one item, by the method {named(rows[0]['method'])}"
    links.note(key, cohort, "forecasts", text, rows[0]["months_used"], rate=rates, method=rows[0]["method"])
    return rows


def _constant(rate: float) -> Life:
    return Law.constant(rate) if rate else 0.0
