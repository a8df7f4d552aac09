"""The system with repair."""

from typing import Any

import numpy as np

from failflow.flows.studies.answer import Answer, Figure, fields_of, number
from failflow.flows.studies.chances import reliability_text
from failflow.flows.studies.kinds.system._inputs import Case, Inputs, require_affordable
from failflow.flows.studies.kinds.system._mission import ages_of, at_mission, chance_text, curve_of, rate_of_life
from failflow.flows.studies.kinds.system._schema import Study
from failflow.models.arrays import Floats
from failflow.models.life import Law
from failflow.models.system import WithRepair, system_with_repair
from failflow.models.unsolvable import Unsolvable
from failflow.reports.figures import rounded
from failflow.wording import counted, listed

ROUGH_RUNS = 4_000
_MOST_STATES_FOR_BANDS = 600
_KEYS = ("mttf_with_repair", "rate_with_repair", "availability", "unavailability")
_BY_AGE = {"reliability": "reliability_with_repair", "failure_probability": "failure_probability_with_repair"}


def repaired(study: Study, case: Case, runs: int, ages: Floats | tuple[()] = ()) -> WithRepair:
    return system_with_repair(
        case.structure,
        case.lives,
        case.repair_rates,
        ages=ages,
        crews=study.crews,
        common_causes=case.causes,
        runs=min(runs, study.runs),
        seed=study.seed,
    )


def seconds_to_repeat(found: WithRepair) -> float:
    return 0.005 + 5e-5 * found.size + 1e-10 * found.size**3 if found.method == "chain" else 0.5


def tell_repair(study: Study, inputs: Inputs, unit: str, answer: Answer) -> dict[str, Figure]:
    """Return the figures, with a simulation's error and a stand-in's doubt in their bounds, for a verdict."""
    answer.result.update(dict.fromkeys([*_KEYS, *_BY_AGE.values(), "repair"]))
    if not study.has_repair:
        return {}
    ages = ages_of(study, inputs.best.system())
    try:
        best = repaired(study, inputs.best, study.runs, ages)
    except Unsolvable as error:
        if error.argument not in ("runs", "chain"):
            raise
        answer.sentences.append(f"With repair, cannot tell, because {error.cause}. {error.remedy}")
        return dict.fromkeys(_KEYS, Figure(np.nan))
    curves = _with_ranges(study, inputs, best, ages)
    found = at_mission(curves)
    found["rate_with_repair"] = rate_of_life(found["mttf_with_repair"])
    answer.result.update(fields_of({_BY_AGE.get(name, name): figure for name, figure in found.items()}))
    answer.result["repair"] = {
        "method": best.method,
        "states" if best.method == "chain" else "runs": best.size,
        **{name: getattr(best, name) for name in ("mttf_error", "unavailability_error", "is_approximate")},
    }
    _tell(study, inputs, best, found, unit, answer)
    if not np.isnan(best.reliability).any():
        answer.curves.append(curve_of("With repair", ages, curves, unit))
    doubts = {"mttf_with_repair": best.mttf_error, "unavailability": best.unavailability_error}
    found |= {name: widened(found[name], error) for name, error in doubts.items()}
    if best.is_approximate:
        found |= {name: Figure(found[name].value, np.nan, np.nan) for name in doubts}
    return found


def widened(figure: Figure, error: float) -> Figure:
    """By two standard errors of a simulation."""
    if not error:
        return figure
    lower, upper = (figure.value, figure.value) if figure.lower is None else (figure.lower, figure.upper)
    factor = np.exp(2 * error / figure.value)
    return Figure(figure.value, lower / factor, upper * factor)


def _with_ranges(study: Study, inputs: Inputs, best: WithRepair, ages: Floats) -> dict[str, Figure]:
    """Simulated figures move in the proportion in which those at constant rates do."""

    def figures(found: WithRepair) -> dict[str, Any]:
        return {"mttf_with_repair": found.mttf, "unavailability": found.unavailability} | (
            {name: getattr(found, name) for name in _BY_AGE} if has_bands else {}
        )

    is_constant = all(law.is_constant for life in inputs.lives.values() for law in _laws(life.value, *life.edge))
    has_bands = is_constant and best.method == "chain" and best.size <= _MOST_STATES_FOR_BANDS
    steady, own = inputs.at_constant_rates(), figures(best)
    found = {name: Figure(value) for name, value in own.items()}
    if steady.points:
        at: Floats | tuple[()] = ages if has_bands else ()
        try:
            middle = best if has_bands else repaired(study, steady.best, ROUGH_RUNS)
        except Unsolvable:
            found = {name: Figure(value, np.nan, np.nan) for name, value in own.items()}
        else:
            require_affordable("elements", steady.points, seconds_to_repeat(middle))
            moved = steady.ranged(lambda case: figures(repaired(study, case, ROUGH_RUNS, at)), best=figures(middle))
            with np.errstate(invalid="ignore", divide="ignore"):
                for name, figure in moved.items():
                    scale = np.where(own[name] == figure.value, 1, own[name] / figure.value)
                    found[name] = Figure(own[name], figure.lower * scale, figure.upper * scale)
    down = found["unavailability"].mapped(lambda share: np.minimum(share, 1))
    up = down.mapped(lambda share: 1 - share)
    by_age = {name: Figure(getattr(best, name)) for name in _BY_AGE}
    return by_age | found | {"unavailability": down, "availability": Figure(best.availability, up.lower, up.upper)}


def _laws(*lives: object) -> list[Law]:
    return [life for life in lives if isinstance(life, Law)]


def _tell(study: Study, inputs: Inputs, best: WithRepair, found: dict[str, Figure], unit: str, answer: Answer) -> None:
    is_rough = best.method == "simulation" or best.is_approximate
    lead = "by simulation, " * (best.method == "simulation") + "at constant rates, " * best.is_approximate
    mttf = found["mttf_with_repair"].told(unit)
    if is_rough and found["mttf_with_repair"].lower is None and np.isfinite(best.mttf):
        mttf = f"about {rounded(best.mttf, 3)} {unit}".strip()
    parts = ["it never fails" if np.isinf(best.mttf) else f"its mean time to failure is {mttf}"]
    if not np.isnan(best.availability):
        digits = 2 if is_rough else 4
        parts.append(f"its availability {reliability_text(found['availability'], found['unavailability'], digits)}")
    if not np.isnan(found["reliability"].value) and not is_rough:
        parts.append(f"its reliability over the mission {chance_text(found)}")
    answer.sentences.append(f"With repair, {lead}{', '.join(parts[:-1])}{' and ' * (len(parts) > 1)}{parts[-1]}.")

    crews = f"the work of {counted(study.crews, 'crew')} is shared" if study.crews else "none waits for a crew"
    answer.assumptions.append(
        f"A failure is noticed at once, {crews}, and a repair makes the element as good as new in an exponential time. "
        "Nothing fails while the system is down."
        + " A common cause strikes at beta times a member's rate."
        * bool(inputs.causes)
    )
    if best.method == "chain":
        answer.assumptions.append(
            f"With repair it is a Markov chain of {counted(best.size, 'state')}, like parts lumped."
        )
    else:
        errors = [f"{number(best.mttf_error, 2)} for the mean time to failure"]
        errors += [f"{number(best.unavailability_error, 2)} for the unavailability"] * (best.unavailability > 0)
        answer.assumptions.append(
            f"With repair it is simulated, in {best.size:,} runs with seed {study.seed}. "
            f"The standard error is {' and '.join(errors)}."
        )
    if best.is_approximate:
        answer.caveats.append(
            "With repair the system fails too rarely to be simulated with its laws, so constant rates with the same "
            "mean lives stand in. That suits the long run, but a new system can first fail much sooner or later."
        )
    case = inputs.best
    if unrepaired := [name for name, life in case.lives.items() if life and not case.repair_rates.get(name)]:
        answer.caveats.append(f"No repair is given for {listed(unrepaired)}, so in the long run each stays failed.")
    if np.isnan(best.availability):
        answer.caveats.append("The availability cannot be told: the simulation does not reach the long run.")
