"""Life distributions from failures, suspensions and late entries (docs/methods/life.md)."""

from failflow.models.life._analysis import LifeLaws, fit_laws
from failflow.models.life._choice import choose_fit
from failflow.models.life._defective import fit_defective_weibull
from failflow.models.life._exponential import fit_exponential, fit_weibayes
from failflow.models.life._fit import LifeFit
from failflow.models.life._goodness import Goodness
from failflow.models.life._kaplan_meier import SurvivalCurves, kaplan_meier
from failflow.models.life._law import Law
from failflow.models.life._laws import cumulative_hazard
from failflow.models.life._log_symmetric import fit_log_logistic, fit_lognormal
from failflow.models.life._weibull import fit_weibull

__all__ = [
    "Goodness",
    "Law",
    "LifeFit",
    "LifeLaws",
    "SurvivalCurves",
    "choose_fit",
    "cumulative_hazard",
    "fit_defective_weibull",
    "fit_exponential",
    "fit_laws",
    "fit_log_logistic",
    "fit_lognormal",
    "fit_weibayes",
    "fit_weibull",
    "kaplan_meier",
]
