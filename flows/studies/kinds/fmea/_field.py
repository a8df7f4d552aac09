"""How often each mode occurs in the field, and what it costs: as typed, or from the records."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from failflow.errors import did_you_mean
from failflow.flows.studies.answer import Figure, ranged
from failflow.flows.studies.kinds.fmea._schema import Records, Study, folded
from failflow.flows.studies.links import Key, Links
from failflow.flows.studies.refusal import Refusal
from failflow.models.rates import RateBounds, estimate_rates, estimate_repair_times, rate_bounds
from failflow.models.uncertainty import Uncertain
from failflow.reports.results import Row
from failflow.wording import counted, listed

_FAILURES = r"""select unit_key, cost::double as cost,
    nullif(nullif(lower(trim(regexp_replace(failure_mode, '\s+', ' ', 'g'))), ''), 'unknown') as mode
from counted.failures where cohort_id in (select member_id from counted.members where cohort_id = ?)
order by failure_id"""
_UNITS = "select unit_key, (exit_age - entry_age)::double as exposure from counted.units where product = ? order by 1"


@dataclass(frozen=True)
class Evidence:
    """``rate`` and ``cost_rate`` are for a whole unit, so that modes of different components compare."""

    failures: int
    exposure: float
    rate: Figure
    cost: Figure
    cost_rate: Figure


@dataclass(frozen=True)
class FieldData:
    modes: dict[str, Evidence]
    unscored: list[dict[str, Any]]
    level: float | None


def field_data(study: Study, links: Links) -> FieldData:
    keys = {index: ("field", index) for index, row in enumerate(study.field) if row.cohort}
    cohorts = {index: links.cohort(key, study.field[index].cohort or "") for index, key in keys.items()}
    level, modes = links.level if cohorts else 0.9, {}
    claimed: dict[str, list[str | None]] = {}
    for index, row in enumerate(study.field):
        if cohort := cohorts.get(index):
            modes[row.mode] = _recorded(links, keys[index], cohort, row)
            claimed.setdefault(cohort["name"], []).append(row.failure_mode and folded(row.failure_mode))
        else:
            failures, exposure = row.failures or 0, row.exposure or 0
            modes[row.mode] = _evidence(failures, exposure, rate_bounds([failures], [exposure], level=level), row, None)
    unscored = []
    for name, cohort in {cohort["name"]: cohort for cohort in cohorts.values()}.items():
        own = claimed[name]
        if len(set(own)) < len(own) or (None in own and len(own) > 1):
            links.caveats.append(f"Some failures of {name} count for several modes, which overstates each.")
        if None not in own:
            counts = _failures(links, cohort).group_by("mode").len().sort("len", "mode", descending=[True, False])
            for mode, failures in counts.iter_rows():
                if mode is None:
                    text = f"No mode is recorded for {counted(failures, 'failure')} of {name}"
                    links.caveats.append(f"{text}, so the rates of its modes may be understated.")
                elif mode not in own:
                    unscored.append({"cohort": name, "failure_mode": mode, "failures": failures})
    if len({cohort["product"] for cohort in cohorts.values()}) > 1:
        links.caveats.append("The field rates are those of different products, each for one of its own units.")
    return FieldData(modes, unscored, level if modes else None)


def _failures(links: Links, cohort: Row) -> pl.DataFrame:
    number = cohort["cohort_id"]
    return links.once((number, "failures by mode"), lambda: links.connection.sql(_FAILURES, params=[number]).pl())


def _mean_cost(failures: pl.DataFrame, level: float) -> Uncertain[float] | None:
    """Costs have a long right tail, as repair times do, and take the same bounds. Credits leave it with none."""
    if not (costs := failures["cost"].drop_nulls().to_numpy()).size:
        return None
    if costs.min() >= 0 and (found := estimate_repair_times(costs, level=level)).status[0] == "ok":
        return Uncertain(float(costs.mean()), (float(found.lower[0]), float(found.upper[0])))
    return Uncertain(float(costs.mean()), (None,))


def _recorded(links: Links, key: Key, cohort: Row, row: Records) -> Evidence:
    failures, name = _failures(links, cohort), cohort["name"]
    if row.failure_mode:
        known = failures["mode"].drop_nulls().unique().sort().to_list()
        if len(failures) and not known:
            cause = f"the failures of {name} have no recorded modes"
            raise Refusal(key, cause, "Leave failure_mode out, to count them all.", "no-estimate")
        if (mode := folded(row.failure_mode)) not in known and known:
            hint = did_you_mean(mode, known) or f"Its modes are {listed(known, 10)}."
            links.caveats.append(f"No failure of {name} has the mode {row.failure_mode!r}. {hint}".strip())
        failures = failures.filter(pl.col("mode") == mode)
    product = cohort["product"]
    units = links.once((product, "exposures"), lambda: links.connection.sql(_UNITS, params=[product]).pl())
    counts = np.bincount(units["unit_key"].search_sorted(failures["unit_key"]).to_numpy(), minlength=len(units))
    rates = estimate_rates(counts, units["exposure"].to_numpy(), groups=1, level=links.level)
    if not (exposure := float(rates.exposure[0])):
        raise Refusal(key, f"no unit of {product} has any usage", "Type failures and exposure.", "no-estimate")
    found = _evidence(len(failures), exposure, rates, row, _mean_cost(failures, links.level))
    text = (
        f"{counted(len(failures), 'failure')} in {Figure(exposure).told(links.unit)} of {counted(len(units), 'unit')}"
    )
    figures = found.rate.fields("rate")
    if row.cost is None and (costed := failures["cost"].count()):
        text, figures = f"{text}, {costed:,} with a cost", figures | found.cost.fields("cost")
    if rates.method[0] == "unit-robust":
        text += "; the units differ, so the bounds are widened"
    links.note(key, cohort, "failures", text, len(failures), **{name: float(own) for name, own in figures.items()})
    return found


def _evidence(
    failures: int, exposure: float, rates: RateBounds, row: Records, cost: Uncertain[float] | None
) -> Evidence:
    rate = Uncertain(float(rates.rate[0]), (float(rates.rate_lower[0]), float(rates.rate_upper[0])))
    shown = Figure(rate.value, *rate.edge)
    if (cost := cost if row.cost is None else Uncertain(row.cost)) is None:
        return Evidence(failures, exposure, shown, Figure(math.nan), Figure(math.nan))
    [each] = ranged(lambda cost: {"cost": cost}, cost).values()
    [total] = ranged(lambda rate, cost: {"cost_rate": rate * cost}, rate, cost).values()
    return Evidence(failures, exposure, shown, each, total)
