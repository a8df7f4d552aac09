"""What the tests on uncensored samples have in common."""

from dataclasses import dataclass
from typing import ClassVar, Protocol

from failflow.models.arrays import Floats, Strings
from failflow.models.compare.pools import Pools
from failflow.models.compare.splits import Splits


@dataclass(frozen=True)
class Outcome:
    """One test on a block of pools, in columns."""

    statistic: Floats
    textbook: Floats  # the usual large-sample p-value
    guard: Floats | float = 0.0  # the p-value is never below this, where the textbook's is too small
    status: Strings | str = "ok"


class Family(Protocol):
    """Tests that share their scores."""

    # Each test's row in `extremeness`. Tests that put all splits in the same order share one.
    TESTS: ClassVar[dict[str, int]]
    # Whether the guard holds in small samples too, and so can go on where the draws end.
    HAS_FAR_TAIL: ClassVar[bool]

    def __init__(self, pools: Pools) -> None: ...

    def extremeness(self, splits: Splits) -> Floats:
        """Return finite numbers that rise with the evidence against equal laws, by test, pool and split."""

    def outcomes(self) -> dict[str, Outcome]: ...
