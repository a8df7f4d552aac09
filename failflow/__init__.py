"""failflow: dependability figures, forecasts and maintenance advice from claim and repair records.

Public are these names, and those that each subpackage of `failflow.models` exports. Everything else is internal.
"""

from failflow.api import Warehouse, open_project
from failflow.errors import FailflowError, InputError

__all__ = ["FailflowError", "InputError", "Warehouse", "open_project"]
