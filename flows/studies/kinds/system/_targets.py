"""The figure that a target is about, as a loss that should be small."""

from dataclasses import dataclass

import numpy as np

from failflow.flows.studies.answer import Answer, Figure, typed
from failflow.flows.studies.chances import reliability_text
from failflow.flows.studies.kinds.system._mission import rate_of_life
from failflow.flows.studies.kinds.system._schema import TARGETS, Study, complement
from failflow.reports.figures import rate_unit

_LOSSES = {"reliability": "failure probability", "availability": "unavailability"}


@dataclass(frozen=True)
class Measure:
    """The loss is a failure probability, an unavailability, or 1 / the mean time to failure."""

    name: str
    target: float | None
    has_repair: bool
    unit: str

    @classmethod
    def of(cls, study: Study, unit: str) -> "Measure":
        [key] = study.given(*TARGETS) or ["target_rate"]
        name = key.removeprefix("target_")
        return cls(name, getattr(study, key), study.has_repair and name != "reliability", unit)

    @property
    def label(self) -> str:
        words = {"mttf": "mean time to failure", "rate": "failure rate"}.get(self.name, self.name)
        return words + " with repair" * (self.has_repair and self.name != "availability")

    @property
    def loss_label(self) -> str:
        return _LOSSES.get(self.name, "failure rate")

    @property
    def allowed(self) -> float:
        if self.target is None:
            return np.nan
        return {"mttf": 1 / self.target, "rate": self.target}.get(self.name) or complement(self.target)

    def loss_in(self, figures: dict[str, Figure]) -> Figure:
        if self.name in _LOSSES:
            return figures[_LOSSES[self.name].replace(" ", "_")]
        return rate_of_life(figures["mttf_with_repair" if self.has_repair else "mttf"])

    def shown(self, loss: Figure) -> Figure:
        if self.name in _LOSSES:
            return loss.mapped(lambda share: np.maximum(1 - share, 0))
        return rate_of_life(loss) if self.name == "mttf" else loss

    def text(self, loss: Figure) -> str:
        if self.name in _LOSSES:
            return reliability_text(self.shown(loss), loss)
        if self.name == "mttf":
            return self.shown(loss).told(self.unit)
        times, per = self._per(loss.value)
        return loss.mapped(lambda rate: rate * times).told(per)

    @property
    def target_text(self) -> str:
        target = self.target or 0
        if self.name == "rate":
            return f"a {self.label} of at most {typed(target * self._per(target)[0], self._per(target)[1])}"
        shown = typed(target, self.unit) if self.name == "mttf" else repr(target)
        return f"a{'n' * (self.name == 'availability')} {self.label} of at least {shown}"

    def verdict(self, loss: Figure) -> str | None:
        """Met or not only if the whole range is."""
        if self.target is None:
            return None
        lower, upper = (loss.value, loss.value) if loss.lower is None else (loss.lower, loss.upper)
        allowed = self.allowed * (1 + 1e-12)
        return "met" if upper <= allowed else "not-met" if lower > allowed else "undecided"

    def _per(self, rate: float) -> tuple[float, str]:
        return rate_unit(self.target or rate, self.unit) if self.unit else (1.0, "")


def tell_verdict(measure: Measure, figures: dict[str, Figure], answer: Answer, *, has_outlook: bool) -> None:
    lead = "By those laws, the" if has_outlook else "The"
    loss = measure.loss_in(figures)
    verdict = answer.result["verdict"] = measure.verdict(loss)
    if verdict == "undecided":
        side = "meets" if loss.value <= measure.allowed else "misses"
        reason = f"the estimate {side} it, but its uncertainty allows both"
        answer.sentences.append(
            f"Cannot tell whether it has {measure.target_text}: "
            f"{'that figure is not known' if np.isnan(loss.value) else reason}."
        )
    elif verdict:
        answer.sentences.append(f"{lead} target, {measure.target_text}, is {verdict.replace('-', ' ')}.")
