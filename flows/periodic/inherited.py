"""What a run for one report takes over from the last run, since its own rows cannot show it."""

from datetime import date

from duckdb import DuckDBPyConnection

from failflow.flows.steps.delays import CLOSED_SHARE

_FEWEST_FAILURES = 100
# Warnings that records are missing, in words that name nothing of anyone else's.
_FOR_ANY_SCOPE = {
    "silent-source": "Some exports of failures stop before the run ends. Rates are understated if one is missing.",
    "file-not-loaded": "A file in the inbox was not loaded. Rates are understated if it holds failures of these units.",
    "no-source": "Some kept rows are no longer read. Rates are understated if they hold failures of these units.",
    "missing-column": "Some kept rows no longer fit the settings. Rates are understated if they are of these units.",
    "rejected-rows": "Many rows of an input file were rejected. Some may be of these units, under a wrong identifier.",
    "future-end": "The run ends in the future, and the time until then counts as free of failures.",
}
# In a part of the fleet these are no fault.
_IDLE = ["not-compared", "unknown-weibayes-key"]


def fleet_doubts(connection: DuckDBPyConnection, as_of: date, *, is_limited: bool) -> list[tuple[str, str]]:
    """The kinds and messages of the last run's warnings that records are missing before this day."""
    found = connection.execute(
        """select kind, message from counted.notices
        where severity = 'warning' and list_contains($1, kind) and case kind
            when 'silent-source' then message like '%understated%' and (
                $2 >= (select max(as_of) from history.runs where run_id = (select max(run_id) from history.runs))
                or $2 > (select max(failure_date) + 1 from counted.failures)
            )
            when 'future-end' then $2 > current_date + 1
            else true
        end order by all""",
        [list(_FOR_ANY_SCOPE), as_of],
    ).fetchall()
    return list(dict.fromkeys((kind, _FOR_ANY_SCOPE[kind] if is_limited else message) for kind, message in found))


def settle_notices(connection: DuckDBPyConnection, doubts: list[tuple[str, str]], *, is_limited: bool) -> None:
    if is_limited:
        connection.execute("delete from counted.notices where list_contains(?, kind)", [_IDLE])
    told = connection.execute("select kind, message from counted.notices").fetchall()
    for kind, message in doubts:
        if (kind, message) not in told:
            connection.execute("insert into counted.notices values ('warning', ?, ?)", [kind, message])


def remember_fleet(connection: DuckDBPyConnection) -> None:
    """So that a unit has the same usage in every report."""
    connection.execute(
        """create temp table whole_fleet as
        select product, max(pace) filter (usage_source = 'product-median')::double as pace
        from counted.units where product in (select product from counted.cohorts) group by product;

        create temp table fleet_shares as
        select product, month, min(reported_share) as share from results.monthly_rates group by all"""
    )


def take_fleet_s_delays(connection: DuckDBPyConnection, as_of: date) -> None:
    """A short or thin history has not yet seen its own late claims."""
    connection.execute(
        """update results.monthly_rates as own set
            reported_share = share, is_complete = is_complete and share >= $3, corrected_rate = rate / share,
            corrected_rate_lower = rate_lower / share, corrected_rate_upper = rate_upper / share
        from fleet_shares as fleet
        where own.product = fleet.product and own.month = fleet.month and share < reported_share
            and (select count(*) filter (failure_date < $1 - 365) < $2 from counted.failures)""",
        [as_of, _FEWEST_FAILURES, CLOSED_SHARE],
    )
