"""The life of a wearing part over a mix of operating modes."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator
from scipy.special import stdtrit

from failflow.errors import did_you_mean
from failflow.flows.studies.answer import Answer, Figure, Listing, fields_of, number, ranged, typed
from failflow.flows.studies.inputs import (
    Amount,
    BaseStudy,
    Count,
    LawInput,
    Level,
    Name,
    Number,
    Positive,
    Share,
    Table,
    Whole,
    bare,
)
from failflow.flows.studies.laws import life_of
from failflow.flows.studies.links import Links
from failflow.flows.studies.refusal import Refusal
from failflow.models.arrays import Floats
from failflow.models.life import Law
from failflow.models.uncertainty import Uncertain
from failflow.models.wear import FACTORS, DutyWear, Scatter, duty_wear, mode_loads, scattered_loads
from failflow.reports.figures import column, percent
from failflow.reports.sentences import because
from failflow.toml_file import Location
from failflow.wording import counted, listed

SUBJECT = "Wear"
QUESTION = "How long does a wearing part last over a mix of duties, and which duty uses it up?"
KEYS = {"shares": "modes", "observed_shares": "modes"}
_MOST_NUMBERS = 20_000_000
_Amounts = Annotated[
    list[Amount], Field(min_length=1), BeforeValidator(lambda value: value if isinstance(value, list) else [value])
]


class Factors(Table):
    pressure: Positive | None = None
    pressure_variation: Positive | None = None
    pressure_frequency: Positive | None = None
    rubbing_path: Positive | None = None
    digging_time: Positive | None = None
    dulling: Positive | None = None
    worn_face: Amount | None = None
    friction: Positive | None = None
    abrasiveness: Positive | None = None
    wear_resistance: Positive | None = None
    temperature_factor: Positive | None = None
    temperature: Number | None = None
    temperature_coefficient: Positive | None = None

    def values(self, table: Location) -> dict[str, float]:
        for derived, source in (("dulling", "worn_face"), ("temperature_factor", "temperature")):
            if len(self.given(derived, source)) == 2:
                raise Refusal((*table, source), f"it gives {derived}, which is typed too", "Keep one of them.")
        if len(self.given("temperature", "temperature_coefficient")) == 1:
            raise Refusal(
                (*table, "temperature"),
                "it goes with temperature_coefficient",
                "Give both; the paper has 0.05 to 0.08.",
            )
        if self.temperature == 0:
            raise Refusal(
                (*table, "temperature"), "at 0 °C the formula gives no wear at all", "Type temperature_factor instead."
            )
        values = {name: getattr(self, name) for name in self.given(*FACTORS)}
        if self.worn_face is not None:
            values["dulling"] = 1 + 0.44 * self.worn_face
        if self.temperature and self.temperature_coefficient:
            values["temperature_factor"] = self.temperature_coefficient * abs(self.temperature)
        return values


class Mode(Factors):
    name: Name
    share: Share
    observed_share: Share | None = None
    rate: Amount | None = None


class Calibration(Table):
    wear: _Amounts | None = None
    usage: _Amounts | None = None
    life: LawInput | None = None
    cohort: Name | None = Field(default=None, alias="from")

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.given("wear", "usage", "life", "from") not in (["wear", "usage"], ["life"], ["from"]):
            raise ValueError("it needs one source. Give wear and usage, or life, or from.")
        if self.wear and self.usage and (len(self.wear) != len(self.usage) or not (min(self.usage) and max(self.wear))):
            raise ValueError(
                "wear and usage do not describe the same worn parts. Give both for each, with usage above 0."
            )
        return self


class Variation(Table):
    variation: Annotated[float, Field(gt=0, le=2)]
    distribution: Literal["lognormal", "normal"] = "lognormal"


class Study(BaseStudy):
    modes: Annotated[list[Mode], Field(min_length=1, max_length=100)] = [Mode(name="all", share=1.0)]
    wear_limit: Positive | None = None
    worn: Amount = 0.0
    horizon: Positive | None = None
    factors: Factors = Factors()
    coefficient: Positive | None = None
    calibration: Calibration | None = None
    scatter: dict[str, Annotated[Variation, bare("variation")]] = {}
    level: Level = 0.9
    draws: Annotated[Count, Field(ge=1_000, le=2_000_000)] = 200_000
    seed: Whole = 0


def solve(study: Study, links: Links) -> Answer:
    limit, observed, between_parts = _calibration(study, links)
    if study.worn > limit:
        raise Refusal(
            "worn", f"it exceeds the limit of {limit:g}", "The part is spent. Check that both share one unit."
        )
    factors, typed_rates = _factors(study)
    shares, is_typed = [mode.share for mode in study.modes], ~np.isnan(typed_rates)
    past = [mode.observed_share for mode in study.modes if mode.observed_share is not None]
    if past and (len(past) < len(shares) or observed is None):
        raise Refusal("modes", "observed_share needs a calibration, and a value in every mode", "Add or remove it.")

    def worn(loads: Floats, rate: float | None) -> DutyWear:
        coefficient = None if rate else study.coefficient or 1.0
        # Where every mode has its own rate, the loads hold nothing but its scatter.
        loads = np.where(is_typed, typed_rates / (coefficient or 1) * (loads if is_typed.all() else 1), loads)
        return duty_wear(
            loads, shares, wear_limit=limit, coefficient=coefficient, observed_rate=rate, observed_shares=past or None
        )

    rate = observed or Uncertain(None)
    answer = _at_mean_rate(study, ranged(lambda rate: vars(worn(mode_loads(factors), rate)), rate), limit, links.unit)
    if study.scatter or between_parts:
        if study.draws * len(shares) > _MOST_NUMBERS:
            raise Refusal("draws", f"draws times modes exceeds {_MOST_NUMBERS:,}", "Lower draws.", "unsolvable")
        random = np.random.default_rng(study.seed)
        scatter = {name: Scatter(own.variation, own.distribution) for name, own in study.scatter.items()}
        drawn = worn(scattered_loads(factors, scatter, draws=study.draws, random=random), rate.value)
        lives = drawn.life * (between_parts.age_at(random.standard_exponential(study.draws)) if between_parts else 1)
        _add_percentiles(answer, study, lives, drawn.coefficient, links.unit)
        sources = ["the scatter between parts"] * bool(between_parts) + ["the typed scatter of factors"] * bool(scatter)
        answer.assumptions.append(
            f"The percentiles carry {' and '.join(sources)}, from {study.draws:,} draws with seed {study.seed}. "
            "They are not confidence bounds."
        )
        if cut := [f"{name} ({percent(own.cut_off)})" for name, own in scatter.items() if own.cut_off > 1e-4]:
            answer.caveats.append(
                f"Normal draws near or below 0 were cut off: {listed(cut)}. Lognormal ones never are."
            )
        if observed and (idle := [name for name in scatter if not past or np.size(factors[name]) == 1]):
            answer.caveats.append(
                f"The calibration cancels the scatter of {listed(idle)}: it moves the coefficient, not the life."
            )
    return answer


def _at_mean_rate(study: Study, found: dict[str, Figure], limit: float, unit: str) -> Answer:
    rates, wear_shares, life = found.pop("rates"), found.pop("wear_shares").value, found["life"]
    found["remaining_life"] = life.mapped(lambda whole: whole * (1 - study.worn / limit))
    rest = f", of which {found['remaining_life'].told(unit)} remain" if study.worn else ""
    answer = Answer([f"At the mean rate the part lasts {life.told(unit)}{rest}."], {})
    if horizon := study.horizon:
        found["replacements"] = life.mapped(lambda whole: horizon / whole)
        needed = found["replacements"].told("parts", digits=3)
        answer.sentences.append(f"Over {typed(horizon, unit)}, one position needs about {needed}.")
    modes = [
        {"name": mode.name, "share": mode.share, **rates[index].fields("rate"), "wear_share": wear_shares[index]}
        for index, mode in enumerate(study.modes)
    ]
    answer.result.update(fields_of(found), wear_limit=limit, modes=modes)
    if len(modes) > 1:
        worst = study.modes[int(wear_shares.argmax())]
        answer.sentences.append(
            f"The mode {worst.name} causes {percent(wear_shares.max())} of the wear in {percent(worst.share)} of "
            "the time."
        )
        rows = [
            (mode.name, percent(mode.share), rates[index].told(), percent(wear_shares[index]))
            for index, mode in enumerate(study.modes)
        ]
        answer.tables.append(Listing("Modes", ("mode", "share of time", "wear rate", "share of wear"), rows))
    pace = found["mean_rate"].told(f"per {unit.removesuffix('s') or 'unit of use'}")
    answer.assumptions.append(f"Wear grows in line with use, at {pace}, up to {typed(limit)}.")
    if study.calibration:
        mix = "the observed" if study.modes[0].observed_share is not None else "this same"
        answer.assumptions.append(
            f"The coefficient is calibrated to {number(found['coefficient'].value)}, on {mix} mix of modes."
        )
    if study.coefficient:
        answer.caveats.append("A typed coefficient holds for one machine and one set of units. Prefer a calibration.")
    return answer


def _add_percentiles(answer: Answer, study: Study, lives: Floats, coefficients: Floats, unit: str) -> None:
    shares = np.array([1 - study.level, 1, 1 + study.level]) / 2
    low, median, high = found = np.quantile(lives, shares)
    answer.result["percentiles"] = {
        "shares": shares.round(6),
        "life": found,
        "coefficient": np.quantile(coefficients, shares),
    }
    answer.sentences.append(
        f"Of the lives, {100 * study.level:g}% lie between {number(low, 3)} and {Figure(high).told(unit, digits=3)}; "
        f"the median is {number(median, 3)}."
    )


def _factors(study: Study) -> tuple[dict[str, Any], Floats]:
    """Each factor as one number or one for each mode, and the rates that modes give directly, else NaN."""
    common, own = (
        study.factors.values(("factors",)),
        [mode.values(("modes", index)) for index, mode in enumerate(study.modes)],
    )
    rates = np.array([np.nan if mode.rate is None else mode.rate for mode in study.modes])
    by_formula = np.flatnonzero(np.isnan(rates))
    for index in np.flatnonzero(~np.isnan(rates)):
        if own[index] or (common and not by_formula.size):
            raise Refusal(
                ("modes", int(index), "rate"), "a mode has a rate or factors, and not both", "Remove one of them."
            )
    sources = study.given("coefficient", "calibration")
    if len(sources) > 1 or (by_formula.size and not sources):
        raise Refusal(
            "calibration",
            "the formula needs a calibration or a coefficient, and not both",
            "Give one. No coefficient holds for all machines.",
        )
    if study.coefficient and not by_formula.size:
        raise Refusal("coefficient", "every mode has its own rate", "Remove it.")
    if study.calibration and 0 < by_formula.size < rates.size:
        raise Refusal(
            "calibration",
            "it cannot weigh modes with a rate against modes with factors",
            "Give all modes the same form.",
        )
    factors: dict[str, Any] = dict(common)
    for name in FACTORS:
        if any(name in values for values in own) or (study.coefficient and name not in common):
            for index in (index for index in by_formula if name not in own[index] and name not in common):
                raise Refusal(
                    ("modes", int(index)), f"it lacks {name}", "Give it here, or under [factors] for all modes."
                )
            factors[name] = [values.get(name, common.get(name, 1.0)) for values in own]
    for name in study.scatter:
        if name not in (*FACTORS, "rate") or (name not in factors and (name != "rate" or by_formula.size)):
            known = list(factors) or ["rate"]
            raise Refusal(
                ("scatter", name),
                "it is no factor of this study",
                f"{did_you_mean(name, known)}Use {', '.join(known)}.",
            )
    return factors | ({"rate": np.ones(rates.size)} if "rate" in study.scatter else {}), rates


def _calibration(study: Study, links: Links) -> tuple[float, Uncertain[Any] | None, Law | None]:
    """The limit, the observed mean rate, and the law of a part's life as a multiple of the life at that rate."""
    given, limit = study.calibration, study.wear_limit
    fit: dict[str, Any] = {}
    if given and given.cohort:
        cohort = links.cohort("calibration", given.cohort)
        fit = next(iter(links.results("calibration", "wear_fits", "wear", cohort)), {"status": "no-readings"})
        if fit["status"] != "ok":
            raise Refusal(
                "calibration",
                f"{cohort['name']} has no wear rate, {because(fit['status'])}",
                "Calibrate by life, or type wear and usage.",
                "no-estimate",
            )
        limit = limit or fit["wear_limit"]
    if limit is None:
        raise Refusal("wear_limit", "'wear_limit' is missing", "Give the wear at which the part is spent.")
    if given is None:
        return limit, None, None
    if fit:
        text = (
            f"wear rate {column(fit, 'wear_rate')} per {links.unit.removesuffix('s')}, "
            f"from {counted(fit['parts'], 'part')}"
        )
        links.note(
            "calibration",
            cohort,
            "wear_fits",
            text,
            fit["parts"],
            **{name: fit[name] for name in ("wear_rate", "wear_rate_lower", "wear_rate_upper", "rate_spread")},
        )
        links.caveats += [f"The wear of {cohort['name']} {fit['bend']} with age, so a straight line errs."] * bool(
            fit["bend"]
        )
        links.caveats += [f"New parts of {cohort['name']} show wear at once. Give that as worn."] * (
            not fit["starts_at_zero"]
        )
        edge = tuple(end if end and end > 0 else None for end in (fit["wear_rate_lower"], fit["wear_rate_upper"]))
        return limit, Uncertain(fit["wear_rate"], edge), _relative_life((fit["rate_spread"] or 0) / fit["wear_rate"])
    if given.life:
        life = life_of(links, "calibration.life", given.life)
        if not np.isfinite(mean := life.value.mean):
            raise Refusal(
                "calibration.life", "this law has no mean life", 'Choose another, as with distribution = "weibull".'
            )
        rate = Uncertain(limit / mean, tuple(law and limit / law.mean for law in life.edge))
        return limit, rate, Law(life.value.shape, life.value.scale / mean, life.value.distribution)
    wear, usage = np.array(given.wear), np.array(given.usage)
    mean = wear.sum() / usage.sum()
    if wear.size < 3:
        return limit, Uncertain(mean), None
    error = np.std(wear - mean * usage, ddof=1) / usage.mean() / np.sqrt(wear.size) / mean
    margin = np.exp(-stdtrit(wear.size - 1, (1 - study.level) / 2) * error)
    links.caveats.append(
        f"Ranges in brackets are {100 * study.level:g}% bounds from the {wear.size} parts of the calibration. "
        "It must include parts still in service."
    )
    return limit, Uncertain(mean, (mean / margin, mean * margin)), _relative_life(np.std(wear / usage, ddof=1) / mean)


def _relative_life(variation: float) -> Law | None:
    """For lognormal rates with this coefficient of variation."""
    spread = np.sqrt(np.log1p(variation**2))
    return Law(spread, np.exp(spread**2 / 2), "lognormal") if spread > 1e-6 else None
