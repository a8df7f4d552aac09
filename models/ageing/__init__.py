"""Age a fleet's parts through their life or repair law (docs/methods/ageing.md)."""

from failflow.models.ageing._table import age_edges, tabulate_ages

__all__ = ["age_edges", "tabulate_ages"]
