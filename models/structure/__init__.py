"""Which elements a system needs, and the decision diagram that evaluates that exactly (docs/methods/structures.md)."""

from failflow.models.structure._building import diagram_by_states, diagram_of
from failflow.models.structure._cut_sets import CutSets, minimal_cut_sets
from failflow.models.structure._diagram import Diagram
from failflow.models.structure._expression import parse_fault_tree, parse_structure
from failflow.models.structure._mean_life import mean_life
from failflow.models.structure.gates import Structure, from_cut_sets, from_path_sets

__all__ = [
    "CutSets",
    "Diagram",
    "Structure",
    "diagram_by_states",
    "diagram_of",
    "from_cut_sets",
    "from_path_sets",
    "mean_life",
    "minimal_cut_sets",
    "parse_fault_tree",
    "parse_structure",
]
