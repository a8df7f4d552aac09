"""A system's reliability and availability from those of its elements (docs/methods/system.md)."""

from failflow.models.system._beta import BetaEstimate, estimate_beta
from failflow.models.system._common_cause import CommonCause
from failflow.models.system._open_psa import OpenPsaTree, read_open_psa
from failflow.models.system._repair import WithRepair, system_with_repair
from failflow.models.system._upgrades import Upgrade, cheapest_redundancy
from failflow.models.system.mission import Importance, SystemReliability, system_reliability

__all__ = [
    "BetaEstimate",
    "CommonCause",
    "Importance",
    "OpenPsaTree",
    "SystemReliability",
    "Upgrade",
    "WithRepair",
    "cheapest_redundancy",
    "estimate_beta",
    "read_open_psa",
    "system_reliability",
    "system_with_repair",
]
