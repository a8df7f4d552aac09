"""Read a sheet of lives: age and failed, with optional entry_age, last_good_age, count, group and failure_mode."""

import polars as pl

from failflow.errors import InputError
from failflow.transforms.parsing import fold_name
from failflow.transforms.samples import nevada
from failflow.transforms.samples.table import Table
from failflow.wording import listed

_MOST_LIVES = 10**12
_YES = ("1", "true", "t", "yes", "y", "wahr", "ja", "истина", "да")
_NO = ("0", "false", "no", "n", "falsch", "nein", "ложь", "нет")
_FAILED = ("failed", "failure", "fail", "ausfall", "ausgefallen", "отказ")
_SUSPENDED = ("s", "c", "suspended", "suspension", "censored", "running", "survived", "zensiert")
_NUMBERS = ("age", "entry_age", "last_good_age", "count")


def read_lives(tables: list[Table]) -> pl.DataFrame:
    """Return the rows of all sheets that hold lives. Rejected rows stay, marked `is_rejected`, to be counted.

    `last_good_age` equals `age` unless the failure is only known to lie between the two.
    """
    is_nevada = [table.position("age") is None and nevada.is_nevada(table) for table in tables]
    has_lives = [None not in (table.position("age"), table.position("failed")) for table in tables]
    if not any(is_nevada + has_lives):
        table = next((table for table in tables if table.position("age") is not None), tables[0])
        raise table.lacks(
            "age" if table.position("age") is None else "failed",
            "A sheet of lives needs age, and failed with 1 for a failure and 0 for a suspension. "
            "A Nevada table needs a month and items.",
        )
    if any(is_nevada) and any(has_lives):
        raise InputError(tables[0].place, "the file holds both lives and a Nevada table", "Choose one with --sheet.")

    parts, used = [], []
    for table, is_table, is_list in zip(tables, is_nevada, has_lives, strict=True):
        if not (is_table or is_list):
            table.account.notes.append(f"{table.place}: skipped, since it lacks the columns age and failed.")
            continue
        table.note_skipped_rows()
        parts.append(nevada.read_nevada(table) if is_table else _read_list(table))
        used.append(repr(table.sheet.name))
    if len(used) > 1:
        tables[0].account.notes.append(f"The sheets {listed(used)} are read as one. --sheet chooses among them.")
    lives = pl.concat(parts, how="diagonal_relaxed")
    return lives.with_columns(_usual_spelling(name) for name in ("group", "failure_mode") if name in lives.columns)


def _read_list(table: Table) -> pl.DataFrame:
    positions = {name: table.position(name) for name in (*_NUMBERS, "failed", "group", "failure_mode")}
    unused = [repr(name) for index, name in enumerate(table.header) if name and index not in positions.values()]
    if unused:
        # A mistyped entry_age or count would change the fit in silence.
        table.account.notes.append(
            f"{table.place}: not used: {listed(unused)}. The optional columns are entry_age, last_good_age, count, "
            "group and failure_mode."
        )
    rows = pl.DataFrame({name: table.numbers(positions[name]) for name in _NUMBERS}).with_columns(
        failed=_failed(table, positions["failed"]),
        group=table.text(positions["group"], is_name=True),
        failure_mode=table.text(positions["failure_mode"]),
    )
    unreadable = [table.unreadable(positions[name], rows[name]) for name in _NUMBERS]
    unreadable.append(table.unreadable(positions["failed"], rows["failed"], "answer such as 1 or 0, F or S"))

    age, entry, last_good, count, failed = map(pl.col, (*_NUMBERS, "failed"))
    rows = rows.with_columns(entry.fill_null(0), count.fill_null(1))
    rules = {
        "age is blank. Fill it in.": age.is_null(),
        "failed is blank. Write 1 for a failure and 0 for a suspension.": failed.is_null(),
        "age is negative. Correct it.": age < 0,
        "entry_age is negative. Correct it.": entry < 0,
        "entry_age is after age. Correct one of them.": entry > age,
        "it fails at its entry_age, so was never at risk. Lower entry_age.": failed & (entry == age) & (age > 0),
        "last_good_age must lie between entry_age and age. Correct it.": (last_good < entry) | (last_good > age),
        "a suspension is good at its age, so its last_good_age must be blank or the same.": ~failed & (last_good < age),
        f"count must be a whole number from 0 to {_MOST_LIVES:,}. Correct it.": (
            ~count.is_between(0, _MOST_LIVES) | (count != count.floor())
        ),
    }
    broken = [pl.when(rule).then(pl.lit(reason)) for reason, rule in rules.items()]
    reasons = rows.select(pl.coalesce(pl.lit(table.rows["fault"]), *unreadable, *broken)).to_series()
    table.reject(reasons)
    return rows.with_columns(last_good.fill_null(age), is_rejected=reasons.is_not_null())


def _failed(table: Table, position: int | None) -> pl.Series:
    """F is a failure beside S, and false beside T."""
    text = table.text(position)
    words = {
        spelling: fold_name(spelling.replace(",", ".")).removesuffix(".0") for spelling in text.drop_nulls().unique()
    }
    meanings = dict.fromkeys(_YES + _FAILED, True) | dict.fromkeys(_NO + _SUSPENDED, False)
    present = set(words.values())
    if "f" in present:
        is_failure, is_false = not present.isdisjoint(_SUSPENDED), not present.isdisjoint(("t", "true"))
        if is_failure == is_false:
            line = table.rows["line"].filter(text.str.to_lowercase().str.starts_with("f"))[0]
            raise InputError(
                f"{table.place}, line {line}, column 'failed'",
                "F may mean failed or false here",
                "Write 1 for a failure and 0 for a suspension.",
            )
        meanings["f"] = is_failure
    known = {spelling: meanings[word] for spelling, word in words.items() if word in meanings}
    return pl.Series([known.get(spelling) for spelling in text], dtype=pl.Boolean)


def _usual_spelling(name: str) -> pl.Expr:
    """Spellings that differ only in case or spacing are one value, as in a project."""
    return pl.col(name).first().over(pl.col(name).str.to_lowercase().str.replace_all(r"\s+", " "))
