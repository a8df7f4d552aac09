"""Use more than one core within a step."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any


def side_by_side(*works: Callable[[], Any]) -> list[Any]:
    """Return the results of independent calls. NumPy and DuckDB let go of the interpreter, so threads are enough."""
    with ThreadPoolExecutor(min(len(works), os.cpu_count() or 1)) as pool:
        return list(pool.map(lambda work: work(), works))
