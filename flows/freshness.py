"""How far the records in the warehouse reach, and whether that is far enough for a report."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta

from duckdb import DuckDBPyConnection

from failflow.periods import Period

_DATES = {"claims": "failure_date", "repairs": "started_at::date", "readings": "date", "measurements": "date"}
_GIVEN_UP_AFTER = timedelta(365)


@dataclass(frozen=True)
class Freshness:
    """Of one kind of record. ``exported_at`` is when its newest file was saved or, if archived since, loaded."""

    kind: str
    newest_record: date
    exported_at: datetime | None
    is_silent: bool


def freshness(connection: DuckDBPyConnection) -> list[Freshness]:
    found = []
    for kind, column in _DATES.items():
        [(newest,)] = connection.execute(f"select max({column}) from {kind}").fetchall()
        if newest is None:
            continue
        files = connection.execute(
            """select split_part(stamp, ':', 2)::bigint, loaded_at
            from received.files left join received.inbox using (file_id)
            where withdrawn_at is null and file_id in (select file_id from row_account where kind = ?)""",
            [kind],
        ).fetchall()
        times = [loaded if saved is None else datetime.fromtimestamp(max(saved, 0) // 10**9) for saved, loaded in files]
        # A source that another has followed stays silent for good, and is not meant here.
        silences = connection.execute(
            "from notices where kind = 'silent-source' and message like ?", [f"The {kind} % stop on {newest},%"]
        ).fetchall()
        found.append(Freshness(kind, newest, max(times, default=None), bool(silences)))
    return found


def why_stale(connection: DuckDBPyConnection, period: Period) -> str | None:
    """Say why failures of the period's last days may be missing.

    A run ends today even if the exports stopped weeks ago, and would count those weeks as free of failures.
    """
    last_day = period.end - timedelta(days=1)
    for records in freshness(connection):
        kind, newest = records.kind, records.newest_record
        if kind not in ("claims", "repairs") or not period.start - _GIVEN_UP_AFTER < newest < last_day:
            continue
        if records.exported_at and records.exported_at.date() < last_day:
            return f"the {kind} stop on {newest}, and their newest file is of {records.exported_at.date()}"
        if records.is_silent:
            return f"the {kind} stop on {newest}, and have never paused for so long"
    return None
