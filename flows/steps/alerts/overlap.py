"""Where one alert explains another, keep the one that says where to look."""

from collections import defaultdict

import polars as pl
from scipy import special

from failflow.flows.steps.alerts.alert import BATCH, RISE, TARGET, UNIT, Alert, is_older
from failflow.flows.steps.alerts.fleet import Fleet

_RISE_ELSEWHERE_LEVEL = 0.01
_STANDS_ALONE_LEVEL = 0.001


def one_for_each_problem(alerts: list[Alert], fleet: Fleet) -> list[Alert]:
    of_cohort = defaultdict(list)
    for alert in alerts:
        for cohort in alert.cohort_ids or (alert.cohort_id,):
            of_cohort[cohort].append(alert)
    explained: set[Alert] = set()

    def fold(alert: Alert, cause: Alert) -> None:
        explained.add(alert)
        cause.explains |= {alert.kind, *alert.explains} - {cause.kind}
        # The problem was raised before, under another kind.
        cause.earlier = cause.earlier or alert.earlier

    for rise in (alert for alert in alerts if alert.kind == RISE):
        suspects = [other for other in of_cohort[rise.cohort_id] if other.kind in (BATCH, UNIT)]
        if suspects := [other for other in suspects if other not in explained]:
            for alert, cause in _rise_or_units(rise, suspects, fleet):
                fold(alert, cause)

    members = dict(fleet.members.group_by("cohort_id").agg("member_id").iter_rows())
    targets = {alert.cohort_id: alert for alert in alerts if alert.kind == TARGET and alert.is_ongoing}
    # Parts come before the assemblies above them.
    for target in sorted(targets.values(), key=lambda alert: len(members[alert.cohort_id])):
        below = members[target.cohort_id]
        failures = sum(len(fleet.failures_of(cohort)) for cohort in below)
        causes = {
            other: _failures_due_to(other, target, failures, fleet)
            for cohort in below
            for other in of_cohort[cohort]
            if other is not target and other.is_ongoing and other not in explained and not is_older(target, other)
        }
        if causes and 2 * sum(causes.values()) >= target.observed - target.expected:
            fold(target, max(causes, key=causes.__getitem__))
    return [alert for alert in alerts if alert not in explained]


def _rise_or_units(rise: Alert, suspects: list[Alert], fleet: Fleet) -> list[tuple[Alert, Alert]]:
    """Pairs of an explained alert and its cause. The other units decide: did their rate rise too?"""
    during = fleet.failures_of(rise.cohort_id).filter(pl.col("month").is_between(rise.first, rise.last))
    rest, rest_expected, seen = during, rise.expected, {}
    for suspect in suspects:
        is_theirs = pl.col("unit_key").is_in(suspect.unit_keys.tolist())
        seen[suspect] = len(rest.filter(is_theirs))
        rest = rest.filter(~is_theirs)
        rest_expected -= seen[suspect] / suspect.ratio

    # The suspects' part of the baseline is only an estimate, and must not leave the others with none.
    rest_expected = max(rest_expected, 0.1 * rise.expected, 1e-9)
    rest_ratio = len(rest) / rest_expected
    if rest_ratio**2 < rise.ratio or special.gammainc(len(rest), rest_expected) > _RISE_ELSEWHERE_LEVEL:
        worst = max(seen, key=seen.__getitem__)
        return [(rise, worst)] if 2 * sum(seen.values()) >= rise.observed - rise.expected else []

    # A unit that served mostly during a general rise looks bad, too.
    return [
        (suspect, rise)
        for suspect in suspects
        if suspect.kind == UNIT
        and not is_older(suspect, rise)
        and 2 * seen[suspect] >= suspect.observed
        and special.gammainc(suspect.observed, suspect.expected + seen[suspect] / suspect.ratio * (rest_ratio - 1))
        > _STANDS_ALONE_LEVEL
    ]


def _failures_due_to(cause: Alert, target: Alert, failures: int, fleet: Fleet) -> float:
    """Roughly how many of a target's forecast failures another alert accounts for. `failures` are those of its past."""
    if cause.kind == TARGET:
        return cause.observed - cause.expected
    if cause.kind == RISE:
        share = len(fleet.failures_of(cause.cohort_id)) / max(failures, 1)
        return target.observed * share * (cause.ratio - 1) / (1 + share * (cause.ratio - 1))
    members = fleet.members.filter(cohort_id=target.cohort_id)["member_id"]
    theirs = fleet.failures.filter(
        pl.col("cohort_id").is_in([cohort for cohort in cause.cohort_ids or (cause.cohort_id,) if cohort in members]),
        pl.col("unit_key").is_in(cause.unit_keys.tolist()),
    )
    return target.observed * len(theirs) / max(failures, 1) * (1 - 1 / cause.ratio)
