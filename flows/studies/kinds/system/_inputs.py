"""The elements' laws, repair rates and common causes: as typed, or from the warehouse with their uncertainty."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from failflow.flows.studies.answer import Figure, number, ranged
from failflow.flows.studies.inputs import DAYS_IN
from failflow.flows.studies.kinds.system._betas import beta_of
from failflow.flows.studies.kinds.system._schema import Element, Failing, Study
from failflow.flows.studies.kinds.system._structure import Layout
from failflow.flows.studies.laws import beyond_data, life_of
from failflow.flows.studies.links import Links
from failflow.flows.studies.refusal import Refusal
from failflow.models.life import Law
from failflow.models.structure import Structure
from failflow.models.system import CommonCause
from failflow.models.system.mission import System
from failflow.models.uncertainty import Uncertain
from failflow.reports.figures import column
from failflow.toml_file import Location
from failflow.wording import counted

Life = Law | float
_MOST_SECONDS = 120


class Case(NamedTuple):
    """One value for each input."""

    structure: Structure
    lives: dict[str, Life]
    repair_rates: dict[str, float]
    causes: list[CommonCause]

    def system(self, copies: Mapping[str, int] | None = None) -> System:
        return System(self.structure, self.lives, self.causes, copies)


@dataclass(frozen=True)
class Inputs:
    structure: Structure
    lives: dict[str, Uncertain[Life]]
    repair_rates: dict[str, Uncertain[float]]
    causes: list[tuple[CommonCause, Uncertain[float]]]

    @property
    def estimates(self) -> list[Uncertain[Any]]:
        return [*self.lives.values(), *self.repair_rates.values(), *(beta for _, beta in self.causes)]

    @property
    def best(self) -> Case:
        return self._case(*(estimate.value for estimate in self.estimates))

    def without_repair(self) -> "Inputs":
        return replace(self, repair_rates={})

    def at_constant_rates(self) -> "Inputs":
        """With the same mean lives. Of a law's edge, only the least and the greatest mean then matter."""

        def steady(life: Life | None) -> Any:
            if not isinstance(life, Law) or life.is_constant:
                return life
            return Law.constant(1 / life.mean) if life.mean < 1e300 else None

        def reduced(estimate: Uncertain[Life]) -> Uncertain[Life]:
            edge = [steady(life) for life in estimate.edge]
            if edge and all(isinstance(life, Law) for life in edge):
                edge = [choose(edge, key=lambda law: law.scale) for choose in (min, max)]
            return Uncertain(steady(estimate.value), tuple(edge))

        each = {estimate: reduced(estimate) for estimate in self.lives.values()}
        return replace(self, lives={name: each[estimate] for name, estimate in self.lives.items()})

    def ranged(self, figures: Callable[[Case], Mapping[str, ArrayLike]], **options: Any) -> dict[str, Figure]:
        return ranged(lambda *values: figures(self._case(*values)), *self.estimates, **options)

    @property
    def points(self) -> int:
        """The solutions that a range takes."""
        return sum(len(estimate.edge) for estimate in set(self.estimates))

    def _case(self, *values: Any) -> Case:
        rest = iter(values)
        lives, repair_rates = ({name: next(rest) for name in own} for own in (self.lives, self.repair_rates))
        return Case(self.structure, lives, repair_rates, [replace(cause, beta=next(rest)) for cause, _ in self.causes])


def require_affordable(key: str, solutions: int, seconds_each: float) -> None:
    """The seconds are reckoned from sizes, not measured, so a study is refused on every machine or on none."""
    if solutions * seconds_each > _MOST_SECONDS:
        raise Refusal(
            key,
            f"it would solve this system {solutions:,} times, and the limit at its size is "
            f"{int(_MOST_SECONDS / seconds_each):,}",
            'Link fewer elements, add constant_rate = "estimate" to the links, or ask for fewer months or changes.',
            "unsolvable",
        )


def inputs_of(study: Study, layout: Layout, links: Links, assumptions: list[str]) -> Inputs:
    tree, structure = layout.tree, layout.structure
    lives: dict[str, Uncertain[Life]] = {name: Uncertain(life) for name, life in tree.elements.items()} if tree else {}
    for name, element in study.elements.items():
        if element.has_law or element.chance is not None or name not in lives:
            lives[name] = failing_of(study, links, ("elements", name), element)
    if tree and any(isinstance(life, Law) and lives[name].value is life for name, life in tree.elements.items()):
        links.require_unit("open_psa_file", "hours", "its laws are in")
    if study.mission is None and any(isinstance(life.value, Law) for life in lives.values()):
        raise Refusal("mission", "'mission' is missing", "Add the usage for which the reliability is wanted.")
    _compare_with_catalogue(study, structure, links)

    causes = [(cause, Uncertain(cause.beta)) for cause in (tree.common_causes if tree else ())]
    for index, given in enumerate(study.common_causes):
        for member in given.members:
            layout.require_known(("common_causes", index, "members"), member)
        beta = beta_of(links, ("common_causes", index, "beta"), given.beta)
        causes.append((CommonCause(given.name or given.members[0], given.members, beta.value, given.convention), beta))
    # A copy with its own entry must not fall back on its component's repair.
    rates = {name: _repair_rate(study, links, name, own, assumptions) for name, own in study.elements.items()}
    return Inputs(structure, lives, rates if study.has_repair else {}, causes)


def failing_of(study: Study, links: Links, key: Location, given: Failing) -> Uncertain[Life]:
    if given.chance is not None or given.rate == 0:
        return Uncertain(given.chance or 0.0)
    if not given.has_law:
        remedy = 'Give a rate, shape and scale, from = "product/component", or reliability.'
        raise Refusal(key, "it does not say how the element fails", remedy)
    life = life_of(links, key, given)
    if not life.value.is_constant:
        links.caveats.extend(
            beyond_data(f"For {given.cohort}, the mission", study.mission or 0, life.last_age, links.unit)
        )
    return life


def _compare_with_catalogue(study: Study, structure: Structure, links: Links) -> None:
    """A cohort's rate is that of one installed item, and it is easy to take it for that of all."""
    held: Counter[str] = Counter()
    for name, component in zip(structure.elements, structure.components, strict=True):
        if (element := study.elements.get(name) or study.elements.get(component)) and element.cohort:
            held[element.cohort.strip()] += 1
    for name, count in held.items():
        if count < (quantity := links.cohort("elements", name)["quantity"]):
            links.caveats.append(
                f"A unit holds {quantity:,} of {name}, and the structure {count:,}. Each element is one item."
            )


def _repair_rate(study: Study, links: Links, name: str, element: Element, assumptions: list[str]) -> Uncertain[float]:
    given, key = element.repair_rate, ("elements", name, "repair_rate" if element.repair_rate else "repair_hours")
    if element.repair_hours:
        return Uncertain(1 / (element.repair_hours * _usage_per_hour(study, links, key, assumptions)))
    if given is None or given.cohort is None:
        return Uncertain(given.value or 0.0 if given else 0.0)
    cohort = links.cohort(key, given.cohort)
    [row] = links.results(key, "indicators", "rates", cohort)
    if not row["mttr_hours"]:
        raise Refusal(key, f"no repair of {cohort['name']} has been timed", "Type repair_hours.", "no-estimate")
    text = f"repair in {column(row, 'mttr_hours').told('h')}, from {counted(row['timed_repairs'], 'repair')}"
    hours = {own: row[own] for own in ("mttr_hours", "mttr_hours_lower", "mttr_hours_upper")}
    links.note(key, cohort, "indicators", text, row["timed_repairs"], **hours)
    pace = _usage_per_hour(study, links, key, assumptions)
    value, *edge = (1 / (own * pace) if own else None for own in hours.values())
    return links.once((cohort["name"], "repair"), lambda: Uncertain(value or 0.0, tuple(edge)))


def _usage_per_hour(study: Study, links: Links, key: Location, assumptions: list[str]) -> float:
    """What a system would have run during a repair."""

    def find() -> float:
        pace, origin = study.usage_per_hour, ""
        if pace is None and links.used and links.unit != "days":
            product = links.used[0].product
            pace, origin = links.fleet(key, {"product": product})[1] / 24, f", the mean of {product} over the clock"
        elif pace is None and links.unit in DAYS_IN:
            return 1 / (24 * DAYS_IN[links.unit])
        if pace is None:
            remedy = "Give usage_per_hour, or a usage_unit of time such as hours."
            raise Refusal(key, "hours of repair must be turned into the study's usage", remedy)
        assumptions.append(f"An hour of repair counts as {number(pace, 3)} {links.unit or 'units of usage'}{origin}.")
        return pace

    return links.once("usage_per_hour", find)
