"""A chain's answer, assumptions and caveats in words."""

import math

import numpy as np

from failflow.flows.studies.answer import Figure, number, typed
from failflow.flows.studies.kinds.markov._cases import Case
from failflow.flows.studies.kinds.markov._figures import Found, mean_of
from failflow.flows.studies.kinds.markov._schema import Rate, Study, quoted
from failflow.models.arrays import Booleans


def chance(figure: Figure) -> str:
    """A probability short of 1 never reads as 1."""
    return "over 0.9999" if 0.99995 <= figure.value < 1 and figure.lower in (None, figure.value) else figure.told()


def _named(study: Study, mask: Booleans) -> str:
    return quoted([name for name, is_in in zip(study.states, mask, strict=True) if is_in])


def _any_of(study: Study, mask: Booleans) -> str:
    return "one of " * int(mask.sum() > 1) + _named(study, mask)


def comes_to_rest(case: Case, found: Found) -> bool:
    """Whether the chain surely ends in a state without a way out."""
    return not found["long_run_share"].value[case.has_exit].any()


def sentences_of(study: Study, cases: list[Case], found: list[Found], unit: str) -> list[str]:
    case, given, unit = cases[0], found[0], unit or "units of time"
    horizon = typed(study.horizon or 0, ("step" if study.horizon == 1 else "steps") if study.is_discrete else unit)
    sentences = _absorption(study, case, given, unit, horizon) if study.ends else []
    if study.down:
        shares = [f"{chance(given['down_share'])} of the {'steps' if mean_of(study) == 'mean_steps' else 'time'}"]
        shares = [] if comes_to_rest(case, given) and study.horizon else [f"{shares[0]} in the long run"]
        if study.horizon:
            shares.append(f"{chance(given['down_share_to_horizon'])} of the first {horizon}")
        sentences.append(f"The chain is down for a share of {', and '.join(shares)}.")
    if not sentences:
        top = int(given["long_run_share"].value.argmax())
        sentences.append(
            f"In the long run no state has a greater share than {list(study.states)[top]!r}, "
            f"with {chance(given['long_run_share'][top])}."
        )
    for variant, own in zip(cases[1:], found[1:], strict=True):
        if changes := _changes(study, variant, own, unit):
            sentences.append(f"With {variant.name!r}, {' and '.join(changes)}.")
    return sentences


def _absorption(study: Study, case: Case, given: Found, unit: str, horizon: str) -> list[str]:
    ends = _any_of(study, case.is_absorbing)
    if not case.chain.reachable(case.start)[case.is_absorbing].any():
        return [f"The chain never reaches {ends}: no path leads there from the start."]
    if math.isinf(given[mean_of(study)].value):
        first = (
            f"With probability {chance(given['never_absorbed'])} the chain never reaches {ends}, "
            "so the mean time to absorption has no limit."
        )
    else:
        means = [
            given[key].told(word, digits=5)
            for key, word in (("mean_time", unit), ("mean_steps", "steps"))
            if key in given
        ]
        first = f"The chain reaches {ends} after a mean of {', or '.join(means)}."
    if not study.horizon:
        return [first]
    return [first, f"The probability that it gets there within {horizon} is {chance(given['absorbed_by_horizon'])}."]


def _changes(study: Study, case: Case, own: Found, unit: str) -> list[str]:
    changes = []
    if study.ends:
        mean, ratio = own[mean_of(study)], own["mean_ratio"]
        told = mean.told("steps" if mean_of(study) == "mean_steps" else unit, digits=5)
        if ratio.lower is not None and number(ratio.lower) == number(ratio.upper):
            ratio = Figure(ratio.value)  # A shared estimate all but cancels, and would leave a range of ten digits.
        told += "" if math.isnan(ratio.value) else f", or {ratio.told('times as long')}"
        never = f"the probability of never being absorbed is {chance(own['never_absorbed'])}"
        changes.append(never if math.isinf(mean.value) else f"the mean is {told}")
    if study.down and not comes_to_rest(case, own):
        changes = [f"{change}," for change in changes]
        changes.append(f"the long-run share down is {chance(own['down_share'])}")
    return changes


def assumptions_of(study: Study, cases: list[Case], unit: str) -> list[str]:
    case = cases[0]
    start = f"The chain starts in {_any_of(study, case.start > 0)}."
    if study.is_discrete:
        found = [f"{start} Each step depends only on the present state, and the probabilities never change."]
        if study.holding_times:
            found.append(
                "A holding time is the mean length of one step in its state, also of a step back to itself. "
                "Long-run shares are of time; the horizon and its figures count steps."
            )
    else:
        per = f"per {unit.removesuffix('s')}" if unit else "in one unit of time"
        found = [f"{start} All rates, of repair too, are constant and {per}, so each stay is exponential."]
    if any(rate.cohort for rate in _rates(study)):
        found.append("A link gives the failure rate of one item, unless the arc multiplies it with the key times.")
    if study.down:
        found.append(f"The chain is down while it is in {_any_of(study, case.is_down)}.")
    if (is_left := case.is_absorbing & np.any([one.has_exit for one in cases], axis=0)).any():
        found.append(
            f"Absorption is the first entry. The arcs out of {_named(study, is_left)} count only for the probabilities "
            "of the states and the shares of time."
        )
    if (is_final := case.is_absorbing & ~is_left).any():
        found.append(f"Nothing leads out of {_named(study, is_final)}: no later check or repair undoes it.")
    return found


def _rates(study: Study) -> list[Rate]:
    rows = (row for _, layer in study.layers() for row in layer.arcs.values())
    return [weight for row in rows for weight in row.values() if isinstance(weight, Rate)]


def caveats_of(study: Study, cases: list[Case], found: list[Found]) -> list[str]:
    caveats = _oddities(study, cases[0], found[0])
    given = set(caveats)
    for case, own in zip(cases[1:], found[1:], strict=True):
        news = [text for text in _oddities(study, case, own) if text not in given]
        caveats += [f"With {case.name!r}, {text[0].lower()}{text[1:]}" for text in news]
    if len(cases[0].entries) > 1 and math.isfinite(found[0][mean_of(study)].value):
        caveats.append(
            "Absorption is certain in the end, and the entries by arc only split that certainty. "
            "Compare designs by the mean, or by the probability within a horizon."
        )
    if mean_of(study) == "mean_steps":
        caveats.append("Steps are not time. Give holding_times to turn them into it.")
    if any(rate.shape or rate.given("distribution", "cause", "failure_mode", "parts") for rate in _rates(study)):
        caveats.append("A life law stands for the constant rate 1 / its mean life, so any ageing in it is lost.")
    return caveats


def _oddities(study: Study, case: Case, found: Found) -> list[str]:
    oddities = []
    if (is_cut_off := ~case.chain.reachable(case.start)).any():
        oddities.append(f"No path leads from the start to {_named(study, is_cut_off)}.")
    if study.ends and (is_trap := np.isinf(found.get("time_spent", found["visits"]).value)).any():
        oddities.append(f"The chain can stay for ever in {_named(study, is_trap)}, and is then never absorbed.")
    shares = found["long_run_share"].value
    if comes_to_rest(case, found):
        if study.down:
            oddities.append("The chain comes to rest for good, so its long-run share down says only where it ends.")
    elif shares[~case.chain.reachable(shares.argmax())].any():
        oddities.append(
            "The chain ends up in one of several groups of states that it cannot leave. "
            "The long-run shares are means over those ends, and no single history shows them."
        )
    return oddities
