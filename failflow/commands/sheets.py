"""What `failflow fit` and `failflow compare` share: the flags on a sheet's form, and the account of its rows."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from failflow.commands.terminal import warn
from failflow.errors import InputError
from failflow.settings import Formats
from failflow.transforms.samples.table import Account, Table, read_tables
from failflow.wording import counted

_MOST_REJECTIONS = 50


@contextmanager
def reading(file: Path, sheets: list[str], flags: dict[str, Any]) -> Iterator[list[Table]]:
    """Give the file's tables, and afterwards tell what was left out of them."""
    try:
        formats = Formats(**{name: value for name, value in flags.items() if value is not None})
    except ValidationError as error:
        fault = error.errors()[0]
        flag = "--" + str(fault["loc"][0]).replace("_", "-")
        raise InputError(
            flag, f"{fault['input']!r} cannot be used", fault["msg"].removeprefix("Value error, ")
        ) from None
    account = Account()
    try:
        yield read_tables(file, formats, sheets, account)
    finally:
        for note in account.notes:
            warn(f"Note: {note}")
        for reason in account.rejected[:_MOST_REJECTIONS]:
            warn(f"Rejected: {reason}")
        if (rest := len(account.rejected) - _MOST_REJECTIONS) > 0:
            warn(f"Rejected: {counted(rest, 'more row')}.")
