"""How likely a design is to stay within its limits (docs/methods/parametric-reliability.md, stress-strength.md)."""

from failflow.models.margins._parameters import (
    Parameter,
    ParameterMargin,
    ParametricReliability,
    WorstCase,
    parametric_reliability,
)
from failflow.models.margins._quantity import Quantity
from failflow.models.margins._strength import (
    HumanError,
    StrengthMargin,
    allowed_probability,
    required_margin,
    stress_strength,
)
from failflow.models.margins._trials import success_run

__all__ = [
    "HumanError",
    "Parameter",
    "ParameterMargin",
    "ParametricReliability",
    "Quantity",
    "StrengthMargin",
    "WorstCase",
    "allowed_probability",
    "parametric_reliability",
    "required_margin",
    "stress_strength",
    "success_run",
]
