"""Measured noise against its limits, by octave band, overall, and over a working day."""

import math
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from failflow.flows.studies.answer import Answer, Figure, Listing, typed
from failflow.flows.studies.inputs import Amount, BaseStudy, Name, Number, Positive, Table
from failflow.flows.studies.links import Links
from failflow.flows.studies.refusal import Refusal, within
from failflow.models.noise import OCTAVES, Level, Spectrum, noise_exposure, overall_level
from failflow.models.rates import verdict
from failflow.reports.figures import percent
from failflow.wording import counted, listed

SUBJECT = "Limits"
QUESTION = "Does the noise at a workplace exceed its limits, by octave band or over a day?"
KEYS = {"hours": "places"}
_Limit = Annotated[Amount, Field(le=194)]
_Row = dict[str, Any]


class Place(Table):
    name: Name
    levels: list[Number] = []
    reading: Number | None = None
    hours: Annotated[Amount, Field(le=24)] | None = None


class Study(BaseStudy):
    places: Annotated[list[Place], Field(min_length=1, max_length=5_000)]
    bands: Annotated[list[Positive], Field(min_length=1)] = list(OCTAVES)
    band_limits: list[_Limit] = []
    overall_limit: _Limit | None = None
    daily_limit: _Limit | None = None
    uncertainty: Annotated[Amount, Field(le=20)] = 0.0

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if len(set(self.bands)) < len(self.bands) or not set(self.bands) <= set(OCTAVES):
            remedy = f"Take each at most once from {', '.join(f'{band:g}' for band in OCTAVES)}."
            raise Refusal("bands", "they are not different octave bands", remedy)
        self._require_all_bands(("band_limits",), self.band_limits)
        names = set()
        for index, place in enumerate(self.places):
            self._require_all_bands(("places", index, "levels"), place.levels)
            if place.name in names:
                raise Refusal(("places", index, "name"), "another place has this name", "Rename one.")
            names.add(place.name)
            if place.hours is None and (self.daily_limit is not None or self.places[0].hours is not None):
                raise Refusal(("places", index), "it has no hours", "Give every place its hours in a day, or 0.")
            if place.hours is not None and self.places[0].hours is None:
                raise Refusal(("places", 0), "it has no hours", "Give every place its hours in a day, or 0.")
        return self

    def _require_all_bands(self, key: tuple[str | int, ...], values: list[float]) -> None:
        if values and len(values) != len(self.bands):
            cause = f"it has {counted(len(values), 'value')} for {counted(len(self.bands), 'band')}"
            raise Refusal(key, cause, "Give one for each, or list the measured bands under bands.")


def solve(study: Study, _links: Links) -> Answer:
    spectra = []
    for index, place in enumerate(study.places):
        with within("places", index):
            levels = dict(zip(study.bands, place.levels, strict=False))
            spectra.append(overall_level(levels, reading=place.reading, uncertainty=study.uncertainty))
    rows = [_place(study, *pair) for pair in zip(study.places, spectra, strict=True)]
    place, loudest = max(zip(study.places, spectra, strict=True), key=lambda pair: pair[1].overall.value)
    answer = Answer([], {"places": rows})
    if study.places[0].hours is not None:
        _add_day(answer, study, spectra, rows)
    start = f"The loudest place is {place.name}, at" if len(rows) > 1 else f"At {place.name} the level is"
    answer.sentences.append(f"{start} {_told(loudest.overall)}.")
    if study.overall_limit is not None:
        _add_overall(answer, study.overall_limit, rows)
    answer.tables.append(_levels_table(study, spectra, rows))
    if study.band_limits:
        _add_bands(answer, study, rows)
    for place, own in zip(study.places, spectra, strict=True):
        if own.agrees is False and own.from_bands:
            answer.caveats.append(
                f"At {place.name} the reading of {place.reading:g} dB(A) does not fit the bands, which give "
                f"{_told(own.from_bands)}. Which is wrong cannot be told, so the higher counts."
            )
    if any(math.isinf(own.overall.upper) for own in spectra):
        answer.caveats.append("Some bands from 63 to 8,000 Hz are not measured, so their sum is only a least level.")
    allowed = f"measurements that are up to {typed(study.uncertainty)} dB off" if study.uncertainty else ""
    answer.assumptions.extend(
        [
            "Band levels are unweighted, and there is no sound outside the bands. No hearing protection is counted.",
            "Ranges are no confidence bounds. They allow for sound anywhere within each octave"
            + (f", and for {allowed}." if allowed else "; measurements count as exact."),
        ]
    )
    return answer


def _place(study: Study, place: Place, own: Spectrum) -> _Row:
    row = {"name": place.name, **_fields("overall", own.overall), **_fields("from_bands", own.from_bands)}
    row |= {"reading": place.reading, "reading_agrees": own.agrees, **_judged(own.overall, study.overall_limit)}
    row |= dict.fromkeys(("excess", "bands_over", "worst_band", "worst_excess"))
    if place.levels and study.band_limits:
        excess = [round(level - limit, 10) for level, limit in zip(place.levels, study.band_limits, strict=True)]
        row |= {"excess": excess, "bands_over": sum(own > 0 for own in excess), "worst_excess": max(excess)}
        row["worst_band"] = study.bands[excess.index(max(excess))]
    return row


def _add_day(answer: Answer, study: Study, spectra: list[Spectrum], rows: list[_Row]) -> None:
    daily, shares = noise_exposure([own.overall for own in spectra], [place.hours or 0 for place in study.places])
    for row, share in zip(rows, shares, strict=True):
        row["energy_share"] = share
    answer.result.update(_fields("daily_exposure", daily) | _judged(daily, study.daily_limit))
    text = f"The day's exposure is {_told(daily)}"
    if study.daily_limit is not None:
        side = "within" if answer.result["estimate_meets_limit"] else "over"
        doubt = ", though the range leaves that open" * (answer.result["verdict"] == "undecided")
        text += f", {side} the limit of {typed(study.daily_limit)}{doubt}"
    answer.sentences.append(f"{text}.")
    if len(rows) > 1:
        answer.sentences.append(f"Of its energy, {percent(shares.max())} comes from {rows[shares.argmax()]['name']}.")
    hours = typed(sum(place.hours or 0 for place in study.places))
    answer.assumptions.append(f"The energy of {hours} h is spread over a shift of 8 h. The rest of the day is quiet.")


def _add_overall(answer: Answer, limit: float, rows: list[_Row]) -> None:
    words = {"not-met": "exceeded at", "undecided": "within the range at"}
    names = {text: [row["name"] for row in rows if row["verdict"] == key] for key, text in words.items()}
    parts = [f"{text} {listed(own)}" for text, own in names.items() if own]
    answer.sentences.append(f"The limit of {typed(limit)} dB(A) is {'; it is '.join(parts) or 'met at every place'}.")


def _add_bands(answer: Answer, study: Study, rows: list[_Row]) -> None:
    if unmeasured := [row["name"] for row in rows if row["excess"] is None]:
        answer.caveats.append(f"With no band levels, these are not checked against band limits: {listed(unmeasured)}.")
    if not (measured := [row for row in rows if row["excess"]]):
        return
    worst = max(measured, key=lambda row: row["worst_excess"])
    over = sum(row["bands_over"] for row in measured)
    answer.sentences.append(
        f"Band limits are exceeded by {over:,} of {counted(len(measured) * len(study.bands), 'level')}, and most by "
        f"{worst['worst_excess']:g} dB at {worst['worst_band']:,g} Hz at {worst['name']}."
        if over
        else "No measured band exceeds its limit."
    )
    if near := sum(-study.uncertainty < own <= study.uncertainty for row in measured for own in row["excess"]):
        answer.caveats.append(
            f"The uncertainty could put {counted(near, 'band level')} on the other side of the limit."
        )
    cells = [(row["name"], *(f"{own:+g}" if own else "0" for own in row["excess"])) for row in measured]
    answer.tables.append(
        Listing("Level minus limit in dB, by Hz", ("place", *(f"{own:g}" for own in study.bands)), cells)
    )


def _levels_table(study: Study, spectra: list[Spectrum], rows: list[_Row]) -> Listing:
    columns = {
        "place": [row["name"] for row in rows],
        "level": [_told(own.overall) for own in spectra],
        "from bands": [f"{own.from_bands.value:.1f}" if own.from_bands else "" for own in spectra],
        "hours": ["" if place.hours is None else typed(place.hours) for place in study.places],
        "share of the day's energy": [percent(row["energy_share"]) if "energy_share" in row else "" for row in rows],
    }
    shown = [heading for heading, cells in columns.items() if any(cells)]
    return Listing("Places", shown, list(zip(*map(columns.__getitem__, shown), strict=True)))


def _judged(level: Level, limit: float | None) -> _Row:
    if limit is None:
        return {"estimate_meets_limit": None, "verdict": None}
    shown = verdict(round(level.lower, 10), round(level.upper, 10), limit, goal="at-most")
    return {"estimate_meets_limit": level.value <= limit, "verdict": str(shown)}


def _fields(name: str, level: Level | None) -> _Row:
    return Figure(**vars(level or Level(math.nan, math.nan, math.nan))).fields(name)


def _told(level: Level) -> str:
    if level.lower == level.upper:
        return f"{level.value:.1f} dB(A)"
    bounds = f"at least {level.lower:.1f}" if math.isinf(level.upper) else f"{level.lower:.1f} to {level.upper:.1f}"
    return f"{level.value:.1f} dB(A) ({bounds})"
