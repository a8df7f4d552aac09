"""A comparison of layouts in words, tables and a chart."""

import math
from collections.abc import Callable

from failflow.flows.studies.answer import Curve, Figure, Listing, typed
from failflow.flows.studies.chances import reliability_text
from failflow.flows.studies.kinds.redundancy.comparison import LEAST_CHANCE, Comparison, Entry
from failflow.flows.studies.kinds.redundancy.schema import Study
from failflow.flows.studies.laws import beyond_data
from failflow.wording import counted, listed


def sentences(found: Comparison, study: Study, unit: str) -> list[str]:
    best, plain = found.best, found.plain
    when = f"At age {typed(study.mission, unit)}" if study.mission else "Over the mission"
    caps = " within the caps" if any(entry.ranked.exceeds for entry in found.entries) else ""
    cost = "" if math.isnan(best.ranked.cost) else f" and costs {typed(best.ranked.cost)}"
    told = [
        f"{when} the most reliable layout{caps} is “{best.name}”, with reliability {_reliability(best)} and failure "
        f"probability {_failure(best)}. It has {counted(best.ranked.parts, 'part')}{cost}."
    ]
    if equals := [entry for entry in found.entries[1:] if entry.ranked.rank == 1]:
        told.append(f"Just as reliable, with no fewer parts: {_listed(equals)}.")
    if found.rivals:
        told.append(f"The data cannot tell whether it is truly better than {_listed(found.rivals)}.")
    if best is plain:
        told += ["No redundant layout here pays at that age."] * (len(found.entries) > 1)
    else:
        told.append(f"The plain channel fails with probability {_failure(plain)}.")
        if best.is_timed:
            told.append(f"“{best.name[0].upper()}{best.name[1:]}” beats it {_pays(best, unit)}.")
    if found.overtaken_by:
        told.append(f"The lead passes to “{found.overtaken_by.name}” at age {found.best_until.told(unit)}.")
    return told


def tables(found: Comparison, unit: str) -> list[Listing]:
    columns: dict[str, Callable[[Entry], str]] = {
        "layout": lambda entry: entry.name,
        "rank": lambda entry: str(entry.ranked.rank or f"over {' and '.join(entry.ranked.exceeds)}"),
        "failure probability": _failure,
        "reliability": _reliability,
        "parts": lambda entry: f"{entry.ranked.parts:,}",
    }
    if not math.isnan(found.best.ranked.cost):
        columns["cost"] = lambda entry: typed(entry.ranked.cost)
    if any(entry.ranked.delay > 0 for entry in found.entries):
        columns["delay"] = lambda entry: typed(entry.ranked.delay)
    rows = [[cell(entry) for cell in columns.values()] for entry in found.entries]
    listings = [Listing("At the mission time", list(columns), rows)]
    if found.plain.is_timed:
        rows = [
            [entry.name, entry.figures["mttf"].told(), "" if entry is found.plain else _pays(entry, unit)]
            for entry in found.entries
        ]
        headings = "layout", f"mean life {unit}".strip(), "beats the plain channel"
        listings.append(Listing("Over the whole life", headings, rows))
    return listings


def curves(found: Comparison, study: Study, unit: str) -> list[Curve]:
    if not (study.mission and found.plain.is_timed):
        return []
    # The chart has two styles of line.
    redundant = [entry for entry in found.entries if entry.is_timed and entry is not found.plain][:1]
    marks = {"mission": study.mission}
    if redundant and 0 < (age := redundant[0].figures["pays_until"].value) < math.inf:
        marks["break-even"] = age
    lines = {entry.name: entry.curve["failure_probability"] for entry in (*redundant, found.plain)}
    x_label = f"age, {unit}" if unit else "age"
    return [Curve("Chance to have failed, by age", x_label, "failure probability", found.ages, lines, marks)]


def assumptions(found: Comparison, study: Study) -> list[str]:
    layouts = [entry.ranked.layout for entry in found.entries]
    names = {layout.name for layout in layouts}
    told = ["All copies start new, run all the time and fail independently. Nothing is repaired."]
    if names & {"reconfiguring", "parallel-elements", "parallel-channels"}:
        told.append(
            "Parallel and reconfiguring layouts need each failed copy to be detected, or to do no harm. "
            "Voting also masks a wrong output that nobody detects."
        )
    if "layered" in names:
        told.append("Layers cut the channel into equally reliable slices. Uneven slices do worse.")
    if any(one.name == "four-channels" and (one.voter or study.voter) for one in layouts):
        told.append("With 3-of-4 channels, each element of the voter is itself a 3-of-4 group.")
    return told


def caveats(found: Comparison, study: Study, unit: str) -> list[str]:
    layouts, best, plain = [entry.ranked.layout for entry in found.entries], found.best, found.plain
    told = [
        "Common causes, missed detection and electrical limits on elements in series are left out. "
        "A common cause can outweigh a small failure probability many times over."
    ]
    for name, is_given, users in (
        ("voter", study.voter, [layout for layout in layouts if layout.has_voter and not layout.voter]),
        ("switch", study.switch, [layout for layout in layouts if layout.has_switch]),
    ):
        if users and not is_given:
            told.append(f"No {name} is given, so it counts as perfect and free. That flatters the layouts with one.")
        if is_given and not users:
            told.append(f"No layout here uses the study's {name}.")
    if groups := [entry for entry in found.entries if entry.ranked.layout.name == "element-groups"]:
        told.append(
            f"The reliability of {_listed(groups)} is a lower bound: only faults that are always masked count. "
            "A real group survives some more, and may rank higher."
        )
    told += [
        f"More layers than in “{entry.name}” would be more reliable, but {limit} forbids them"
        + (", which by default is the number of elements." if limit == "max_layers" and not study.max_layers else ".")
        for entry in found.entries
        if (limit := entry.ranked.depth_limited_by)
    ]
    for entry in found.entries:
        if (depth := entry.figures["layers"]).lower is not None and depth.lower < depth.upper:
            span = f"from {depth.lower:,.0f} to {depth.upper:,.0f}"
            told.append(f"The data put the best number of layers {span}. The figures are for “{entry.name}”.")
    if best.figures["mttf"].value < plain.figures["mttf"].value:
        told.append("The best layout has a shorter mean life than the plain channel. It is best for this mission only.")
    if not all(entry.is_timed for entry in found.entries):
        told.append(
            "A typed chance holds at the mission time alone, so the mean life and the break-even ages of a layout "
            "with such a part cannot be told. Give each part a life law to get them."
        )
    if lost := [entry for entry in found.entries if entry.is_timed and math.isnan(entry.figures["mttf"].value)]:
        told.append(f"The laws are too extreme to compute the mean life of {_listed(lost)}.")
    late = [entry.figures[name].value for entry in found.entries for name in ("mttf", "pays_from", "pays_until")]
    latest = max((age for age in (*late, found.best_until.value) if math.isfinite(age)), default=0)
    return told + (
        beyond_data("The mission time", study.mission or 0, found.last_age, unit)
        or beyond_data("A mean life or break-even age", latest, found.last_age, unit)
    )


def _listed(entries: list[Entry]) -> str:
    return listed([f"“{entry.name}”" for entry in entries])


def _reliability(entry: Entry) -> str:
    if entry.figures["reliability"].value < LEAST_CHANCE:
        return "under 1e-300"
    return reliability_text(entry.figures["reliability"], entry.figures["failure_probability"])


def _failure(entry: Entry) -> str:
    if entry.figures["reliability"].value < LEAST_CHANCE:
        return "all but certain"
    return reliability_text(entry.figures["failure_probability"], entry.figures["reliability"])


def _pays(entry: Entry, unit: str) -> str:
    """When a layout beats the plain channel. The ends of the last such span have ranges."""
    spans, start, end = entry.beats_plain, entry.figures["pays_from"], entry.figures["pays_until"]
    if spans is None:
        return "cannot tell"
    earlier = [_span(Figure(first), Figure(last), unit) for first, last in spans[:-1]]
    told = " and ".join([*earlier, _span(start, end, unit)]) if spans else "at no age"
    # An end at 0 or at infinity is not written, so its range would go unseen.
    is_unsure = any(
        one.value in (0, math.inf) and one.lower is not None and not one.lower == one.upper == one.value
        for one in (start, end)
    )
    return told + ", though the data allow otherwise" * is_unsure


def _span(start: Figure, end: Figure, unit: str) -> str:
    if math.isinf(end.value):
        return f"from age {start.told(unit)}" if start.value else "at every age"
    return f"from age {start.told(unit)} to {end.told(unit)}" if start.value else f"until age {end.told(unit)}"
