"""Use more than one core within a step."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from failflow.flows.batches.helpers import cores


def side_by_side(*works: Callable[[], Any]) -> list[Any]:
    """Return the results of independent calls. Threads gain only as far as NumPy works on large arrays."""
    with ThreadPoolExecutor(min(len(works), cores())) as pool:
        return list(pool.map(lambda work: work(), works))
