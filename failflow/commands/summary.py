"""The few lines with which `run`, `check` and `status` describe a warehouse."""

from duckdb import DuckDBPyConnection

from failflow.commands.terminal import say, warn
from failflow.wording import counted

_MOST_FINDINGS = 5


def print_warnings(connection: DuckDBPyConnection) -> None:
    for (message,) in connection.execute("select message from notices where severity = 'warning'").fetchall():
        warn(f"Warning: {message}")


def print_loaded(connection: DuckDBPyConnection) -> None:
    [(rows, loaded, filtered, superseded, rejected, files)] = connection.execute(
        """select sum(rows), sum(loaded), sum(filtered), sum(superseded), sum(rejected), count(distinct file)
        from row_account"""
    ).fetchall()
    [(failures, units, cohorts, as_of)] = connection.execute(
        """select (select count(*) from failures), (select count(*) from units),
            (select count(*) from cohorts where has_items), (select arg_max(as_of, run_id) from runs)"""
    ).fetchall()
    say(
        f"Loaded {loaded:,} of {counted(rows, 'row')} from {counted(files, 'file')}: {filtered:,} filtered, "
        f"{superseded:,} superseded, {rejected:,} rejected{' (see the view rejected_rows)' if rejected else ''}."
    )
    say(
        f"Counted {counted(failures, 'failure')} on {counted(units, 'unit')} "
        f"in {counted(cohorts, 'cohort')}, as of {as_of}."
    )


def print_attention(connection: DuckDBPyConnection) -> None:
    from failflow.reports.attention import headlines

    stale = connection.execute("select step, run_id from result_origins where not is_current order by all").fetchall()
    if stale:
        steps = ", ".join(f"{step} (run {run_id})" for step, run_id in stale)
        warn(f"Warning: These results rest on earlier records or an earlier end date: {steps}. Run without --only.")
    lines = headlines(connection)
    if lines:
        say("Needs attention:")
    elif connection.execute("from result_origins").fetchall():
        say("Nothing in the results needs attention.")
    for line in lines[:_MOST_FINDINGS]:
        say(f"  - {line}")
    [(due, overdue)] = connection.execute("select count(*), countif(is_overdue) from work_list").fetchall()
    if due:
        say(f"Work list: {counted(due, 'part')} to renew, {overdue:,} of them due now (see the view work_list).")
