"""Keep the rows of every file as they were received, and hand them out again."""

from dataclasses import dataclass
from datetime import datetime
from functools import partial

from duckdb import DuckDBPyConnection

from failflow.transforms.reading import Sheet
from failflow.transforms.staging.kept_sheet import KeptSheet, KeptVersion
from failflow.warehouse.cells import Cells


@dataclass(frozen=True)
class KeptFile:
    file_id: int
    file: str
    names: list[str]
    sha256: str
    bytes: int
    read_options: str
    loaded_at: datetime
    is_withdrawn: bool


def kept_files(connection: DuckDBPyConnection) -> list[KeptFile]:
    query = """select file_id, file, names, sha256, bytes, read_options, loaded_at, withdrawn_at is not null
        from received.files order by file_id"""
    return [KeptFile(*row) for row in connection.execute(query).fetchall()]


def last_inbox(connection: DuckDBPyConnection) -> dict[str, tuple[str, int]]:
    """Return the stamp and the `file_id` of each name that the last run saw."""
    rows = connection.execute("select file, stamp, file_id from received.inbox").fetchall()
    return {name: (stamp, file_id) for name, stamp, file_id in rows}


def remember_inbox(connection: DuckDBPyConnection, inbox: dict[str, tuple[str, int]]) -> None:
    connection.execute("delete from received.inbox")
    connection.execute(
        "insert into received.inbox select unnest(?::varchar[]), unnest(?::varchar[]), unnest(?::integer[])",
        [list(inbox), [stamp for stamp, _ in inbox.values()], [file_id for _, file_id in inbox.values()]],
    )


def keep_file(connection: DuckDBPyConnection, cells: Cells, file: KeptFile, sheets: list[Sheet], run_id: int) -> None:
    connection.execute(
        "insert into received.files values (?, ?, ?, ?, ?, ?, ?, ?, null, null)",
        [file.file_id, file.file, file.names, file.sha256, file.bytes, file.read_options, run_id, file.loaded_at],
    )
    _keep_sheets(connection, cells, file.file_id, sheets)


def read_again(
    connection: DuckDBPyConnection, cells: Cells, file_id: int, read_options: str, sheets: list[Sheet]
) -> None:
    """Replace a file's rows by those that other reading settings give. Its place in the order stays."""
    for sheet_id, width in connection.execute(
        "delete from received.sheets where file_id = ? returning sheet_id, len(header)", [file_id]
    ).fetchall():
        cells.drop(sheet_id, width)
    connection.execute("update received.files set read_options = ? where file_id = ?", [read_options, file_id])
    _keep_sheets(connection, cells, file_id, sheets)


def add_name(connection: DuckDBPyConnection, file_id: int, name: str) -> None:
    connection.execute(
        "update received.files set names = list_append(names, $2) where file_id = $1 and not list_contains(names, $2)",
        [file_id, name],
    )


def remove_name(connection: DuckDBPyConnection, file_id: int, name: str) -> None:
    """Take one of several names from a file."""
    connection.execute(
        "update received.files set names = list_filter(names, lambda name: name <> ?) where file_id = ?",
        [name, file_id],
    )
    connection.execute("update received.files set file = names[1] where file_id = ?", [file_id])


def mark_continued(connection: DuckDBPyConnection, file_id: int, by: int) -> None:
    connection.execute("update received.files set continued_by = ? where file_id = ?", [by, file_id])


def set_withdrawn(connection: DuckDBPyConnection, file_ids: list[int], when: datetime | None) -> None:
    connection.execute("update received.files set withdrawn_at = ? where list_contains(?, file_id)", [when, file_ids])


def describe_sheets(connection: DuckDBPyConnection) -> None:
    """Give the connection the table `sheet_places`: each sheet's name in messages, and its file's standing."""
    connection.execute(
        """create temp table sheet_places as
        with renamed as (
            -- A file that was renamed and then changed goes on under its new name.
            select earlier.file_id, arg_max(later.file, later.file_id) as series
            from (select file_id, unnest(names) as file from received.files) as earlier
            join received.files as later on later.file = earlier.file and later.file_id > earlier.file_id
            where earlier.file_id not in (select file_id from received.inbox)
            group by earlier.file_id
        ),
        named as (
            select
                file_id, file, withdrawn_at, coalesce(series, file) as series,
                file_id in (select file_id from received.inbox) as is_in_inbox
            from received.files left join renamed using (file_id)
        ),
        versions as (
            select *, file_id = max(file_id) filter (withdrawn_at is null) over (partition by series) as is_latest
            from named
        )
        select
            sheet_id, file_id, file, concat(file, ', sheet ''' || sheet || '''') as place,
            series, is_in_inbox, is_latest
        from received.sheets join versions using (file_id)"""
    )


def kept_versions(connection: DuckDBPyConnection, cells: Cells) -> list[KeptVersion]:
    """Every file, in the order of loading. Needs `describe_sheets`."""
    rows = connection.execute(
        """select
            files.file_id, files.file, files.names, concat(files.sha256, files.read_options, sheet_ids),
            is_in_inbox, coalesce(is_latest, false), later.file_id is not null and later.withdrawn_at is null,
            files.withdrawn_at is not null
        from received.files
        join (
            select file_id, is_in_inbox, is_latest, list(sheet_id order by sheet_id)::varchar as sheet_ids
            from sheet_places group by all
        ) using (file_id)
        left join received.files as later on later.file_id = files.continued_by
        order by files.file_id"""
    ).fetchall()
    return [
        KeptVersion(
            file_id,
            file,
            tuple(names),
            content,
            is_in_inbox,
            is_latest,
            is_continued,
            is_withdrawn,
            partial(_read_sheets, connection, cells, file_id, file, is_in_inbox),
        )
        for file_id, file, names, content, is_in_inbox, is_latest, is_continued, is_withdrawn in rows
    ]


def _read_sheets(
    connection: DuckDBPyConnection, cells: Cells, file_id: int, file: str, is_in_inbox: bool, with_cells: bool
) -> list[KeptSheet]:
    sheets = []
    for sheet_id, name, header, header_line, native, encoding, separator in connection.execute(
        "select sheet_id, sheet, header, header_line, native, encoding, separator from received.sheets "
        "where file_id = ? order by sheet_id",
        [file_id],
    ).fetchall():
        rows = cells.read(sheet_id, len(header), lines_only=not with_cells)
        sheet = Sheet(name, tuple(header), header_line, rows, native, encoding, separator)
        sheets.append(KeptSheet(sheet_id, file_id, file, sheet, is_in_inbox))
    return sheets


def _keep_sheets(connection: DuckDBPyConnection, cells: Cells, file_id: int, sheets: list[Sheet]) -> None:
    for sheet in sheets:
        [(sheet_id,)] = connection.execute("select coalesce(max(sheet_id), 0) + 1 from received.sheets").fetchall()
        connection.execute(
            "insert into received.sheets values (?, ?, ?, ?, ?, ?, ?, ?)",
            [
                sheet_id,
                file_id,
                sheet.name,
                list(sheet.header),
                sheet.header_line,
                sheet.native,
                sheet.encoding,
                sheet.separator,
            ],
        )
        cells.keep(sheet_id, sheet)
