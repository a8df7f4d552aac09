"""One type of part, and how its stock is kept up."""

from dataclasses import dataclass
from typing import Literal

from failflow.models.life import Law
from failflow.models.unsolvable import Unsolvable, require_positive

Policy = Literal["periodic", "emergency", "continuous", "reorder"]
POLICIES = ("periodic", "emergency", "continuous", "reorder")
MOST_LOAD = 2_000


@dataclass(frozen=True, kw_only=True)
class SparePart:
    """All rates and times share one unit of calendar time.

    ``time`` is the period between refills under ``periodic`` and ``emergency``, the delivery or repair time under
    ``continuous``, and the mean delivery time under ``reorder``. Each of ``installed`` elements fails at ``rate``, or
    by the Weibull law ``life``. The product runs while ``needed`` of them work: all, by default. A spare on the shelf
    fails at ``storage_rate``. Without ``reorder_point`` the best one is taken, and without ``stock`` it is to be found.
    """

    policy: Policy
    time: float
    rate: float | None = None
    life: Law | None = None
    installed: int = 1
    needed: int | None = None
    price: float = 1.0
    emergency_time: float | None = None
    order_at: Literal["shortage", "last-spare"] = "shortage"
    reorder_point: int | None = None
    storage_rate: float = 0.0
    stock: int | None = None
    simulate: bool = False

    def __post_init__(self) -> None:
        if self.policy not in POLICIES:
            raise Unsolvable("policy", f"{self.policy!r} is unknown", f"Use one of {', '.join(POLICIES)}.")
        if (self.rate is None) == (self.life is None):
            raise Unsolvable("rate", "a part needs a rate or a life, and not both", "Give one of them.")
        if self.life and not self.life.is_weibull:
            raise Unsolvable("life", f"it is {self.life.distribution}", "Give a Weibull law.")
        require_positive(time=self.time, installed=self.installed, price=self.price)
        require_positive(rate=self.rate or 0, storage_rate=self.storage_rate, or_zero=True)
        require_positive(stock=self.stock or 0, reorder_point=self.reorder_point or 0, or_zero=True)
        if self.needed is not None and not 1 <= self.needed <= self.installed:
            raise Unsolvable("needed", f"{self.needed} is out of range", f"Give 1 to the {self.installed} installed.")
        if (self.emergency_time is None) == (self.policy == "emergency"):
            raise Unsolvable(
                "emergency_time", "the policy emergency needs it, and no other takes it", "Add or drop it."
            )
        if self.emergency_time is not None:
            require_positive(emergency_time=self.emergency_time)
        if self.order_at != "shortage" and self.policy != "emergency":
            raise Unsolvable("order_at", "only the policy emergency takes it", "Remove it.")
        if self.reorder_point is not None and self.policy != "reorder":
            raise Unsolvable("reorder_point", "only the policy reorder takes it", "Remove it.")
        if self.stock is not None and self.stock < self.least_stock:
            raise Unsolvable(
                "stock",
                f"the policy reorder needs at least {self.least_stock} here",
                "The stock must exceed reorder_point, and for the formula twice that. Raise it, or set simulate.",
            )
        if self.load > MOST_LOAD:
            raise Unsolvable(
                "rate",
                f"{self.load:,.0f} demands in one period or delivery exceed the limit of {MOST_LOAD:,}",
                "Check that the rate and the times share one unit.",
            )

    @property
    def demand_rate(self) -> float:
        """With all elements working."""
        return self.installed * (1 / self.life.mean if self.life else self.rate or 0)

    @property
    def load(self) -> float:
        return self.demand_rate * self.time

    @property
    def reserve(self) -> int:
        """How many elements may be missing."""
        return self.installed - (self.needed or self.installed)

    @property
    def is_simulated(self) -> bool:
        ages = self.life is not None and not self.life.is_constant
        has_no_formula = ages or self.reserve > 0 or self.storage_rate > 0 or self.order_at != "shortage"
        return self.demand_rate > 0 and (self.simulate or has_no_formula)

    @property
    def least_stock(self) -> int:
        if self.policy != "reorder" or self.demand_rate == 0:
            return 0
        return (self.reorder_point or 0) * (1 if self.is_simulated else 2) + 1
