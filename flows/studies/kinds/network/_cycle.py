"""The cycle of a network study: as typed, or as the rates of failure suggest it."""

import math
from dataclasses import dataclass

from failflow.flows.studies.answer import Figure, ranged
from failflow.flows.studies.kinds.network._schema import Study
from failflow.flows.studies.laws import rate_of
from failflow.flows.studies.links import Links
from failflow.models.network import Network, hit_ratio, suggest_cycle


@dataclass(frozen=True)
class Cycles:
    """``others`` holds the cycles that the ratio and the ends of its range suggest, but for the one used."""

    used: tuple[int, int]
    ratio: Figure | None = None
    suggested: tuple[int, int] | None = None
    others: tuple[tuple[int, int], ...] = ()


def cycle_of(study: Study, links: Links, network: Network) -> Cycles:
    typed = study.cycle and (study.cycle.lines, study.cycle.nodes)
    if study.line_rate is None or study.node_rate is None:
        return Cycles(typed or (1, 1))
    rates = rate_of(links, "line_rate", study.line_rate), rate_of(links, "node_rate", study.node_rate)
    ratio = ranged(lambda *values: {"ratio": hit_ratio(network, *values)}, *rates)["ratio"]
    suggested = suggest_cycle(float(ratio.value))
    used = typed or suggested
    ratios = [float(one) for one in (ratio.lower, ratio.value, ratio.upper) if one is not None and not math.isnan(one)]
    others = tuple(other for other in dict.fromkeys(map(suggest_cycle, ratios)) if other != used)
    return Cycles(used, ratio, suggested, others)
