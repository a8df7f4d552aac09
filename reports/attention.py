"""What needs attention."""

from duckdb import DuckDBPyConnection

from failflow.wording import counted, listed

_KINDS = (
    ("Target not met", "indicators where verdict = 'not-met'"),
    ("A preventive interval pays", "maintenance_advice where policy = 'preventive'"),
    ("Groups differ", "comparisons where is_finding"),
)


def headlines(connection: DuckDBPyConnection) -> list[str]:
    lines = []
    for lead, source in _KINDS:
        rows = connection.execute(f"select distinct product || '/' || component from {source} order by 1").fetchall()
        if names := [name for (name,) in rows]:
            lines.append(f"{lead} in {counted(len(names), 'cohort')}: {listed(names, 2)}.")
    return lines
