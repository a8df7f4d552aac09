"""Give one spelling to names and references that files write in several ways."""

import re

import polars as pl

from failflow.record_kinds import KindName

Records = dict[KindName, pl.DataFrame]
# A program that takes a column of whole numbers with gaps for decimals writes 4021 as 4021.0.
_WITH_POINT = r"^([0-9]+)\.0$"


def unify_spellings(records: Records) -> Records:
    records = dict(records)
    for columns in (("product",), ("component", "parent"), ("position",)):
        _unify_names(records, columns)
    _mend_references(records, "unit_id", "units")
    _mend_references(records, "claim_id", "claims")
    return records


def _unify_names(records: Records, columns: tuple[str, ...]) -> None:
    """Make `Door`, `door` and `DOOR` one name: the register's or catalogue's, else the most frequent."""
    chosen: dict[str, str] = {}
    for kind, frame in records.items():
        for column in (column for column in columns if column in frame.columns):
            counts = frame.drop_nulls(column).group_by(column).len().sort("len", column, descending=[True, False])
            changes = {}
            for spelling in counts[column]:
                key = " ".join(spelling.casefold().split())
                usual = chosen.setdefault(re.sub(_WITH_POINT, r"\1", key) if column == "position" else key, spelling)
                if usual != spelling:
                    changes[spelling] = usual
            if changes:
                records[kind] = records[kind].with_columns(pl.col(column).replace(changes))


def _mend_references(records: Records, column: str, owner: KindName) -> None:
    """Let 4021.0 refer to 4021, where that exists and 4021.0 does not."""
    known = records[owner][column].implode()
    whole = pl.col(column).str.extract(_WITH_POINT)
    for kind, frame in records.items():
        if kind != owner and column in frame.columns and frame[column].str.ends_with(".0").any():
            is_meant = whole.is_in(known) & ~pl.col(column).is_in(known)
            records[kind] = frame.with_columns(pl.when(is_meant).then(whole).otherwise(column).alias(column))
