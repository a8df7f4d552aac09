"""Units that keep failing, in one component or across them."""

import numpy as np
import polars as pl
from scipy import special

from failflow.flows.steps.alerts.alert import UNIT, Alert, Earlier, checks
from failflow.flows.steps.alerts.batches import Peers
from failflow.flows.steps.alerts.fleet import Fleet
from failflow.flows.steps.context import Context
from failflow.models.alerts import alert_level, find_bad_units
from failflow.models.arrays import Floats, Integers

_OTHERS_LEVEL = 0.001


def find_units(
    context: Context, fleet: Fleet, peers: Peers, earlier: list[Earlier]
) -> tuple[list[Alert], pl.DataFrame]:
    """One alert for each bad unit, and the rows of `alert_checks`."""
    groups, units = len(fleet.cohorts), fleet.units
    product = units["product"].rle_id().to_numpy().astype(np.int64)
    tests = len(fleet.with_items) + units["product"].n_unique()
    level = alert_level(UNIT, tests, context.settings.analysis.false_alerts_a_month)

    # What fails together on one day is one incident, not a habit.
    in_cohort = _test(peers.observed, fleet.count(fleet.failures.unique()), peers.expected, fleet.group)
    days = fleet.row_of_unit[fleet.failures.select("unit_key", "failure_date").unique()["unit_key"].to_numpy()]
    observed, expected = (
        np.bincount(fleet.unit, values, len(units)).astype(np.float64) for values in (peers.observed, peers.expected)
    )
    in_product = _test(observed, np.bincount(days, minlength=len(units)).astype(np.float64), expected, product)

    candidates: dict[int, list[int]] = {unit: [] for unit in in_product}
    for share in sorted(in_cohort, key=lambda share: in_cohort[share][0]):
        candidates.setdefault(int(fleet.unit[share]), []).append(share)
    known = {(old.product, old.unit_id): old for old in earlier if old.kind == UNIT}

    alerts = []
    for unit, shares in sorted(candidates.items()):
        key, unit_id, name, retired = units.select("unit_key", "unit_id", "product", "retired_date").row(unit)
        old = known.get((name, unit_id))
        # A known unit stays while it is a candidate at all.
        p_value, whole_expected = in_product.get(unit, (np.inf, 0))
        bad = [s for s in shares if in_cohort[s][0] <= level or (old and old.cohort_id == fleet.group[s])]
        is_whole = p_value <= (1 if old and not bad else level)
        if not bad and not is_whole:
            continue
        every = np.flatnonzero(fleet.unit == unit)
        others = np.setdiff1d(every, bad or every[np.argmax(peers.observed[every] - peers.expected[every])])
        others_expected = whole_expected * peers.expected[others].sum() / max(expected[unit], 1e-300)
        others_seen = peers.observed[others].sum()
        is_widespread = others_seen > 0 and special.gammainc(others_seen, others_expected) <= _OTHERS_LEVEL
        is_whole = is_whole and len(every) > 1 and (not bad or is_widespread)
        if is_whole:
            covered = every[np.argsort(peers.expected[every] - peers.observed[every], kind="stable")]
        elif bad:
            covered, whole_expected = np.array(bad), sum(in_cohort[share][1] for share in bad)
            p_value = in_cohort[bad[0]][0]
        else:
            continue
        cohorts = fleet.group[covered].tolist()
        months = fleet.failures.filter(pl.col("unit_key") == key, pl.col("cohort_id").is_in(cohorts))[
            "month"
        ].to_numpy()
        alerts.append(
            Alert(
                kind=UNIT,
                cohort_id=old.cohort_id if old and old.cohort_id in cohorts else cohorts[0],
                month=int(months.min()),
                first=int(months.min()),
                last=int(months.max()),
                observed=len(months),
                expected=whole_expected,
                p_value=p_value,
                is_ongoing=(retired is None or retired >= context.as_of) and peers.goes_on(covered, whole_expected),
                earlier=old,
                unit_keys=np.array([key]),
                unit_id=unit_id,
                cohort_ids=tuple(cohorts),
                is_whole_unit=bool(is_whole),
            )
        )

    size, failures = (np.bincount(fleet.group, values, groups) for values in (peers.expected > 0, peers.observed))
    status = np.select([failures < 3, size < 3], ["few-failures", "few-units"], "ok")
    return alerts, checks(UNIT, fleet.with_items, status[fleet.with_items], level)


def _test(failures: Floats, days: Floats, expected: Floats, group: Integers) -> dict[int, tuple[float, float]]:
    """Test the days with failures. For each candidate's row, give its p-value and the failures that its peers imply."""
    bad = find_bad_units(days, expected, group=group)
    others, other_days = (np.bincount(group, values)[group[bad.unit]] - values[bad.unit] for values in (failures, days))
    implied = bad.expected * (others + 0.5) / (other_days + 0.5)
    return dict(zip(bad.unit.tolist(), zip(bad.p_value.tolist(), implied.tolist(), strict=True), strict=True))
