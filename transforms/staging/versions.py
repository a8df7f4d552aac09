"""Find the rows that a later one supersedes."""

from collections.abc import Collection

from duckdb import DuckDBPyConnection

from failflow.record_kinds import KINDS, Kind, KindName


def find_superseded(connection: DuckDBPyConnection, present: Collection[KindName]) -> None:
    """Fill `staged.superseded`: each `row_id`, the `by_row_id` that takes its place, and the `rule` that applies."""
    connection.execute("create or replace table staged.superseded (row_id bigint, by_row_id bigint, rule varchar)")
    for kind in (kind for kind in KINDS.values() if kind.name in present):
        if kind.identifier:
            _by_identifier(connection, kind)
        _by_content(connection, kind)


def _by_identifier(connection: DuckDBPyConnection, kind: Kind) -> None:
    """The last readable version stands. A later unreadable one is rejected, and takes nothing away."""
    identifier = ", ".join(kind.identifier)
    # Sorting the hashes is far cheaper than grouping the identifiers, and most tables repeat none.
    hashes = (
        connection.sql(f"select hash({identifier}) from staged.{kind.name} where {kind.identifier[0]} is not null")
        .fetchnumpy()
        .popitem()[1]
    )
    hashes.sort()
    if not (hashes[1:] == hashes[:-1]).any():
        return
    # An export that `where` leaves out, such as a claim since cancelled, still outdates the version before it.
    # A reading has no identifier of its own: one that is left out may be another meter's.
    is_version = "outcome is null" if kind.name == "readings" else "(outcome is null or rule = 'where')"
    connection.execute(
        f"""insert into staged.superseded
        with versions as (
            select
                {identifier}, outcome is null as is_open, problem is null as is_readable,
                -- Within one file, a row that `where` leaves out outdates nothing.
                {{file_id: file_id, is_open: is_open, sheet_id: sheet_id, line: line, row_id: row_id}} as place
            from staged.{kind.name} where {kind.identifier[0]} is not null and {is_version}
        ),
        latest as (
            select {identifier}, max(place) as last, max(place) filter (is_readable) as last_readable
            from versions group by {identifier} having count(*) > 1
        ),
        paired as (
            select place, if(is_readable, last_readable, last) as later from versions join latest
            on {" and ".join(f"versions.{name} is not distinct from latest.{name}" for name in kind.identifier)}
            where is_open
        )
        select place.row_id, later.row_id, if(place.file_id = later.file_id, 'repeated-identifier', 'later-version')
        from paired
        -- Two sources may each take a record from one line.
        where place.sheet_id <> later.sheet_id or place.line <> later.line"""
    )


def _by_content(connection: DuckDBPyConnection, kind: Kind) -> None:
    """The second equal row of one export matches the second equal row of the next, so true repeats survive."""
    is_anonymous = f"{kind.identifier[0]} is null" if kind.identifier else "true"
    rows = f"from staged.{kind.name} where {is_anonymous} and (outcome is null or outcome = 'rejected')"
    if connection.execute(f"select min(file_id) < max(file_id) {rows}").fetchall() != [(True,)]:
        return
    # A status is the one thing that may change in a row that is recognisably the same.
    content = ", ".join(f'"{name}"' for name in (*kind.names, "problem", "reason") if name != "status")
    connection.execute(
        f"""insert into staged.superseded
        with numbered as (
            select row_id, {content},
                row_number() over (partition by file_id, {content} order by sheet_id, line, row_id) as occurrence
            {rows}
        )
        select row_id, max(row_id) over (partition by occurrence, {content}) as by_row_id, 'sent-again'
        from numbered qualify row_id <> by_row_id"""
    )
