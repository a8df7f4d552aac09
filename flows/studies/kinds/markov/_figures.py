"""Each chain's figures with their ranges, and their JSON. A figure that the study does not ask for is left out."""

import math
from typing import Any

import numpy as np

from failflow.flows.studies.answer import Figure, ranged
from failflow.flows.studies.kinds.markov._cases import Case
from failflow.flows.studies.kinds.markov._schema import Study
from failflow.flows.studies.refusal import Refusal, within
from failflow.models.arrays import Floats
from failflow.models.markov import Chain, absorption, mean_probabilities, state_probabilities, steady_state

Found = dict[str, Figure]

_POINTS = 41
_MOST_SOLUTIONS = 5_000
_MOST_WORK = 10**12  # In states cubed: about a minute.
_WORK_OVER_TIME = 200
_KEYS = {"chain": "arcs", "weight": "arcs", "times": "horizon", "time": "horizon"}
_AMOUNTS = ("mean_steps", "mean_time", "mean_ratio", "visits", "time_spent")  # All the others are probabilities.
_OVERALL = (
    "mean_steps",
    "mean_time",
    "never_absorbed",
    "absorbed_by_horizon",
    "down_share",
    "down_share_to_horizon",
    "down_at_horizon",
)
_BY_STATE = ("long_run_share", "at_horizon", "visits", "time_spent", "absorbed_here")


def times_of(study: Study) -> Floats:
    if study.horizon is None:
        return np.empty(0)
    times = np.linspace(0, study.horizon, _POINTS)
    return np.unique(times.round()) if study.is_discrete else times


def mean_of(study: Study) -> str:
    """The name of the mean by which chains are compared."""
    return "mean_steps" if study.is_discrete and not study.holding_times else "mean_time"


def figures_of(study: Study, cases: list[Case], times: Floats) -> list[Found]:
    estimates = list(dict.fromkeys(estimate for case in cases for estimate in case.linked.values()))
    _check_work(study, len(cases) * (1 + bool(estimates) + sum(len(estimate.edge) for estimate in estimates)))

    # All chains in one function, so that an estimate moves them together and their ratio keeps a narrow range.
    def figures(*rates: float) -> dict[str, Any]:
        solved: list[dict[str, Any]] = []
        for case, (place, _) in zip(cases, study.layers(), strict=True):
            with within(*place, keys=_KEYS):
                solved.append(_solved(case, case.chain_with(dict(zip(estimates, rates, strict=True))), times))
        for variant in solved[1:] if study.ends else ():
            own, given = variant[mean_of(study)], solved[0][mean_of(study)]
            variant["mean_ratio"] = own / given if math.isfinite(own + given) else math.nan
        return {
            f"{index} {name}": value if name in _AMOUNTS else _odds(value)
            for index, one in enumerate(solved)
            for name, value in one.items()
        }

    found: list[Found] = [{} for _ in cases]
    for key, figure in ranged(figures, *estimates).items():
        index, name = key.split()
        found[int(index)][name] = _tidied(figure if name in _AMOUNTS else figure.mapped(_probability))
    for one in found:
        for over_time, last in (("probability", "at"), ("absorbed", "absorbed_by"), ("down", "down_at")):
            if over_time in one:
                one[f"{last}_horizon"] = one[over_time][-1]
    return found


def _check_work(study: Study, solutions: int) -> None:
    most = min(_MOST_WORK // (len(study.states) ** 3 * (_WORK_OVER_TIME if study.horizon else 1)), _MOST_SOLUTIONS)
    if solutions > most:
        cause = f"its variants and ranges take {solutions:,} solutions, and the limit for this chain is {most:,}"
        raise Refusal("arcs", cause, "Use fewer variants, links or states.", "unsolvable")


def _solved(case: Case, chain: Chain, times: Floats) -> dict[str, Any]:
    timed = chain
    if case.holding_times is not None:
        # Means and long-run shares depend on the mean stays alone, so rates with those means give them exactly.
        timed = Chain(chain.size, chain.source, chain.target, chain.weight / case.holding_times[chain.source])
    found: dict[str, Any] = {"long_run_share": steady_state(timed, case.start)}
    if len(times):
        found["probability"] = state_probabilities(chain, times, case.start)
    if case.is_down.any():
        found["down_share"] = found["long_run_share"][case.is_down].sum()
        if len(times):
            found["down"] = found["probability"][:, case.is_down].sum(axis=1)
            found["down_share_to_horizon"] = mean_probabilities(chain, times[-1], case.start)[case.is_down].sum()
    if case.is_absorbing.any():
        found |= _until_absorbed(case, chain)
        if len(times):
            stopped = found["probability"]
            if case.has_exit[case.is_absorbing].any():
                stopped = state_probabilities(chain.stopped_at(case.is_absorbing), times, case.start)
            found["absorbed"] = stopped[:, case.is_absorbing].sum(axis=1)
    return found


def _until_absorbed(case: Case, chain: Chain) -> dict[str, Any]:
    ended = absorption(chain, case.is_absorbing, case.start)
    # It is 1 but for rounding, which would keep a certain end from reading as certain.
    total, stays = ended.probability.sum() + ended.never_absorbed, ended.time_in_state
    found: dict[str, Any] = {
        "never_absorbed": ended.never_absorbed / total,
        "absorbed_here": ended.probability / total,
        "entry": ended.arc_probability[case.entries] / total,
    }
    if case.is_discrete:
        found |= {"mean_steps": ended.mean_time, "visits": stays}
        if case.holding_times is not None:
            found |= {"mean_time": (stays * case.holding_times).sum(), "time_spent": stays * case.holding_times}
        return found
    is_move = (chain.weight > 0) & ~case.is_absorbing[chain.target]
    arrivals = np.bincount(chain.target[is_move], stays[chain.source[is_move]] * chain.weight[is_move], chain.size)
    return found | {"mean_time": ended.mean_time, "time_spent": stays, "visits": case.start + arrivals}


def _odds(probability: Floats) -> Floats:
    """Ranges combined on this scale stay within 0 and 1, and those of an event and its opposite agree."""
    with np.errstate(divide="ignore"):
        return probability / np.maximum(1 - probability, 0)


def _probability(odds: Floats) -> Floats:
    finite = np.minimum(odds, 1e100)
    return finite / (1 + finite)


def _tidied(figure: Figure) -> Figure:
    """Give no range to a figure that the estimates move only by rounding."""
    if figure.lower is None:
        return figure
    value, ends = figure.value, (figure.lower, figure.upper)
    return Figure(value, *(np.where(np.isclose(end, value, rtol=1e-11, atol=0), value, end)[()] for end in ends))


def result_of(study: Study, case: Case, found: Found, times: Floats) -> dict[str, Any]:
    def fields(keys: tuple[str, ...], at: Any = ()) -> dict[str, Any]:
        each = (found[key][at].fields(key) if key in found else {key: None} for key in keys)
        return {key: value for one in each for key, value in one.items()}

    names = list(study.states)
    return {
        **fields(_OVERALL + ("mean_ratio",) * (case.name in [variant.name for variant in study.variants])),
        "states": [
            {"name": name, **fields(_BY_STATE, state), **fields(("probability",), (slice(None), state))}
            for state, name in enumerate(names)
        ],
        "entries": [
            {"source": names[case.source[arc]], "target": names[case.target[arc]]}
            | found["entry"][at].fields("probability")
            for at, arc in enumerate(case.entries)
        ],
        "curve": {"time": times, **fields(("absorbed", "down"))} if len(times) else None,
    }
