"""Drop everyone else's staged rows from a scratch copy of the warehouse."""

from duckdb import DuckDBPyConnection

from failflow.flows.periodic.scope import Scope
from failflow.record_kinds import KINDS
from failflow.transforms.staging.tables import ROW_TABLES


def remember_scope(connection: DuckDBPyConnection, scope: Scope) -> None:
    """Note what the last run's counting says of the scope, before that is cleared."""
    ours, _ = scope.found_in(connection)
    connection.execute(
        "create temp table scope_units as "
        "select unit_id, product, unit_id in (select unnest(?::varchar[])) as is_ours from counted.units",
        [ours.to_list()],
    )
    # Without the other unit's claim, these would count as failures of their own.
    connection.execute("create temp table strays as select sheet_id, line from counted.rows where rule = 'other-unit'")


def keep_to_scope(connection: DuckDBPyConnection, scope: Scope) -> None:
    # A unit whose row was rejected belongs in the account of the scope that its last row names.
    rest = connection.sql(
        """select unit_id, product, attributes from staged.units anti join scope_units using (unit_id)
        qualify row_id = max(row_id) over (partition by unit_id)"""
    ).pl()
    connection.execute(
        "insert into scope_units select unnest(?::varchar[]), null, true",
        [rest.filter(scope.holds(rest))["unit_id"].to_list()],
    )
    records = " union all ".join(
        f"select row_id, sheet_id, line, unit_id from staged.{kind}" for kind in KINDS if kind != "components"
    )
    connection.execute(
        f"""create temp table scope_rows as
        select row_id from ({records})
        semi join (from scope_units where is_ours) using (unit_id) anti join strays using (sheet_id, line)
        union all
        select row_id from staged.components
        where product is null or product in (select product from scope_units where is_ours);

        -- A row whose place another scope's row has taken must not come back to life.
        delete from scope_rows
        where row_id in (select row_id from staged.superseded where by_row_id not in (from scope_rows))"""
    )
    for table in (*ROW_TABLES, "superseded"):
        connection.execute(f"delete from staged.{table} where row_id not in (from scope_rows)")
    connection.execute("delete from received.sheets where sheet_id not in (select sheet_id from staged.rows)")
