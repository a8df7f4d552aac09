"""When to renew a part, from known laws or from life fits (docs/methods/maintenance.md)."""

from failflow.models.maintenance._advice import Advice, advise_age_replacement, advise_minimal_repair, advise_two_causes
from failflow.models.maintenance._any_law import age_replacement_of, cost_rates_of
from failflow.models.maintenance._one_cause import age_replacement, age_replacement_cost_rate, minimal_repair
from failflow.models.maintenance._optimum import LawOptimum, Optimum
from failflow.models.maintenance._periodic import periodic_renewal
from failflow.models.maintenance._plan import ReplacementPlan, monthly_upkeep, replacement_plan
from failflow.models.maintenance._two_causes import two_causes, two_causes_cost_rate

__all__ = [
    "Advice",
    "LawOptimum",
    "Optimum",
    "ReplacementPlan",
    "advise_age_replacement",
    "advise_minimal_repair",
    "advise_two_causes",
    "age_replacement",
    "age_replacement_cost_rate",
    "age_replacement_of",
    "cost_rates_of",
    "minimal_repair",
    "monthly_upkeep",
    "periodic_renewal",
    "replacement_plan",
    "two_causes",
    "two_causes_cost_rate",
]
