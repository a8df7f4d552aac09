"""What one step has read and prepared of a batch, the next may use if the same process does it."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

from duckdb import DuckDBPyConnection

_Arguments = ParamSpec("_Arguments")
_Value = TypeVar("_Value")
_IN_WORK: ContextVar[dict[Hashable, Any] | None] = ContextVar("batch_memory", default=None)


class Memory:
    """Holds the readings of one batch only: the last."""

    def __init__(self) -> None:
        self._batch: Hashable = None
        self._readings: dict[Hashable, Any] = {}

    @contextmanager
    def of(self, batch: Hashable) -> Iterator[None]:
        if batch != self._batch:
            self._batch, self._readings = batch, {}
        token = _IN_WORK.set(self._readings)
        try:
            yield
        finally:
            _IN_WORK.reset(token)


def once_a_batch(
    read: Callable[Concatenate[DuckDBPyConnection, _Arguments], _Value],
) -> Callable[Concatenate[DuckDBPyConnection, _Arguments], _Value]:
    """For a reading of `counted` whose result nobody changes. Outside a batch it is read each time."""

    @wraps(read)
    def remembering(connection: DuckDBPyConnection, /, *values: _Arguments.args, **named: _Arguments.kwargs) -> _Value:
        readings, key = _IN_WORK.get(), (read, values, *named.items())
        if readings is None:
            return read(connection, *values, **named)
        if key not in readings:
            readings[key] = read(connection, *values, **named)
        return readings[key]

    return remembering
