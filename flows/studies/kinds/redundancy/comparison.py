"""The figures of a redundancy study, with their ranges."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from failflow.flows.studies.answer import Figure, number, ranged
from failflow.flows.studies.kinds.redundancy.schema import Study
from failflow.flows.studies.laws import life_of
from failflow.flows.studies.links import Links
from failflow.flows.studies.refusal import Refusal
from failflow.models.arrays import Floats
from failflow.models.life import Law
from failflow.models.redundancy import Design, Layout, Ranked, better_ages, cumulative_hazards, mean_lives, rank_layouts

Spans = list[tuple[float, float]]
LEAST_CHANCE = 1e-300
_POINTS = 40


@dataclass(frozen=True, eq=False)
class Entry:
    """One layout. The spans of age are None where they cannot be told."""

    name: str
    ranked: Ranked
    figures: dict[str, Figure]
    curve: dict[str, Figure]
    beats_plain: Spans | None
    beats_best: Spans | None

    @property
    def is_timed(self) -> bool:
        return self.beats_plain is not None


@dataclass(frozen=True)
class Comparison:
    """``entries`` are in order of rank. ``rivals`` could be better than the first, within the estimates' bounds."""

    entries: list[Entry]
    plain: Entry
    rivals: list[Entry]
    best_until: Figure
    overtaken_by: Entry | None
    ages: Floats
    last_age: float

    @property
    def best(self) -> Entry:
        return self.entries[0]


def compare(study: Study, links: Links) -> Comparison:
    lives = {key: life_of(links, (*key, "life"), part.life) for key, part in study.parts.items() if part.life}
    ages = 2 * study.mission * np.arange(1, _POINTS + 1) / _POINTS if study.mission else np.empty(0)

    def built(*laws: Law) -> tuple[Design, list[Layout]]:
        return _built(study, dict(zip(lives, laws, strict=True)))

    def rank(design: Design, layouts: list[Layout]) -> list[Ranked]:
        caps: dict[str, Any] = {name: getattr(study, name) for name in ("budget", "max_delay", "max_layers")}
        return rank_layouts(design, layouts, study.mission, **caps)

    design, asked = built(*(life.value for life in lives.values()))
    ranked = rank(design, asked)
    _require_an_order(ranked, study)
    order = sorted(range(len(ranked)), key=lambda at: (ranked[at].rank or math.inf, ranked[at].parts))
    best, plain = order[0], asked.index(Layout("plain"))

    def spans(design: Design, layouts: list[Layout]) -> tuple[list[Spans | None], list[Spans | None], Floats]:
        found = better_ages(design, [(layout, layouts[other]) for other in (plain, best) for layout in layouts])
        beats_plain, beats_best = found[: len(layouts)], found[len(layouts) :]
        passing = [
            math.inf if one.exceeds else _first_after(study.mission, better)
            for one, better in zip(ranked, beats_best, strict=True)
        ]
        return beats_plain, beats_best, np.array(passing)

    def figures(*laws: Law) -> dict[str, Any]:
        design, asked = built(*laws)
        # Each layout keeps the depth that is advised, wherever the estimates move.
        layouts = [replace(layout, layers=one.layout.layers) for layout, one in zip(asked, ranked, strict=True)]
        hazards = np.array([one.cumulative_hazard for one in rank(design, layouts)])
        beats_plain, _, passing = spans(design, layouts)
        starts, ends = zip(*map(_last_span, beats_plain), strict=True)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            ratios = hazards / hazards[best]
        return {
            "hazard": hazards,
            "ratio": ratios,
            "layers": [one.layout.layers or math.nan for one in rank(design, asked)],
            "curve": cumulative_hazards(design, layouts, ages),
            "mttf": mean_lives(design, layouts),
            "pays_from": starts,
            "pays_until": ends,
            "best_until": passing.min(),
        }

    found = ranged(figures, *lives.values())
    found["layers"] = found["layers"].mapped(np.round)
    beats_plain, beats_best, passing = spans(design, [one.layout for one in ranked])
    entries = [
        Entry(
            name,
            ranked[at],
            _chances(found["hazard"][at])
            | {key: found[key][at] for key in ("mttf", "pays_from", "pays_until", "layers")},
            _chances(found["curve"][at]),
            beats_plain[at],
            beats_best[at],
        )
        for at, name in enumerate(_names([one.layout for one in ranked]))
    ]
    least_ratio = found["ratio"].lower
    rivals = [at for at in order if least_ratio is not None and (ranked[at].rank or 0) > 1 and not least_ratio[at] >= 1]
    return Comparison(
        [entries[at] for at in order],
        entries[plain],
        [entries[at] for at in rivals],
        found["best_until"],
        entries[int(passing.argmin())] if np.isfinite(passing.min()) else None,
        ages,
        min((life.last_age for life in lives.values()), default=math.inf),
    )


def _built(study: Study, laws: dict[Any, Law]) -> tuple[Design, list[Layout]]:
    parts = {key: part.part(laws.get(key)) for key, part in study.parts.items()}
    elements = tuple(parts["elements", at] for at in range(len(study.elements)))
    design = Design(elements, parts.get(("voter",)), parts.get(("switch",)), study.outputs, study.supply_cost)
    if study.layouts is None:
        return design, _usual_layouts(study, design)
    layouts = [
        Layout(one.layout, one.masks, one.copies, one.layers, parts.get(("layouts", at, "voter")))
        for at, one in enumerate(study.layouts)
    ]
    return design, layouts if Layout("plain") in layouts else [*layouts, Layout("plain")]


def _usual_layouts(study: Study, design: Design) -> list[Layout]:
    """One of each, without those that would only repeat another."""
    has_voter, has_several = design.voter is not None, design.size > 1
    wanted = {
        Layout("plain"): True,
        Layout("one-voter"): True,
        Layout("replicated-voters"): has_voter,
        Layout("replicated-voters" if has_voter else "one-voter", masks=2): True,
        Layout("reconfiguring"): True,
        Layout("layered"): (study.max_layers or (design.size if has_voter else 1)) > 1,
        Layout("four-channels"): True,
        Layout("element-groups"): has_several,
        Layout("parallel-elements"): has_several,
        Layout("parallel-channels"): True,
    }
    return [layout for layout, is_wanted in wanted.items() if is_wanted]


def _require_an_order(ranked: list[Ranked], study: Study) -> None:
    allowed = [one for one in ranked if one.rank]
    if not allowed:
        least = number(min(one.cost for one in ranked))
        raise Refusal("budget", "no layout is within it", f"Raise it to {least} at least.", "unsolvable")
    key = "mission" if any(part.life for part in study.elements) else "elements"
    if min(one.failure_probability for one in ranked) < LEAST_CHANCE:
        cause = "a layout's chance to fail is 0 or below 1e-300, so the layouts cannot be ranked"
        raise Refusal(key, cause, "Check the mission time and the elements.", "unsolvable")
    if max(one.reliability for one in allowed) < LEAST_CHANCE:
        cause = "no layout has a chance above 1e-300 to survive the mission"
        raise Refusal(key, cause, "Check that the mission time and the laws are in one unit.", "unsolvable")


def _last_span(spans: Spans | None) -> tuple[float, float]:
    if spans is None:
        return math.nan, math.nan
    return spans[-1] if spans else (math.inf, 0.0)


def _first_after(mission: float | None, spans: Spans | None) -> float:
    """The first age from the mission time on that lies in a span."""
    if spans is None or mission is None:
        return math.nan
    return next((max(start, mission) for start, end in spans if end > mission), math.inf)


def _chances(hazard: Figure) -> dict[str, Figure]:
    # The range is carried on the hazard, so both chances stay between 0 and 1 and agree with each other.
    return {
        "reliability": hazard.mapped(lambda value: np.exp(-value)),
        "failure_probability": hazard.mapped(lambda value: -np.expm1(-value)),
    }


def _names(layouts: list[Layout]) -> list[str]:
    names, seen = [], Counter[str]()
    for layout in layouts:
        needed, copies = layout.group
        vote = f"{needed}-of-{copies}"
        name = {
            "plain": "plain channel",
            "one-voter": f"{vote} with one voter",
            "replicated-voters": f"{vote} with {copies} voters",
            "reconfiguring": f"reconfiguring {vote}",
            "layered": f"{vote} in {layout.layers or 1:,} layer{'s' * (layout.layers != 1)}",
            "four-channels": f"{vote} channels",
            "element-groups": f"each element {vote}",
            "parallel-elements": f"each element {copies} in parallel",
            "parallel-channels": f"{copies} channels in parallel",
        }[layout.name]
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return names
