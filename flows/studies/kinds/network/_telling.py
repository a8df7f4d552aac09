"""A network study's result in sentences and tables."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from failflow.flows.studies.answer import Listing, number
from failflow.flows.studies.kinds.network._cycle import Cycles
from failflow.flows.studies.kinds.network._schema import Study
from failflow.models.network import Comparison, Network, Options, Reinforcement, Resilience
from failflow.wording import counted, listed

_ROWS = 10
_MEASURES = {
    "line_share": ("the mean share of the lines broken", "lines and consumers"),
    "node_share": ("the mean share of the nodes blocked", "nodes and consumers"),
    "modulus": ("the modulus of the mean shares of lines broken and nodes blocked", "nodes, lines and consumers"),
}


@dataclass(frozen=True)
class Telling:
    study: Study
    network: Network
    layouts: list[Network]
    cycle: Cycles
    found: Options

    @property
    def is_simulated(self) -> bool:
        additions = self.found.reinforcement.additions if self.found.reinforcement else ()
        compared = [*self.found.layouts, *(one.comparison for one in additions)]
        results = self.found.resilience, *self.found.other_cycles, *(one.resilience for one in compared)
        return any(result.method == "simulation" for result in results)

    def sentences(self) -> list[str]:
        own, (on_lines, on_nodes) = self.found.resilience, self.cycle.used
        shares = [f"{_told(own.line_share, own.line_share_error)} of its {counted(len(self.network.lines), 'line')}"]
        shares = shares if on_lines else []
        if on_nodes:
            shares.append(f"{_told(own.node_share, own.node_share_error)} of its {len(self.network.nodes):,} nodes")
        how = "exact" if own.method == "exact" else "simulated, ± one standard error"
        pool = "all that are left" if self.study.drawing == "all" else "those still connected to the source"
        sentences = [
            f"The network's resilience is {_index(own)} ({how}). On average the last consumer is cut off after "
            f"{_told(own.hits, own.hits_error)} hits, which take {' and '.join(shares)}.",
            f"The damage falls on {_pattern(self.cycle.used)}, drawn from {pool}.",
        ]
        if self.cycle.ratio and self.cycle.suggested:
            ratio = self.cycle.ratio
            fails = f"lines fail {ratio.told(digits=3)} times as often as nodes"
            suggested = "that cycle" if self.cycle.suggested == self.cycle.used else _pattern(self.cycle.suggested)
            sentences.append(
                f"At the given rates {'only lines fail' if math.isinf(ratio.value) else fails} in this network, which "
                f"suggests {suggested}."
            )
        if self.found.reinforcement:
            sentences += _advice(self.found.reinforcement)
        for layout, other in zip(self.study.layouts, self.found.layouts, strict=True):
            verdict = {"tie": "ties with it", "not-comparable": "cannot be compared with it"}.get(other.verdict)
            sentences.append(
                f"Beside the given network, {layout.name!r} {verdict or 'is ' + other.verdict}"
                + ("." if other.verdict == "not-comparable" else f", at {_index(other.resilience)}.")
            )
        return sentences

    def tables(self) -> list[Listing]:
        own, network, tables = self.found.resilience, self.network, []
        if (search := self.found.reinforcement) and search.additions:
            tables.append(_additions(search, network))
        if self.layouts:
            rows = [("as given", *_sizes(network), _index(own), "", "")] + [
                (layout.name, *_sizes(its), _index(other.resilience), _gain(other), other.verdict.replace("-", " "))
                for layout, its, other in zip(self.study.layouts, self.layouts, self.found.layouts, strict=True)
            ]
            headings = "layout", "nodes", "lines", "consumers", "resilience", "difference", "verdict"
            tables.append(Listing("Layouts", headings, rows))
        if self.cycle.others:
            cycles = zip((self.cycle.used, *self.cycle.others), (own, *self.found.other_cycles), strict=True)
            shares = [
                (
                    _pattern(cycle),
                    _told(its.line_share, its.line_share_error),
                    _told(its.node_share, its.node_share_error),
                    _told(its.hits, its.hits_error),
                )
                for cycle, its in cycles
            ]
            headings_by_cycle = "cycle", "share of lines", "share of nodes", "hits"
            tables.append(
                Listing("By cycle: the one used, then others that the rates allow", headings_by_cycle, shares)
            )
        last = int(np.flatnonzero(own.survival >= 0.001)[-1]) + 1
        chances = [
            (f"{hits:,}", _chance(own, hits, self.study.runs)) for hits in range(1, last + 1, math.ceil(last / _ROWS))
        ]
        by_valence: dict[int, list[str]] = {}
        for node, valence in network.valences.items():
            by_valence.setdefault(valence, []).append(node)
        valences = [(str(valence), listed(nodes)) for valence, nodes in sorted(by_valence.items(), reverse=True)]
        classes = [(f"G{at} {name}", f"{count:,}") for at, (name, count) in enumerate(network.line_classes.items(), 1)]
        return [
            *tables,
            Listing("Chance that some consumer is still supplied", ("after hits", "chance"), chances),
            Listing("Valences", ("lines at a node", "nodes"), valences),
            Listing("Lines by their ends", ("class", "lines"), classes),
        ]

    def assumptions(self) -> list[str]:
        study, own, network = self.study, self.found.resilience, self.network
        found = [
            f"Resilience is {_MEASURES[own.measure][0]} when the last consumer is cut off, that hit included.",
            "Hits fall at random, and nothing is repaired. Supply flows either way, also through consumers.",
        ]
        if all(self.cycle.used):
            found.append("The cycle starts with the lines. Once one kind has nothing left to hit, the other takes all.")
        if protected := [*dict.fromkeys([*network.protected_nodes, *map(_line, network.protected_lines)])]:
            found.append(f"Protected from hits, but counted in the shares: {listed(protected)}.")
        if self.cycle.used[1] and network.source not in network.protected_nodes:
            bound = (len(network.nodes) + 1) / (2 * len(network.nodes))
            found.append(f"The source can be hit too, so the share of the nodes cannot pass {number(bound, 3)}.")
        if self.cycle.ratio:
            found.append(
                "Each unprotected line fails at line_rate, whatever its length, and each such node at node_rate."
            )
        if self.is_simulated:
            found.append(f"Simulated with {study.runs:,} runs and seed {study.seed}. A ± gives one standard error.")
            if self.layouts or self.found.reinforcement:
                found.append(
                    "Alternatives meet the same shuffles. A tie is a difference that their paired error could explain, "
                    "at 95% over all the comparisons."
                )
        return found

    def caveats(self) -> list[str]:
        found = [
            "Supply counts as lost only when every consumer is cut off. A network that soon loses all but one can "
            "score well, and a targeted attack needs fewer hits.",
            *self._oddities("", self.network, self.found.resilience),
        ]
        for layout, network, other in zip(self.study.layouts, self.layouts, self.found.layouts, strict=True):
            found += self._oddities(f"In {layout.name!r}: ", network, other.resilience)
            if other.verdict == "not-comparable":
                found.append(
                    f"{layout.name!r} is not comparable with the given network: under this cycle they need the same "
                    f"numbers of {_MEASURES[other.resilience.measure][1]}."
                )
        if search := self.found.reinforcement:
            found += self._doubts(search)
        if search or self.layouts:
            found.append("The ranking holds for this cycle and drawing rule. Another can reverse it.")
        if self.cycle.others and not self.study.cycle:
            found.append("The range of the rates allows other cycles too. A table gives the shares at its ends.")
        return found

    def _oddities(self, place: str, network: Network, its: Resilience) -> Iterator[str]:
        if cut_off := network.cut_off:
            effect = "take hits and count in the shares" if self.study.drawing == "all" else "count in the shares"
            yield f"{place}No path leads from the source to {listed([*map(repr, cut_off)])}. Such nodes still {effect}."
        if len({*map(frozenset, network.lines)}) < len(network.lines):
            yield f"{place}Some lines run in parallel. Each breaks on its own, and none helps against blocked nodes."
        if its.method == "simulation" and not its.index_error:
            yield f"{place}Every run gave the same figure, so the error reads 0. A rare outcome may have been missed."
        for hits, share, name in zip(self.cycle.used, (its.line_share, its.node_share), ("line", "node"), strict=True):
            if hits and not share:
                yield f"{place}No {name} was hit: they are protected, or supply ended before their turn in the cycle."

    def _doubts(self, search: Reinforcement) -> Iterator[str]:
        if search.search == "greedy":
            yield (
                "The lines were chosen one at a time, so a better set may exist. With fewer candidates, or fewer "
                "runs, every set may be tried."
            )
        if not search.additions:
            return
        best = search.additions[0].comparison
        if search.ties and best.resilience.method == "simulation":
            yield "The first of several ties leads partly by luck, so its figure may be high. More runs may part them."
        if best.resilience.method != self.found.resilience.method:
            yield "The additions are simulated. Their gains are over the given network in the same runs."
        if best.verdict == "not-comparable":
            yield (
                "New lines change the number of lines, so the additions are comparable with each other but not with "
                "the given network. Even a useless line draws hits away from the others."
            )
        if self.study.drawing == "all" and not self.cycle.used[0]:
            yield 'Under drawing = "all", lines beyond the first consumer on each path make no difference.'


def _advice(search: Reinforcement) -> Iterator[str]:
    if search.unbreakable:
        others = f" So it is with {counted(len(search.unbreakable) - 1, 'other choice')}." * (
            len(search.unbreakable) > 1
        )
        yield f"With {_lines(search.unbreakable[0])} added, this damage can never cut off every consumer.{others}"
    if not search.additions:
        return
    first = search.additions[0]
    best, what = first.comparison, "line" if len(first.lines) == 1 else f"set of {len(first.lines)} lines"
    opening = "Among the rest, " if search.unbreakable else ""
    opening += "a greedy search, which is a heuristic, " if search.search == "greedy" else ""
    if all(one.comparison.verdict in ("tie", "worse") for one in search.additions):
        sure = " beyond the simulation's error" if best.resilience.method == "simulation" else ""
        text = f"finds no {what} that raises" if search.search == "greedy" else f"no {what} to add raises"
        text = f"{opening}{text} the resilience{sure}."
    else:
        text = "picks" if search.search == "greedy" else f"{'a' if search.ties else 'the'} best {what} to add is"
        gain = f"{number(best.ratio, 3)} times as much"
        if best.verdict == "not-comparable":
            gain = f"after {_told(best.resilience.hits, best.resilience.hits_error)} hits"
        text = f"{opening}{text} {_lines(first.lines)}, which gives {_index(best.resilience)}, {gain}."
        text += f" It ties with {counted(search.ties, 'other')}." if search.ties else ""
    yield text[0].upper() + text[1:]


def _additions(search: Reinforcement, network: Network) -> Listing:
    shown = search.additions[:_ROWS]
    columns = {
        "add": [_lines(one.lines) for one in shown],
        "class": [network.line_class(one.lines[0]) for one in shown],
        "resilience": [_index(one.comparison.resilience) for one in shown],
        "gain": [_gain(one.comparison) for one in shown],
        "ratio": [f"{one.comparison.ratio:.2f}" for one in shown],
        "behind the first": [
            "" if one is shown[0] else "tie" if one.is_best else _told(one.shortfall, one.shortfall_error)
            for one in shown
        ],
    }
    if len(shown[0].lines) > 1:
        del columns["class"]
    if math.isnan(shown[0].comparison.ratio):
        del columns["gain"], columns["ratio"]
    title = "Lines to add" + (
        f": the first {len(shown)} of {search.sets:,} choices" if search.sets > len(shown) else ""
    )
    return Listing(title, tuple(columns), list(zip(*columns.values(), strict=True)))


def _told(value: float, error: float) -> str:
    """To the error's leading digit, or its first two where that is a 1."""
    if not error:
        return number(value)
    places = max(-math.floor(math.log10(error / 2)), 0)
    return f"{round(value, places) + 0.0:,.{places}f} ± {error:,.{places}f}"


def _chance(found: Resilience, hits: int, runs: int) -> str:
    chance = found.survival[hits]
    if found.method == "simulation" and chance in (0, 1):
        return f"{'all' if chance else 'none'} of {runs:,} runs"
    return _told(chance, found.survival_error[hits])


def _index(found: Resilience) -> str:
    return _told(found.index, found.index_error)


def _gain(other: Comparison) -> str:
    return "cannot tell" if math.isnan(other.difference) else _told(other.difference, other.difference_error)


def _sizes(network: Network) -> Iterator[str]:
    return (f"{len(own):,}" for own in (network.nodes, network.lines, network.consumers))


def _pattern(cycle: tuple[int, int]) -> str:
    lines, nodes = cycle
    if lines and nodes:
        return f"{counted(lines, 'line')} and {counted(nodes, 'node')} in turn"
    return "lines only" if lines else "nodes only"


def _line(ends: Sequence[str]) -> str:
    return " to ".join(ends)


def _lines(lines: Sequence[Sequence[str]]) -> str:
    return ", ".join(map(_line, lines))
