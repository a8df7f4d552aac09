"""How many random hits a structure can take (docs/methods/survivability.md)."""

from failflow.models.survivability._capacities import vector_of_capacities
from failflow.models.survivability._hits import Survival, survive_hits
from failflow.models.survivability._network import vector_of_network
from failflow.models.survivability._vector import RedundancyVector, vector_of_structure

__all__ = [
    "RedundancyVector",
    "Survival",
    "survive_hits",
    "vector_of_capacities",
    "vector_of_network",
    "vector_of_structure",
]
