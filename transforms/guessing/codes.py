"""The lines of a source that decide which rows are failures: its codes and its filter."""

from failflow.record_kinds import CODES, KINDS
from failflow.transforms.guessing.code_words import is_standard, meaning_of
from failflow.transforms.guessing.columns import has_planned_work
from failflow.transforms.guessing.kinds import Guess
from failflow.transforms.guessing.layouts import MOST_CODES, Column
from failflow.transforms.guessing.lines import Lines, shown, sql_name, sql_text
from failflow.wording import counted, listed

_MEANWHILE = {
    "action": "Only replace and repair are failures. Until then their rows are rejected, and the run fails.",
    "on_failure": "Until then their rows are rejected, and the run fails.",
    "status": "Until then these claims count as failures, with a warning.",
    "cause": "Until then they are read as unknown.",
}
_NOT_COUNTED = ("rejected", "cancelled", "no-fault-found")


def write_codes(lines: Lines, guess: Guess) -> bool:
    """List and translate the codes. Return whether rows stay rejected until the user has translated the rest."""
    is_waiting = False
    for field in KINDS[guess.kind].fields:
        if field.type == "code" and (column := guess.column(field.name)) and column.variety:
            is_waiting |= _translate(lines, field.name, column) and field.decisive
    if guess.kind == "repairs":
        if "action" not in guess.choices:
            is_waiting |= _ask_for_action(lines, guess)
        else:
            _check_other_types(lines, guess)
        _filter_cancelled(lines, guess)
    elif guess.kind == "claims":
        _offer_filter(lines, guess)
    return is_waiting


def tally(counts: list[tuple[str, int]], most: int = 6) -> str:
    return listed([f"{shown(code)} ({count:,})" for code, count in counts], most)


def _translate(lines: Lines, field: str, column: Column) -> bool:
    counts = column.counts
    if standard := [(code, count) for code, count in counts if is_standard(field, code)]:
        lines.comment(f"Codes of {field} that need no translation: {tally(standard, MOST_CODES)}.")
    for code, count in counts:
        if not is_standard(field, code) and (meaning := meaning_of(field, code)) is not None:
            note = "" if meaning else "; a failure, after which on_failure applies"
            lines.set(("codes", field, code), meaning, counted(count, "row") + note)
    unknown = [(code, count) for code, count in counts if meaning_of(field, code) is None]
    if unknown:
        lines.check(
            f"Translate the codes of {shown(column.header)}: {tally(unknown)}. "
            f"For ? put one of {', '.join(CODES[field])}. {_MEANWHILE[field]}"
        )
        for code, count in unknown[:MOST_CODES]:
            if code != "*":
                lines.offer(("codes", field, code), "?", counted(count, "row"))
        lines.offer(("codes", field, "*"), "?", "every code without a line of its own")
    if field == "action" and (blanks := column.values.null_count()):
        lines.check(f"{shown(column.header)} is blank in {counted(blanks, 'row')}. A blank counts as a failure.")
        lines.offer(("codes", field, ""), "service")
    return bool(unknown)


def _ask_for_action(lines: Lines, guess: Guess) -> bool:
    spoken = guess.layout.name_topics | guess.choices["started_at"].column.topics
    is_standard_file = guess.choices["started_at"].column.key == "startedat"
    has_free_text = "action" in guess.layout.columns
    if is_standard_file and "work" not in spoken and not has_free_text:
        return False
    if spoken & {"repair", "failure"} and not spoken & {"preventive", "work"}:
        lines.check(
            "No column tells repairs from planned work, so every row counts as a failure. "
            "If one does, name it in columns.action."
        )
        if has_free_text:
            lines.set(("columns", "action"), [], "The file's own column of this name is free text.")
        return False
    lines.check(
        "No column tells repairs after a failure from planned work. For FILL IN put what all these rows are: "
        f"{', '.join(CODES['action'])}. Or name such a column in columns.action and delete this line. "
        "Until then the run fails."
    )
    # A question mark would be read as a blank, and a blank is a failure.
    lines.set(("derive", "action"), "'FILL IN'")
    return True


def _unused_codes(guess: Guess) -> list[Column]:
    used = {choice.column for choice in guess.choices.values()}
    return [column for column in guess.layout.columns.values() if column not in used and column.is_code]


def _check_other_types(lines: Lines, guess: Guess) -> None:
    """One column may say what was done and another why, and a planned replacement is no failure."""
    if guess.choices["action"].column.key == "action" and has_planned_work(guess.choices["action"].column):
        return
    for column in _unused_codes(guess):
        is_sorting = column.topics & {"type", "preventive", "action"} or has_planned_work(column)
        if is_sorting and not column.topics & {"unit", "product", "component"}:
            lines.check(
                f"Every replace and repair counts as a failure, whatever {shown(column.header)} holds: "
                f"{tally(column.counts)}. If that column marks planned work, name it in columns.action instead."
            )


def _filter_cancelled(lines: Lines, guess: Guess) -> None:
    """A repair has no status, so an order that was called off must be filtered."""
    for column in _unused_codes(guess):
        if not column.topics & {"status", "refusal"} or column.variety < 2:
            continue
        spellings = column.distinct.sort()
        dropped = [code for code in spellings if meaning_of("status", code) in _NOT_COUNTED]
        found = f"{shown(column.header)} holds {tally(column.counts)}."
        condition = f"coalesce({sql_name(column.header)}, '') not in ({', '.join(map(sql_text, dropped or ['?']))})"
        if dropped:
            lines.check(f"{found} This leaves out the work that was called off; all other rows count.")
            lines.set("where", condition)
        elif any(meaning_of("status", code) is None for code in spellings):
            lines.check(f"{found} All these rows count. If some were called off, put their code for ?.")
            lines.offer("where", condition)
        return


def _offer_filter(lines: Lines, guess: Guess) -> None:
    sorting = [
        column
        for column in _unused_codes(guess)
        if column.topics & {"type", "refusal", "status", "preventive"}
        and not column.topics & {"unit", "product", "component"}
        and (column.filled > 0.9 or "refusal" in column.topics)
        and (len(column.counts) > 1 or column.filled < 1)
    ]
    if sorting:
        found = " ".join(f"{shown(column.header)} holds {tally(column.counts)}." for column in sorting[:3])
        lines.check(f"{found} All of these count as failures. If only some should, filter them.")
        lines.offer("where", f"{sql_name(sorting[0].header)} = {sql_text(sorting[0].counts[0][0])}")
