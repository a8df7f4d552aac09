"""What earlier runs raised, so that one lasting problem stays one alert."""

from datetime import date, timedelta

from duckdb import DuckDBPyConnection

from failflow.flows.steps.alerts.alert import Alert, Earlier

_SHOWN_AFTER_END = timedelta(183)


def recall(connection: DuckDBPyConnection, as_of: date) -> list[Earlier]:
    """The last state of each alert before this day, the latest last. So a run that is repeated finds the same.

    A rise is remembered while its months can be in a baseline. Anything else that returns after a year is new.
    """
    rows = connection.execute(
        """with latest as (
            from history.alerts where as_of < $1
            qualify row_number() over (partition by alert_id order by as_of desc) = 1
        )
        select
            alert_id, kind, product, cohort_id, unit_id, 12 * year(month) + month(month) - 1,
            coalesce(12 * year(first_month) + month(first_month) - 1, 0),
            coalesce(12 * year(last_month) + month(last_month) - 1, 0),
            is_ongoing, first_raised, last_ongoing
        from latest join counted.cohorts using (product, component)
        where as_of >= $1 - if(kind = 'rate-rise', 1500, if(is_ongoing, 730, 183))
        order by as_of, alert_id""",
        [as_of],
    ).fetchall()
    return [Earlier(*row) for row in rows]


def is_shown(alert: Alert, as_of: date) -> bool:
    """What is over is shown for a while to those who saw it begin. Only a rise of the last months is news even so."""
    if alert.is_ongoing:
        return True
    if alert.earlier:
        return as_of - alert.earlier.last_ongoing <= _SHOWN_AFTER_END
    return alert.kind == "rate-rise"


def remember(connection: DuckDBPyConnection, as_of: date) -> None:
    connection.execute("delete from history.alerts where as_of = ?", [as_of])
    connection.execute(
        """insert into history.alerts by name
        with before as (
            select alert_id, arg_max(last_ongoing, as_of) as last_ongoing
            from history.alerts where as_of < $1 group by alert_id
        )
        select
            $1 as as_of, alert_id, kind, product, component, unit_id, month, is_ongoing, first_raised, message,
            coalesce(from_month, production_month) as first_month,
            coalesce(to_month, last_production_month) as last_month,
            if(is_ongoing, $1, coalesce(last_ongoing, $1)) as last_ongoing
        from results.alerts left join before using (alert_id) order by alert_id""",
        [as_of],
    )
