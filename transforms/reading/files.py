"""Choose a reader by a file's content and suffix."""

from pathlib import PurePath

from failflow.errors import InputError
from failflow.transforms.reading.limits import check_size
from failflow.transforms.reading.sheet import ReadOptions, Sheet

SUFFIXES = frozenset({".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet", ".jsonl", ".ndjson"})
_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_DETECT = ReadOptions()


def read_file(content: bytes, name: str, options: ReadOptions = _DETECT) -> list[Sheet]:
    """Read a file's tables as text. Empty sheets are left out, so an empty file gives none.

    Args:
        content: The file's bytes.
        name: Shown in errors; its suffix gives the format, unless the content shows another.
        options: Settings that replace detection.

    Raises:
        InputError: The file is damaged, of an unknown format or past a limit, or an option is wrong.
    """
    # Imported here so that reading settings does not wait for polars.
    from failflow.transforms.reading import delimited, typed, workbook

    check_size(len(content), name)
    suffix = PurePath(name).suffix.lower()
    if suffix not in SUFFIXES:
        remedy = f"Save it as one of {', '.join(sorted(SUFFIXES))}."
        raise InputError(name, f"files of type {suffix or '(none)'} cannot be read", remedy)
    if options.header_line is not None and options.header_line < 1:
        raise InputError(name, f"header_line is {options.header_line}", "Count lines from 1.")
    if not content:
        return []
    if content.startswith(_WORKBOOK_STARTS) or suffix in {".xlsx", ".xlsm", ".ods"}:
        return workbook.read_workbook(content, name, options)
    if suffix == ".parquet":
        return typed.read_parquet(content, name)
    if suffix in {".jsonl", ".ndjson"}:
        return typed.read_json_lines(content, name, options)
    # Many systems export plain text under the name .xls.
    return delimited.read_delimited(content, name, options)
