"""A life law together with q, the effect of a repair: as typed, or as fitted in the warehouse."""

from dataclasses import dataclass
from typing import Any

from failflow.flows.steps.parts import part_histories, read_spells
from failflow.flows.studies.inputs import LawInput, NumberInput
from failflow.flows.studies.laws import life_of
from failflow.flows.studies.links import Key, Links
from failflow.flows.studies.refusal import Refusal
from failflow.flows.studies.stored_lives import LAW_COLUMNS
from failflow.models.life import Law
from failflow.models.repair._intervals import Kijima
from failflow.models.uncertainty import Uncertain, kijima_contour, law_contour
from failflow.reports import sentences
from failflow.reports.figures import column, rounded
from failflow.reports.results import Row
from failflow.wording import counted


@dataclass(frozen=True)
class Repair:
    """A law and q. Where they are one fit, ``inputs`` holds one estimate twice, so that they move together."""

    inputs: tuple[Uncertain[Any], Uncertain[Any]]
    shape_lower: float
    last_age: float

    @staticmethod
    def of(law: Any, q: Any) -> tuple[Law, float]:
        """The law and q from one value of each of ``inputs``."""
        return law if isinstance(law, tuple) else (law, q)

    @property
    def value(self) -> tuple[Law, float]:
        return self.of(*(one.value for one in self.inputs))


def repair_of(
    links: Links, life: LawInput, q: NumberInput, model: Kijima, *, weibull: bool = False, key: Key = "life"
) -> Repair:
    """Where the law and q name one cohort, they come from one fit to all its failures."""
    if q.cohort is None:
        law = life_of(links, key, life, weibull=weibull)
        return Repair((law, Uncertain(q.value)), law.shape_bounds[0], law.last_age)
    cohort = links.cohort("q", q.cohort)
    fit = next((row for row in links.results("q", "repair_fits", "repair", cohort) if row["model"] == model), None)
    if fit is None or fit["status"] != "ok":
        reason = sentences.because(fit["status"]) if fit else "because it is an assembly"
        remedy = "Type it: 0 if a failed part is replaced, 1 if a repair leaves it as old as it was."
        raise Refusal("q", f"{cohort['name']} has no fitted q, {reason}", remedy, "no-estimate")
    if (life.cohort or "").strip() == cohort["name"] and life.model_fields_set <= {"cohort", "usage_unit"}:
        links.require_unit(key, life.usage_unit)
        return fitted_repair(links, key, cohort, fit)
    text = f"q {column(fit, 'q')} of {sentences.named(model)}, from {counted(fit['failures'], 'failure')}"
    links.note(
        "q", cohort, "repair_fits", text, fit["failures"], **{name: fit[name] for name in ("q", "q_lower", "q_upper")}
    )
    law = life_of(links, key, life, weibull=weibull)
    return Repair((law, Uncertain(fit["q"], (fit["q_lower"], fit["q_upper"]))), law.shape_bounds[0], law.last_age)


def fitted_repair(links: Links, key: Key, cohort: Row, fit: Row) -> Repair:
    """From a row of `repair_fits`."""
    spells = read_spells(links.connection, [cohort["cohort_id"]]).filter("is_age_known")
    law, last_age = Law(fit["shape"], fit["scale"]), float(spells["age"].to_numpy().max())
    edge: tuple[tuple[Law, float] | None, ...]
    if fit["model"] == "power-law":
        columns = {name: spells[name].to_numpy() for name in ("age", "failed", "entry_age", "count")}
        edge = tuple((other, 1.0) if other else None for other in law_contour(law, **columns, level=links.level))
        if (fit["dispersion"] or 1) > 1.5:
            links.caveats.append(
                f"The units of {cohort['name']} differ more than chance allows, so ranges are too narrow."
            )
    else:
        histories, _ = part_histories(spells.with_columns(cohort_id=0), 1)
        edge = kijima_contour(histories, model=fit["model"], law=law, q=fit["q"], level=links.level)
    of_q = "" if fit["model"] == "power-law" else f", q {column(fit, 'q')}"
    text = (
        f"{sentences.named(fit['model'])} with shape {column(fit, 'shape')}, "
        f"scale {column(fit, 'scale').told(links.unit)}"
        f"{of_q}, from {counted(fit['failures'], 'failure')}"
    )
    figures = {name: fit[name] for name in ("model", *LAW_COLUMNS, "q", "q_lower", "q_upper")}
    links.note(key, cohort, "repair_fits", text, fit["failures"], **figures)
    if not fit["chosen"]:
        links.caveats.append(
            f"{sentences.named(fit['model'])} is not the model that repair_fits chose for {cohort['name']}."
        )
    both = Uncertain((law, fit["q"]), edge)
    return Repair((both, both), fit["shape_lower"], last_age)


def effect_of_repair(q: float, model: str) -> str:
    if q in (0, 1):
        return f"After a failure it is {'as old as before (q = 1)' if q else 'as good as new (q = 0)'}."
    age = (
        "the age gained since the last repair (Kijima I)"
        if model == "kijima-1"
        else "its whole virtual age (Kijima II)"
    )
    return f"A repair leaves q = {rounded(q)} times {age}."
