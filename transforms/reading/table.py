"""Turn the cells below a header into a sheet's rows: drop blank ones and mark those that are no records."""

import re
from collections import Counter
from collections.abc import Sequence

import polars as pl

from failflow.transforms.reading.header import SAMPLE_ROWS, is_value, trim
from failflow.transforms.reading.limits import MAX_FIELD_BYTES, field_too_long

_BLANK = r"^[\s\u200b\ufeff]*$"
_TOTAL_WORD = (
    r"(?:(?:grand|sub)[ -]?)?totals?|sum|average|(?:gesamt|zwischen|end)?summe|gesamt(?:ergebnis)?|insgesamt|ergebnis"
    r"|mittelwert|итого?|всего|общий итог|сумма|среднее"
)
_TOTAL = re.compile(rf"(?i)\W*(?:{_TOTAL_WORD})(?:\s*:.*|\s*\(.*\)|\s+(?:for|für|по|за)\s.*|\s+\d{{4}}|\W*)")
_SUBTOTAL = re.compile(rf"(?i)(.+)\s(?:{_TOTAL_WORD})")
_AMOUNT = re.compile(r"(?:[A-Z]{3}|\W){0,4}\d[\d\s.,']*(?:[eE][-+]?\d+)?(?:[A-Z]{3}|руб|\W){0,4}|[-–—]|#[A-Z/0]+[!?]?")
_DOTTED_DATE = re.compile(r"\d{1,4}\.\d{1,2}\.\d{2,4}")
_RULER = r"-|[-=_]{3,}[-=_+ ]*|```\w*"
_UNIT = re.compile(
    r"(?i)[(\[]?(?:[$€£₽%-]|eur|usd|gbp|chf|rub|руб\.?|[kmcµ]?m|mi|miles|h|hrs?|hours|min|d|days|cycles|std\.?|tage"
    r"|км|мм|ч|час|дни|[dmytj]{2,4}(?:[-./][dmytj]{2,4}){2}(?: hh:mm(?::ss)?)?)[)\]]?"
)
_NOTE = re.compile(
    r"(?i)[*#]+\s|\*+[^\W\d]|©|\(?\d+ (?:rows?|records?|zeilen|datensätze|строк|запис)|(?:generated|exported|printed"
    r"|created|prepared|source|notes?|page|end of|report|confidential|erstellt|exportiert|gedruckt|stand|quelle|hinweis"
    r"|seite|источник|примечани[ея]|сформирован[оа]?|выгружен[оа]?|страница|исполнитель)(?::|\s+\S|$)"
)
_FOOTER_ROWS = 20


def cell_names(count: int) -> list[str]:
    """Return `cell_1` to `cell_<count>`."""
    return [f"cell_{number}" for number in range(1, count + 1)]


def is_blank(names: Sequence[str]) -> pl.Expr:
    """Tell whether all these cells are null or white space."""
    return pl.all_horizontal(pl.col(names).str.contains(_BLANK).fill_null(True))


def tidy_cells(rows: pl.DataFrame, names: Sequence[str], place: str) -> pl.DataFrame:
    """Make empty cells null and refuse overlong ones."""
    tidied = []
    for name in names:
        length = rows[name].str.len_bytes()
        if (length > MAX_FIELD_BYTES).any():
            raise field_too_long(place, rows["line"].filter(length > MAX_FIELD_BYTES)[0])
        if length.min() == 0:
            tidied.append(pl.when(length > 0).then(pl.col(name)).alias(name))
    return rows.with_columns(tidied)


def finish_rows(rows: pl.DataFrame, header: Sequence[str]) -> tuple[tuple[str, ...], pl.DataFrame]:
    """Return the header and `Sheet.rows`, given `line`, tidy cells and `fault`.

    Columns at the right with neither name nor content are dropped.
    """
    header = [trim(cell) for cell in header]
    while not header[-1] and rows[f"cell_{len(header)}"].null_count() == rows.height:
        header.pop()
    names = cell_names(len(header))

    # One search in each row's first cell leaves few rows to look at closely.
    used = [name for name in names if rows[name].null_count() < rows.height] or names
    first = rows[used[0]] if rows[used[0]].null_count() == 0 else rows.select(pl.coalesce(used)).to_series()
    first_name = pl.escape_regex(next(filter(None, header))[:30])
    pattern = rf"(?i)^[\s\ufeff\u200b]*(?:$|# |-$|---|===|___|```|[ -/=\[]*(?:{first_name}|{_TOTAL_WORD}))"
    suspect = (first.str.contains(pattern) | _ends_with_total(first)).fill_null(True)
    if suspect.any():
        blank = rows.filter(suspect).filter(is_blank(names) & pl.col("fault").is_null())["line"]
        if len(blank):
            kept = ~rows["line"].is_in(blank.implode())
            rows, suspect = rows.filter(kept), suspect.filter(kept)

    reasons = _find_non_records(rows.select("line", *names), suspect, header)
    skipped = pl.lit(None, pl.String)
    if reasons:
        skipped = pl.col("line").replace_strict(reasons, default=None, return_dtype=pl.String)
        rows = rows.with_columns(fault=pl.when(skipped.is_null()).then("fault"))
    return tuple(header), rows.select("line", *names, skipped.alias("skipped"), "fault")


def _ends_with_total(first: pl.Series) -> pl.Series:
    """Find the subtotals that spreadsheets insert, such as "U1 Total"."""
    return first.str.ends_with(" Total") | first.str.ends_with(" Ergebnis") | first.str.ends_with(" Итог")


def _texts(row: Sequence[object]) -> list[str]:
    return [trim(cell) if isinstance(cell, str) else "" for cell in row[1:]]


def _find_non_records(rows: pl.DataFrame, suspect: pl.Series, header: Sequence[str]) -> dict[int, str]:
    """Return the reason for each line that is no record. In doubt a row is a record: later checks may reject it."""
    sample = [_texts(row) for row in rows.head(SAMPLE_ROWS).iter_rows()]
    sample = [cells for cells in sample if sum(map(bool, cells)) > 1] or sample
    usually_filled = [
        index for index, column in enumerate(zip(*sample, strict=True)) if sum(map(bool, column)) >= len(sample) / 2
    ]
    folded_header = [name.casefold() for name in header]
    positions = suspect.arg_true()
    reasons: dict[int, str] = {}
    full_totals: dict[int, str] = {}
    for position, row in zip(positions, rows[positions].iter_rows(), strict=True):
        cells = _texts(row)
        filled = [cell for cell in cells if cell]
        if not filled:
            continue
        if [cell.strip('"').casefold() for cell in cells] == folded_header:
            reasons[row[0]] = "repeated header"
        elif all(re.fullmatch(_RULER, cell) for cell in filled) and filled != ["-"]:
            reasons[row[0]] = "ruled line"
        elif len(filled) == 1 < len(usually_filled) and re.match(r"# \D", filled[0]):
            reasons[row[0]] = "comment"
        elif all(_AMOUNT.fullmatch(cell) and not _DOTTED_DATE.fullmatch(cell) for cell in filled[1:]):
            has_gap = not all(cells[index] for index in usually_filled)
            if _TOTAL.fullmatch(filled[0]):
                if has_gap:
                    reasons[row[0]] = "totals row"
                else:
                    full_totals[row[0]] = filled[0]
            elif (subtotal := _SUBTOTAL.fullmatch(filled[0])) and subtotal[1] in _texts(rows.row(position - 1)):
                reasons[row[0]] = "totals row"

    if rows.height > 1 and _are_units(_texts(rows.row(0)), sample):
        reasons[rows["line"][0]] = "units of measure"

    # A row as full as a record is a total only at the foot, and only if no other row bears its label.
    labels = Counter(full_totals.values())
    tail = rows.tail(_FOOTER_ROWS + 1).rows()
    for above, row in zip(tail[-2::-1], tail[:0:-1], strict=True):
        if row[0] in full_totals and labels[full_totals[row[0]]] == 1:
            reasons[row[0]] = "totals row"
        elif row[0] not in reasons:
            if not _is_note(_texts(row), row[0] > above[0] + 1, sample, len(usually_filled)):
                break
            reasons[row[0]] = "footer note"
    return reasons


def _are_units(cells: list[str], sample: list[list[str]]) -> bool:
    """Tell whether the first row only gives units, such as km and EUR, over columns of numbers."""
    filled = [index for index, cell in enumerate(cells) if cell]
    return (
        any(cells[index] != "-" for index in filled)
        and all(_UNIT.fullmatch(cells[index]) for index in filled)
        and any(is_value(other[index]) for other in sample for index in filled if cells[index] != "-")
    )


def _is_note(cells: list[str], set_off: bool, sample: list[list[str]], usual_width: int) -> bool:
    """Tell whether a row at the foot is prose that is unlike the values of its column."""
    filled = [cell for cell in cells if cell]
    if not filled or len(filled) >= max(usual_width, 2):
        return False
    text = filled[0]
    peers = [other[cells.index(text)] for other in sample if other != cells]
    if _NOTE.match(text):
        stands_apart = set_off or text.endswith(":") or not any(map(is_value, filled))
        return stands_apart and not any(_NOTE.match(peer) for peer in peers)
    words = len(re.findall(r"[^\W\d]{2,}", text))
    most_words = max((len(re.findall(r"[^\W\d]{2,}", peer)) for peer in peers), default=words)
    return len(filled) == 1 < usual_width and words >= most_words + (1 if set_off else 2) and words >= 2
