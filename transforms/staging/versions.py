"""Find the rows that a later one supersedes."""

import polars as pl

from failflow.record_kinds import Kind

_IS_OPEN = pl.col("outcome").is_null()
_PLACE = ("sheet_id", "line")


def find_superseded(records: pl.DataFrame, kind: Kind) -> pl.DataFrame:
    """Return `row_id` and the `by_row_id` that takes its place, with the `rule` that applies."""
    has_identifier = pl.col(kind.identifier[0]).is_not_null() if kind.identifier else pl.lit(False)
    # An export that `where` leaves out, such as a claim since cancelled, still outdates the version before it.
    # A reading has no identifier of its own: one that is left out may be another meter's.
    is_version = _IS_OPEN if kind.name == "readings" else _IS_OPEN | (pl.col("rule") == "where")
    # A status is the one thing that may change in a row that is recognisably the same.
    content = [*(name for name in kind.names if name != "status"), "problem", "reason"]
    anonymous = records.filter(~has_identifier & (_IS_OPEN | (pl.col("outcome") == "rejected")))
    return pl.concat(
        [
            _by_identifier(records.filter(has_identifier & is_version), kind.identifier),
            _by_content(anonymous if anonymous["file_id"].n_unique() > 1 else anonymous.clear(), content),
        ]
    )


def _by_identifier(records: pl.DataFrame, identifier: tuple[str, ...]) -> pl.DataFrame:
    """The last readable version stands. A later unreadable one is rejected, and takes nothing away."""
    is_readable = pl.col("problem").is_null()

    def latest(name: str) -> pl.Expr:
        last_readable = pl.col(name).filter(is_readable).last().over(identifier)
        return pl.when(is_readable).then(last_readable).otherwise(pl.col(name).last().over(identifier))

    return (
        records.select("row_id", "file_id", "problem", *_PLACE, *identifier, is_open=_IS_OPEN)
        .filter(pl.len().over(identifier) > 1)
        # Within one file, a row that `where` leaves out outdates nothing.
        .sort("file_id", "is_open", *_PLACE)
        .with_columns(**{f"by_{name}": latest(name) for name in ("row_id", "file_id", *_PLACE)})
        # Two sources may each take a record from one line.
        .filter(pl.col("is_open"), pl.any_horizontal(pl.col(name) != pl.col(f"by_{name}") for name in _PLACE))
        .select(
            "row_id",
            "by_row_id",
            rule=pl.when(pl.col("file_id") == pl.col("by_file_id"))
            .then(pl.lit("repeated-identifier"))
            .otherwise(pl.lit("later-version")),
        )
    )


def _by_content(records: pl.DataFrame, content: list[str]) -> pl.DataFrame:
    """The second equal row of one export matches the second equal row of the next, so true repeats survive."""
    return (
        records.sort("file_id", *_PLACE)
        .with_columns(occurrence=pl.int_range(pl.len()).over("file_id", *content))
        .select("row_id", by_row_id=pl.col("row_id").last().over("occurrence", *content), rule=pl.lit("sent-again"))
        .filter(pl.col("row_id") != pl.col("by_row_id"))
    )
