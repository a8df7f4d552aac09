"""The forecast candidate that ages the fleet's parts through their life or repair law."""

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection
from scipy.sparse import csr_array

from failflow.flows.steps.age_table import RECENT_MONTHS
from failflow.flows.steps.context import Context
from failflow.flows.steps.forecast.installed import Installed, read_installed, read_members
from failflow.flows.steps.usage import Usage, month_starts
from failflow.models.ageing import AgeingLaw, Mix, Parts, fit_errors, project
from failflow.models.arrays import Floats, Integers
from failflow.models.forecast import AgedRates

_LEADS = 3
_REFIT_MONTHS = 3
_MONTH_DAYS = 365.2425 / 12
_PACE_RATIO = 1.4
_PACE_CLASSES = 9


def aged_rates(
    connection: DuckDBPyConnection, context: Context, *, past: int, coming: int, installed: Installed | None = None
) -> AgedRates:
    """Forecast from the start of each of the last months, and from the start of the month of the run's end.

    Every forecast rests on the failures before its origin, and on the units' usage as it was or is planned. There is
    none before the first failure of a part of known age, nor from an origin that lies before the age table.
    """
    installed = installed or read_installed(connection, context)
    usage = installed.usage
    totals, members = read_members(connection)
    cohorts = len(installed.table.edges)
    add_up = csr_array((np.ones(len(members)), (totals, members)), shape=(cohorts, cohorts))
    quantity = connection.sql("select product, quantity from counted.cohorts order by cohort_id").pl()
    products = usage.units["product"].unique().sort()
    unit_product, product = (
        names.replace_strict(products, range(len(products))).to_numpy()
        for names in (usage.units["product"], quantity["product"])
    )
    step = usage.units["pace"].to_numpy() * _MONTH_DAYS

    days = month_starts(context.as_of, -RECENT_MONTHS, coming)
    meters = usage.observed_on(days) + usage.to_come(days[:, None])

    def forecast(parts: Parts, installed_at: Floats, origin: int, months: int) -> tuple[Mix, Floats]:
        """The mix at the start of month ``origin``, and each series' exposure in the months from then on."""
        span = slice(RECENT_MONTHS + origin, RECENT_MONTHS + origin + months + 1)
        starts, run = days[span], np.diff(meters[span], axis=0).T
        wait = np.interp(usage.units["entry_day"].to_numpy(), starts, np.arange(months + 1))
        by_product = np.column_stack([np.bincount(unit_product, month) for month in run.T])
        mix = parts.mix(installed_at, usage=meters[span.start], step=step, exposure=run, wait=wait)
        return mix, by_product[product] * quantity["quantity"].to_numpy()[:, None]

    def rates(law: AgeingLaw, failures: Floats, exposure: Floats) -> Floats:
        has_figure = (add_up @ law.known_failures > 0)[:, None] & (exposure > 0)
        return np.divide(add_up @ failures, exposure, out=np.full(exposure.shape, np.nan), where=has_figure)

    # Over a few months the units' paces matter little, so the many past origins do without classes.
    alike = Parts(*installed.items, unit_class=np.zeros(len(step), dtype=np.int64), oldest=installed.oldest)
    forecasts = np.full((cohorts, past, _LEADS), np.nan)
    refits = range(0, -min(past + _LEADS + _REFIT_MONTHS - 1, RECENT_MONTHS + 1), -_REFIT_MONTHS)
    for period, law, installed_at in installed.states([RECENT_MONTHS + 1 + refit for refit in refits]):
        refit = period - RECENT_MONTHS - 1
        if refit == 0:
            break
        if not law.known_failures.any():
            continue
        mix, exposure = forecast(alike, installed_at, refit, min(_REFIT_MONTHS + _LEADS - 1, -refit))
        found = rates(law, project(law, mix).failures, exposure)
        # The origins until the next refit make do with this one, which knows less than they would.
        for later, lead in np.ndindex(_REFIT_MONTHS, _LEADS):
            if 0 <= (month := past + refit + later + lead) < past:
                forecasts[:, month, lead] = found[:, later + lead]

    by_pace = Parts(*installed.items, unit_class=_pace_classes(usage), oldest=installed.oldest)
    mix, exposure = forecast(by_pace, installed_at, 0, coming)
    projection = project(law, mix)
    variance = add_up @ (fit_errors(law, mix, projection) ** 2).sum(axis=0)
    future, expected = rates(law, projection.failures, exposure), add_up @ projection.failures
    relative_variance = np.divide(variance, expected**2, out=np.zeros_like(variance), where=expected**2 > 0)
    return AgedRates(forecasts, future, np.where(np.isnan(future), np.nan, relative_variance))


def _pace_classes(usage: Usage) -> Integers:
    """Rungs of a ladder around the pace at which the product's usage is run up."""
    pace = pl.col("pace")
    usual = ((pace**2).sum() / pace.sum()).over("product")
    rung = (pace / usual).log(_PACE_RATIO).fill_nan(0).round() + _PACE_CLASSES // 2
    return usage.units.select(rung.clip(0, _PACE_CLASSES - 1).cast(pl.Int64)).to_series().to_numpy()
