"""Which existing products may lend their data to a new one (docs/methods/analogues.md)."""

from failflow.models.analogues._samples import Counts, Lives, PooledEstimate, Values
from failflow.models.analogues._selection import Analogues, select_analogues

__all__ = ["Analogues", "Counts", "Lives", "PooledEstimate", "Values", "select_analogues"]
