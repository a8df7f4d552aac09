"""Whether a sample may be treated as normal, and how often such verdicts are wrong (docs/methods/normality.md)."""

from failflow.models.normality._check import Normality, Voter, check_normality
from failflow.models.normality._panel import PanelErrors, panel_errors

__all__ = ["Normality", "PanelErrors", "Voter", "check_normality", "panel_errors"]
