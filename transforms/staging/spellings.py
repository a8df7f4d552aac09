"""Give one spelling to names and references that files write in several ways."""

import re
from collections.abc import Collection

from duckdb import DuckDBPyConnection

from failflow.record_kinds import KINDS, KindName

# A program that takes a column of whole numbers with gaps for decimals writes 4021 as 4021.0.
_WITH_POINT = r"^([0-9]+)\.0$"
Change = tuple[str, str, str, str]  # The kind and the column, the spelling, and the usual one.


def unify_spellings(connection: DuckDBPyConnection, present: Collection[KindName]) -> None:
    """Create each kind's view, which shows its written rows in the usual spellings."""
    kinds = [kind for kind in KINDS if kind in present]
    changes = [
        *_of_names(connection, kinds, ("product",)),
        *_of_names(connection, kinds, ("component", "parent")),
        *_of_names(connection, kinds, ("position",)),
        *_of_references(connection, kinds, "unit_id", "units"),
        *_of_references(connection, kinds, "claim_id", "claims"),
    ]
    connection.execute(
        """create or replace table staged.spellings as
        select unnest(?::varchar[]) as kind, unnest(?::varchar[]) as field, unnest(?::varchar[]) as spelling,
            unnest(?::varchar[]) as usual""",
        [[change[index] for change in changes] for index in range(4)],
    )
    views = []
    for kind in KINDS:
        rows = f"staged.written_{kind}"
        for column in sorted({column for own, column, _, _ in changes if own == kind}):
            rows = f"""(
                select written.* replace (coalesce(usual, "{column}") as "{column}") from {rows} as written
                left join (
                    select spelling, usual from staged.spellings where kind = '{kind}' and field = '{column}'
                ) on spelling = "{column}"
            )"""
        views.append(f"create or replace view staged.{kind} as select * from {rows}")
    connection.execute(f"begin; {'; '.join(views)}; commit")


def _of_names(connection: DuckDBPyConnection, kinds: list[KindName], columns: tuple[str, ...]) -> list[Change]:
    """Make `Door`, `door` and `DOOR` one name: the register's or catalogue's, else the most frequent."""
    chosen: dict[str, str] = {}
    changes: list[Change] = []
    for kind in kinds:
        for column in (column for column in columns if column in KINDS[kind].names):
            for (spelling,) in connection.execute(
                f'select "{column}" from staged.written_{kind} where "{column}" is not null '
                "group by 1 order by count(*) desc, 1"
            ).fetchall():
                key = " ".join(spelling.casefold().split())
                usual = chosen.setdefault(re.sub(_WITH_POINT, r"\1", key) if column == "position" else key, spelling)
                if usual != spelling:
                    changes.append((kind, column, spelling, usual))
    return changes


def _of_references(connection: DuckDBPyConnection, kinds: list[KindName], column: str, owner: KindName) -> list[Change]:
    """Let 4021.0 refer to 4021, where that exists and 4021.0 does not."""
    changes: list[Change] = []
    for kind in kinds:
        if owner in kinds and kind != owner and column in KINDS[kind].names:
            pointed = f"select {column} as spelling from staged.written_{kind} where ends_with({column}, '.0')"
            if connection.execute(f"{pointed} limit 1").fetchall():
                changes += connection.execute(
                    f"""select '{kind}', '{column}', spelling, whole
                    from (select distinct spelling, regexp_extract(spelling, ?, 1) as whole from ({pointed}))
                    semi join staged.written_{owner} as known on known.{column} = whole
                    anti join staged.written_{owner} as exact on exact.{column} = spelling""",
                    [_WITH_POINT],
                ).fetchall()
    return changes
