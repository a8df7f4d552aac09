"""A common-cause group's beta: as typed, or from the failures that came together."""

from functools import partial

import polars as pl

from failflow.flows.studies.answer import Figure
from failflow.flows.studies.kinds.system._schema import Beta
from failflow.flows.studies.links import Links
from failflow.flows.studies.refusal import Refusal
from failflow.models.system import BetaEstimate, estimate_beta
from failflow.models.uncertainty import Uncertain
from failflow.reports.figures import percent
from failflow.reports.results import Row
from failflow.toml_file import Location
from failflow.wording import counted

# A repair with no claim is dated by its workshop visit, where parts that failed apart are replaced together.
_CONFIRMED = """select unit_id, position, failure_date from failures
where product = ? and component = ?
    and failure_id in (select failure_id from claims where coalesce(status, 'accepted') = 'accepted')"""
_FEWEST_FAILURES = 10


def beta_of(links: Links, key: Location, given: Beta) -> Uncertain[float]:
    if given.cohort is None:
        return Uncertain(given.value or 0.0)
    cohort = links.cohort(key, given.cohort, has_usage=False)
    identity = cohort["name"], "beta", given.window_days
    found, beta = links.once(identity, partial(_estimated, links, key, cohort, given.window_days))
    within = f"within {counted(given.window_days, 'day')}" if given.window_days else "on one day"
    text = (
        f"beta {Figure(found.beta, found.beta_lower, found.beta_upper).told()}, since {found.failures_in_events:,} of "
        f"{counted(found.failures, 'confirmed failure')} came with another in the same unit {within}"
    )
    figures = {name: getattr(found, name) for name in ("beta", "beta_lower", "beta_upper", "events")}
    links.note(key, cohort, "failures", text, found.failures, **figures)
    return beta


def _estimated(links: Links, key: Location, cohort: Row, window: int) -> tuple[BetaEstimate, Uncertain[float]]:
    name = cohort["name"]
    if cohort["quantity"] < 2:
        raise Refusal(key, f"a unit holds only one {name}, so none can fail together", "Type beta.", "no-estimate")
    rows = links.connection.sql(_CONFIRMED, params=[cohort["product"], cohort["component"]]).pl()
    if len(rows) < _FEWEST_FAILURES:
        cause = f"{name} has {counted(len(rows), 'failure')} with an accepted claim, and beta needs {_FEWEST_FAILURES}"
        raise Refusal(key, cause, "Type beta. A repair alone does not say when its part failed.", "no-estimate")
    unit, day, position = rows.select(
        pl.col("unit_id").rank("dense"),
        pl.col("failure_date").cast(pl.Int64),
        pl.col("position").rank("dense").cast(pl.Int64).fill_null(-1),
    ).get_columns()
    found = estimate_beta(unit, day, position, window=window, level=links.level)
    # Each failure meets its unit's others by chance, as if these were spread evenly over the records.
    others = float((unit.value_counts()["count"].cast(pl.Float64) ** 2).sum()) / len(rows) - 1
    by_chance = others * (2 * window + 1) / (day.to_numpy().max() - day.to_numpy().min() + 1)
    if found.events and by_chance > found.beta / 4:
        links.caveats.append(
            f"About {percent(min(by_chance, 1))} of the failures of {name} would meet by chance alone, "
            "so its beta may show no common cause."
        )
    if found.events and (position < 0).any():
        links.caveats.append(f"Some failures of {name} have no position, so a claim made twice raises its beta.")
    return found, Uncertain(found.beta, (found.beta_lower, found.beta_upper))
