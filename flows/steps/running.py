"""Run steps by their names."""

from collections.abc import Iterable
from importlib import import_module
from types import ModuleType

from duckdb import DuckDBPyConnection

from failflow.flows.steps import BATCHED_STEPS
from failflow.flows.steps.batches import Collect
from failflow.flows.steps.context import Context


class Steps:
    """The batches of the steps named ``ahead`` all start with the first, so that no helper waits between steps."""

    def __init__(self, ahead: Iterable[str] = ()) -> None:
        self._ahead = [step for step in ahead if step in BATCHED_STEPS]
        self._started: dict[str, Collect] = {}

    def run(self, step: str, connection: DuckDBPyConnection, context: Context) -> None:
        if step not in BATCHED_STEPS:
            _module(step).run(connection, context)
            return
        for name in dict.fromkeys([step, *self._ahead]):
            if name not in self._started:
                self._started[name] = _module(name).start(connection, context)
        self._ahead = []
        _module(step).run(connection, context, self._started.pop(step))


def _module(step: str) -> ModuleType:
    return import_module(f"{__package__}.{step}")
