"""Each step reads the counted records, calls the models for many cohorts at once, and stores the results."""

from collections.abc import Iterable
from importlib import import_module

# In the order in which they run. Each is a module here, with a function `run(connection, context)`.
STEPS = (
    "rates",
    "life",
    "repair",
    "forecast",
    "compare",
    "maintenance",
    "wear",
    "spares",
    "studies",
    "alerts",
    "report",
)
# These share their work out in batches of cohorts. The others pool the fleet, or solve single problems.
# `start(connection, context)` reads only `counted`, and what it returns is a third argument of `run`.
BATCHED_STEPS = ("rates", "life", "repair", "forecast", "compare", "maintenance")


def import_batched(steps: Iterable[str]) -> None:
    for step in steps:
        if step in BATCHED_STEPS:
            import_module(f"{__name__}.{step}")
