"""Create the public views from their declarations."""

from duckdb import DuckDBPyConnection

from failflow.warehouse.connection import quoted
from failflow.warehouse.schema import VIEWS


def create_views(connection: DuckDBPyConnection) -> None:
    _create_cells(connection)
    statements = []
    for view in VIEWS.values():
        columns = ", ".join(
            f'({column.sql or column.name})::{column.type} as "{column.name}"' for column in view.columns
        )
        source = view.source or f"results.{view.name}"
        statements.append(f"create or replace view main.{view.name} as select {columns} from {source}")
        statements.append(f"comment on view main.{view.name} is {quoted(view.row)}")
        statements += [
            f'comment on column main.{view.name}."{column.name}" is {quoted(column.meaning)}' for column in view.columns
        ]
    connection.execute(f"begin; {'; '.join(statements)}; commit")


def _create_cells(connection: DuckDBPyConnection) -> None:
    """Join the kept rows of all widths in one view. A map needs its keys distinct, so repeated headers are numbered."""
    widths = connection.execute("select distinct len(header) from received.sheets order by all").fetchall()
    rows = " union all ".join(
        f"select sheet_id, line, [{', '.join(f'cell_{number}' for number in range(1, width + 1))}] as cells "
        f"from received.rows_{width}"
        for (width,) in widths
    )
    connection.execute(
        """create table counted.labels as
        with headers as (
            select sheet_id, unnest(header) as name, generate_subscripts(header, 1) as number from received.sheets
        ),
        labelled as (
            select sheet_id, number, if(
                name = '' or name like '% [column %]' or count(*) over (partition by sheet_id, name) > 1,
                trim(concat(name, ' [column ', number, ']')), name
            ) as label
            from headers
        )
        select sheet_id, list(label order by number) as labels from labelled group by sheet_id"""
    )
    connection.execute(f"create view counted.cells as select * from ({rows}) join counted.labels using (sheet_id)")
