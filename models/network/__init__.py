"""How much random damage a supply network absorbs, and which lines help most (docs/methods/network.md)."""

from failflow.models.network._damage import hit_ratio, suggest_cycle
from failflow.models.network._network import Network
from failflow.models.network._options import Options, resilience, weigh_options
from failflow.models.network._outcome import Comparison, Resilience
from failflow.models.network._reinforcement import Addition, Reinforcement

__all__ = [
    "Addition",
    "Comparison",
    "Network",
    "Options",
    "Reinforcement",
    "Resilience",
    "hit_ratio",
    "resilience",
    "suggest_cycle",
    "weigh_options",
]
