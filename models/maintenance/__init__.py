"""Cost-optimal preventive intervals, from known laws or from life fits (docs/methods/maintenance.md)."""

from failflow.models.maintenance._advice import Advice, advise_age_replacement, advise_minimal_repair, advise_two_causes
from failflow.models.maintenance._one_cause import age_replacement, minimal_repair
from failflow.models.maintenance._optimum import Optimum
from failflow.models.maintenance._two_causes import two_causes

__all__ = [
    "Advice",
    "Optimum",
    "advise_age_replacement",
    "advise_minimal_repair",
    "advise_two_causes",
    "age_replacement",
    "minimal_repair",
    "two_causes",
]
