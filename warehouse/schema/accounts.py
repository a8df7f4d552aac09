"""The views that account for rows, files and runs."""

from failflow.warehouse.schema.declaration import (
    FILE_ID,
    LEVEL,
    PLACE,
    View,
    day,
    moment,
    named_texts,
    number,
    text,
    truth,
    whole,
)

_ROWS = "counted.rows join received.sheets using (sheet_id) join received.files using (file_id)"
_CELLS = "left join counted.cells using (sheet_id, line)"
_KIND = text("kind", "The kind of record. Empty where no source takes the row.")
_RULE = text("rule", "A short name for the reason, to count by.")
_REASON = text("reason", "Why the row does not count and, for a rejected one, what to do.")
_LOADED_AT = moment("loaded_at", "When the file was loaded, in the local time of the machine.")
_RUN_ID = whole("run_id", "The run's number.")
_STEP = text("step", "`load`, or a step's name.")
_RECEIVED = named_texts("cells", "The row as received, by header: cells['Cost'].", "map(labels, cells)")

INPUT_ROWS = View(
    "input_rows",
    "One row of one version of a file, with its fate. A row that several sources take stands once for each.",
    (
        *PLACE,
        _KIND,
        text("outcome", "`loaded`, `filtered`, `superseded` or `rejected`."),
        _RULE,
        _REASON,
        _RECEIVED,
        FILE_ID,
        _LOADED_AT,
    ),
    f"{_ROWS} {_CELLS}",
)
REJECTED_ROWS = View(
    "rejected_rows",
    "One row that could not be used. It is tried again on every run.",
    (PLACE[0], PLACE[2], _REASON, PLACE[1], _KIND, _RULE, _RECEIVED, FILE_ID),
    f"{_ROWS} {_CELLS} where outcome = 'rejected'",
)
FLAGGED_ROWS = View(
    "flagged_rows",
    "One doubt about a row that is loaded all the same.",
    (
        *PLACE,
        _KIND,
        text("rule", "A short name for the doubt, to count by.", "flags.rule"),
        text("message", "What is doubtful, and what was done about it."),
        FILE_ID,
    ),
    f"{_ROWS} join counted.flags using (row_id)",
)
ROW_ACCOUNT = View(
    "row_account",
    "One sheet of one version of a file under one source. The four fates add up to `rows`.",
    (
        *PLACE[:2],
        _KIND,
        whole("source", "The number of its [[sources]] block. Empty where it loads by its standard name."),
        whole("rows", "Rows below the header that are not blank.", "count(*)"),
        *(
            whole(outcome, meaning, f"count(*) filter (outcome = '{outcome}')")
            for outcome, meaning in (
                ("loaded", "Rows that count."),
                ("filtered", "Rows left out by a rule or a setting."),
                ("superseded", "Rows whose place a later one has taken."),
                ("rejected", "Rows that could not be used."),
            )
        ),
        FILE_ID,
    ),
    f"{_ROWS} group by file_id, file, sheet_id, sheet, kind, source",
)
FILES = View(
    "files",
    "One sheet of one version of a file.",
    (
        *PLACE[:2],
        FILE_ID,
        _LOADED_AT,
        _RUN_ID,
        whole("bytes", "The file's size, in bytes."),
        text("sha256", "The SHA-256 digest of its content."),
        text("encoding", "The encoding in which a text file was read."),
        text("separator", "The separator with which it was read."),
        whole("header_line", "The line that was taken as the header."),
        truth(
            "is_in_inbox", "True if the last run saw this version.", "file_id in (select file_id from received.inbox)"
        ),
        moment("withdrawn_at", "When `failflow forget` withdrew it."),
    ),
    "received.sheets join received.files using (file_id)",
)
NOTICES = View(
    "notices",
    "One thing that the last run had to assume, or that needs attention.",
    (
        text("severity", "`warning` where figures may be wrong; `note` for how they were counted."),
        text("kind", "A short name, to filter by."),
        text("message", "What happened, and what to do."),
    ),
    "counted.notices",
)
RUNS = View(
    "runs",
    "One run. A failed run leaves the warehouse as it was, and is entered by the next that succeeds.",
    (
        _RUN_ID,
        day("as_of", "The run ends at the start of this day."),
        text("status", "`ok` or `failed`."),
        moment("started_at", "Its start, in the local time of the machine."),
        number("seconds", "How long it took, in seconds."),
        text("message", "Why it failed."),
        text("usage_unit", "The unit of ages, exposure and intervals."),
        LEVEL,
        text("failflow_version", "The version that ran."),
        text("settings", "Its settings as JSON, defaults included."),
    ),
    "history.runs",
)
RUN_STEPS = View(
    "run_steps",
    "One step of a run that succeeded.",
    (_RUN_ID, _STEP, number("seconds", "How long it took, in seconds.")),
    "history.steps",
)
RESULT_ORIGINS = View(
    "result_origins",
    "One step whose results are in the warehouse. After a run with --only, some come from an earlier run.",
    (
        text("step", "The step's name."),
        whole("run_id", "The run that made them.", "made.run_id"),
        day("as_of", "That run's end.", "made.as_of"),
        truth(
            "is_current",
            "True if they rest on the same files and end date as the last run.",
            "made.as_of = latest.as_of and made.file_ids = latest.file_ids",
        ),
    ),
    """results.origins join history.runs as made using (run_id),
    (from history.runs where status = 'ok' order by run_id desc limit 1) as latest""",
)

ACCOUNT_VIEWS = (REJECTED_ROWS, FLAGGED_ROWS, INPUT_ROWS, ROW_ACCOUNT, FILES, NOTICES, RUNS, RUN_STEPS, RESULT_ORIGINS)
