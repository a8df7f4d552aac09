"""Names, codes and missing values."""

import re
import unicodedata
from collections.abc import Collection

import polars as pl

# "None" and "unknown" are left out: both are real answers in columns such as a failure's cause.
MISSING = frozenset(
    {
        *("NA", "N/A", "#N/A", "N.A.", "#NA", "<NA>", "NaN", "NaT", "null", "<Null>", "(null)", "[null]", "\\N"),
        *("(blank)", "(empty)", "-", "--", "---", "–", "—", "?"),
        *("0000-00-00", "0000-00-00 00:00:00", "00.00.0000", "00/00/0000"),
        *("k.A.", "k. A.", "n.v.", "#NV", "(leer)"),
        *("н/д", "#Н/Д", "н.д.", "нет данных", "(пусто)"),
    }
)
_SPACE = "".join(filter(str.isspace, map(chr, range(0x3001)))) + "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff"
_DASHES = str.maketrans(dict.fromkeys("‐‑‒–—−", "-"))
_PUNCTUATION = re.compile(r"""[\s_\-.,:;/\\()\[\]{}'"`’«»„“”]+""")


def fold_name(text: str) -> str:
    """Return one key for all spellings of a header or code, whatever their case, spacing and punctuation.

    Punctuation stays where it carries meaning: between digits, as a number's sign or point, and as a final minus.

    >>> {fold_name(name) for name in (" Unit Id", "UNIT-ID", "unit_id", "UnitId")}
    {'unitid'}
    >>> [fold_name(code) for code in ("1.5", "15", "-1", "A+", "A-")]
    ['1.5', '15', '-1', 'a+', 'a-']
    """
    visible = "".join(character for character in text if unicodedata.category(character) != "Cf")
    lower = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", visible).casefold())
    plain = lower.translate(_DASHES).replace("ё", "е").replace("i\u0307", "i").strip()

    def keep(run: re.Match[str]) -> str:
        signs = "".join(run.group().replace("_", " ").split())
        before_digit = plain[run.end() : run.end() + 1].isdigit()
        if run.start() == 0:
            return signs if before_digit and signs in {"-", ".", "-."} else ""
        if before_digit and plain[run.start() - 1].isdigit():
            return signs or "-"
        return signs if run.end() == len(plain) and not signs.strip("-") else ""

    return _PUNCTUATION.sub(keep, plain) or plain


def clean_text(values: pl.Series, missing: Collection[str] = MISSING) -> pl.Series:
    """Trim the values, and make blanks and the `missing` spellings, in any case, null.

    Text that looks the same becomes the same, so that identifiers join: a no-break space inside a value becomes a
    space, and an accent stored apart from its letter, as macOS may do, joins it.
    """
    trimmed = values.cast(pl.String)
    if trimmed.str.len_bytes().sum() == trimmed.str.len_chars().sum():
        trimmed = trimmed.str.strip_chars()
    else:
        trimmed = trimmed.str.strip_chars(_SPACE)
        if trimmed.str.contains(r"[\u00a0\u202f\p{M}]").any():
            trimmed = trimmed.str.replace_all(r"[\u00a0\u202f]", " ").str.normalize("NFC")
    written = {spelling.strip(_SPACE) for spelling in missing}
    spellings = {"", *(spelling.lower() for spelling in written)}
    pattern = "|".join(map(pl.escape_regex, sorted(spellings | written)))
    alike = trimmed.filter(trimmed.str.contains(f"(?i)^(?:{pattern})$")).unique()
    found = alike.filter(alike.str.to_lowercase().is_in(list(spellings)))
    return trimmed.set(trimmed.is_in(found.implode()), None) if len(found) else trimmed
