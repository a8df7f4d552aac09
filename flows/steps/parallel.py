"""Use more than one core within a step."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from failflow.flows.batches.helpers import cores


def side_by_side(*works: Callable[[], Any]) -> list[Any]:
    """Return the results of independent calls. NumPy and DuckDB let go of the interpreter, so threads are enough."""
    with ThreadPoolExecutor(min(len(works), cores())) as pool:
        return list(pool.map(lambda work: work(), works))
