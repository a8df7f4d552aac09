"""Numbers as people and spreadsheets write them."""

from typing import Literal

import polars as pl

from failflow.transforms.parsing.evidence import AmbiguousFormat, Verdict, are_typos, vote

# Each sign or word, with the currencies that it may stand for.
_DOLLARS = {"USD", "AUD", "CAD", "NZD", "SGD", "HKD", "MXN"}
_CODES = _DOLLARS | set("EUR GBP CHF RUB JPY CNY INR SEK NOK DKK PLN CZK HUF UAH KZT BYN BRL ZAR KRW TRY AED".split())  # noqa: SIM905
_CURRENCIES = {code.lower(): {code} for code in _CODES} | {
    "$": _DOLLARS,
    "us$": {"USD"},
    "a$": {"AUD"},
    "au$": {"AUD"},
    "c$": {"CAD"},
    "ca$": {"CAD"},
    "nz$": {"NZD"},
    "r$": {"BRL"},
    "€": {"EUR"},
    "euro": {"EUR"},
    "£": {"GBP"},
    "¥": {"JPY", "CNY"},
    "₹": {"INR"},
    "rs": {"INR"},
    "₽": {"RUB"},
    "rur": {"RUB"},
    "руб": {"RUB"},
    "р": {"RUB"},
    "₴": {"UAH"},
    "грн": {"UAH"},
    "₸": {"KZT"},
    "₩": {"KRW"},
    "₺": {"TRY"},
    "zł": {"PLN"},
    "kč": {"CZK"},
    "fr": {"CHF"},
    "kr": {"SEK", "NOK", "DKK"},
}
_CURRENCY = "|".join(sign.replace("$", r"\$") for sign in sorted(_CURRENCIES, key=lambda sign: (-len(sign), sign)))
_SPACES = r"[\s\u00a0\u202f\u2009]+"
_FULL_WIDTH = {chr(ord(sign) + 0xFEE0): sign for sign in "0123456789.,+-"}  # As East Asian keyboards type them.
_STORED = r"^-?(?:0|[1-9][0-9]*)(?:\.[0-9]*[1-9])?(?:e[-+]?[0-9]+)?$"
_TWO_WAY = r"^[-+]?[1-9][0-9]{0,2}\.[0-9]{3}$"
_REMEDY = 'Set decimal = "." or decimal = "," in this file\'s [[sources]] to name the decimal mark.'


def parse_numbers(
    values: pl.Series,
    *,
    decimal: Literal[".", ","] | None = None,
    native: bool = False,
    separator: str | None = None,
) -> pl.Series:
    """Read cleaned text as finite floats, null where unreadable.

    Args:
        values: The output of `clean_text`.
        decimal: The decimal mark; by default the column's values decide.
        native: The file stores numbers, so a value written like 1234.5 is one, whatever the text beside it uses.
        separator: The file's separator. In a comma-separated file, 1.234 is a fraction unless the column shows
            decimal commas.

    Raises:
        AmbiguousFormat: The decimal mark stays open, both are in use, or the column mixes currencies.
    """
    values = values.cast(pl.String)
    plain = values.cast(pl.Float64, strict=False)
    if plain.null_count() == values.null_count() and _are_plain(values, decimal, native, separator):
        return plain.set(~plain.is_finite(), None)

    values = values.str.replace_many(_FULL_WIDTH)
    distinct = values.rename("text").drop_nulls().value_counts(name="count")
    table = _read_both_ways(distinct, native)
    table = _keep_one_currency(table, values)
    mark = decimal or _decide_mark(table, values, separator)
    number = pl.col(mark) if mark else pl.when(pl.col(".") == pl.col(",")).then(pl.col("."))
    numbers = table.select("text", number.alias("number"))
    return (
        values.to_frame("text").join(numbers, on="text", how="left", maintain_order="left")["number"].alias(values.name)
    )


def _are_plain(values: pl.Series, decimal: str | None, native: bool, separator: str | None) -> bool:
    """Tell whether a column that Python could read as it stands means just that."""
    if decimal == ".":
        return True
    pointed = values.str.contains(".", literal=True)
    if decimal == ",":
        return not pointed.any()
    if separator == ",":
        return True
    two_way = values.str.contains(_TWO_WAY)
    if native:
        two_way &= values.str.ends_with("0")
    either = int(two_way.sum())
    return not either or (not native and vote(int(pointed.sum()) - either, 0, either) is Verdict.FIRST)


def _unsigned(body: pl.Expr, mark: str) -> pl.Expr:
    """Read digits with this decimal mark; thousands must be grouped properly, in threes or the Indian way."""
    other = "," if mark == "." else "."
    grouped = [rf"[1-9][0-9]{{0,2}}(?:[{sign}][0-9]{{3}})+" for sign in (other, " ", "'")]
    if mark == ".":
        grouped.append(r"[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}")
    pattern = rf"^(?:(?:[0-9]+|{'|'.join(grouped)})(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:e[-+]?[0-9]+)?$"
    digits = body.str.replace_all(f"[{other} ']", "").str.replace(",", ".", literal=True)
    return pl.when(body.str.contains(pattern)).then(digits.cast(pl.Float64, strict=False))


def _read_both_ways(distinct: pl.DataFrame, native: bool) -> pl.DataFrame:
    """Add each text's `currency`, and its value with a decimal point (".") and with a decimal comma (",")."""
    body = pl.col("body")
    table = distinct.with_columns(body="text", currency=pl.lit(None, pl.String), negative=False)
    is_bare = table["text"].str.contains(r"^[0-9.,]+$")
    dressed = (
        table.filter(~is_bare)
        .with_columns(
            body.str.to_lowercase()
            .str.replace_many(["−", "–", "‒", "‑", "’", "ʼ"], ["-", "-", "-", "-", "'", "'"])
            .str.replace_all(_SPACES, " ")
        )
        .with_columns(currency=body.str.extract(f"({_CURRENCY})"))
        # A currency stands before or after the number, never inside it.
        .with_columns(body.str.replace(rf"^([-+( ]*)(?:{_CURRENCY})(?:\. )? ?| ?(?:{_CURRENCY})\.?([-) ]*)$", "$1$2"))
        # Accounts write zero as "$ -", and German prices write 12,00 as "12,-".
        .with_columns(
            pl.when((body == "-") & pl.col("currency").is_not_null())
            .then(pl.lit("0"))
            .otherwise(body.str.replace(r"([0-9][.,])--?$", "${1}00"))
            .str.strip_chars(" ")
            .alias("body")
        )
        .with_columns(
            body.str.replace(r"^(?:[-+] ?(.*)|\( ?(.*?) ?\)|(.*?) ?-)$", "$1$2$3"),
            negative=body.str.contains(r"^[-(]|-$"),
        )
        # "Rs.500" and "Fr.5" leave a point that may or may not be the number's.
        .filter(~pl.col("text").str.contains(r"\p{L}\.[0-9]"))
    )
    table = pl.concat([table.filter(is_bare), dressed])
    sign = pl.when("negative").then(-1.0).otherwise(1.0)
    table = table.with_columns((sign * _unsigned(body, mark)).alias(mark) for mark in ".,")
    if native:
        stored = pl.when(pl.col("text").str.contains(_STORED)).then(pl.col("text").cast(pl.Float64, strict=False))
        table = table.with_columns(pl.coalesce(stored, mark).alias(mark) for mark in ".,")
    table = table.with_columns(pl.when(pl.col(mark).is_finite()).then(mark) for mark in ".,")
    return table.filter(pl.col(".").is_not_null() | pl.col(",").is_not_null())


def _example(rows: pl.DataFrame, values: pl.Series) -> tuple[int, str]:
    index = int(values.is_in(rows["text"].implode()).arg_true()[0])
    return index, values[index]


def _count(rows: pl.DataFrame) -> int:
    return int(rows["count"].sum())


def _keep_one_currency(table: pl.DataFrame, values: pl.Series) -> pl.DataFrame:
    """Drop a slip in another currency, and refuse a real mix: its sum would mean nothing."""
    counts = dict(table.drop_nulls("currency").group_by("currency").agg(pl.sum("count")).iter_rows())
    if len(counts) < 2:
        return table
    main = max(sorted(_CODES), key=lambda code: sum(counts[sign] for sign in counts if code in _CURRENCIES[sign]))
    is_other = pl.col("currency").is_in([sign for sign in counts if main not in _CURRENCIES[sign]]).fill_null(False)
    others, rest = table.filter(is_other), table.filter(~is_other)
    if others.is_empty() or are_typos(_count(others), _count(rest)):
        return rest
    index, text = _example(others, values)
    cause = f"{text!r} and {_example(rest.drop_nulls('currency'), values)[1]!r} are in different currencies"
    raise AmbiguousFormat(index, cause, "Convert the column to one currency.")


def _decide_mark(table: pl.DataFrame, values: pl.Series, separator: str | None) -> str | None:
    """Return the decimal mark, or None if only values that do not depend on it can be read."""
    point_only = table.filter(pl.col(",").is_null())
    comma_only = table.filter(pl.col(".").is_null())
    either = table.filter(pl.col(".") != pl.col(","))
    verdict = vote(_count(point_only), _count(comma_only), _count(either))
    if verdict is Verdict.CONTRADICTION:
        fewer, more = sorted((comma_only, point_only), key=_count)
        index, text = _example(fewer, values)
        cause = f"{text!r} and {_example(more, values)[1]!r} use different decimal marks"
        raise AmbiguousFormat(index, cause, _REMEDY + " Values with the other mark are then rejected.")
    if verdict is not Verdict.OPEN:
        return "." if verdict is Verdict.FIRST else ","
    if either.is_empty():
        return None
    # Programs that write decimal commas separate fields by semicolons.
    if separator == "," and not either["text"].str.contains(",", literal=True).any():
        return "."
    # Among ungrouped thousands a lone 1,234 is a slip. Among small numbers it may be the largest.
    if are_typos(_count(either), _count(table.filter(pl.col(".") == pl.col(","), pl.col(".").abs() >= 1000))):
        return None
    index, text = _example(either, values)
    small, large = sorted(either.filter(pl.col("text") == text).select(".", ",").row(0), key=abs)
    raise AmbiguousFormat(index, f"{text!r} may mean {large:.0f} or {small:g}, and no value shows which", _REMEDY)
