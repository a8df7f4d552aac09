"""Life distributions from failures, suspensions and late entries (docs/methods/life.md)."""

from failflow.models.life._exponential import fit_exponential
from failflow.models.life._fit import LifeFit, choose_fit
from failflow.models.life._kaplan_meier import SurvivalCurves, kaplan_meier
from failflow.models.life._weibull import fit_weibull

__all__ = ["LifeFit", "SurvivalCurves", "choose_fit", "fit_exponential", "fit_weibull", "kaplan_meier"]
