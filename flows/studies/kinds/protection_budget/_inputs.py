"""The study's numbers as the model takes them: typed, at an end of their intervals, or from the warehouse."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Literal

import numpy as np

from failflow.flows.studies.incidents import Incidents, failures_of, mean_cost
from failflow.flows.studies.inputs import DAYS_IN, LawInput, NumberInput
from failflow.flows.studies.kinds.protection_budget._layout import Place, places_of
from failflow.flows.studies.kinds.protection_budget._schema import Rate, Study
from failflow.flows.studies.laws import rate_of
from failflow.flows.studies.links import Links
from failflow.flows.studies.refusal import Refusal
from failflow.models.arrays import Floats
from failflow.models.protection import Sites
from failflow.models.uncertainty import Uncertain
from failflow.toml_file import Location
from failflow.wording import listed

End = Literal["low", "middle", "high"]


class Inputs:
    """``names`` holds the site and option of each row of the model, and ``estimates`` what the links gave."""

    def __init__(self, study: Study, links: Links) -> None:
        self.study, self.links, self.places = study, links, places_of(study)
        self.end: End = "high" if study.cautious else "middle"
        self.names = [(place.name, option) for place in self.places for option in place.options]
        self._site = np.repeat(np.arange(len(self.places)), [len(place.options) for place in self.places])
        width = max(site.intensity for site in study.sites)
        # Each table has a layer for the low ends, and one for the high.
        self._tables = {name: np.zeros((2, len(self.places), width)) for name in ("demands", "frequency")}
        self._tables |= {name: np.zeros((2, len(self.names), width)) for name in ("probability", "loss")}
        self._cost, self._is_met = np.zeros(len(self.names)), np.zeros((len(self.places), width), dtype=bool)
        self._linked: list[tuple[str, int, int, float]] = []
        self.estimates: list[Uncertain[float]] = []
        row = 0
        for number, place in enumerate(self.places):
            for intensity, index in place.rows.items():
                self._read_site(number, intensity - 1, index)
            for rows in place.options.values():
                for intensity, index in rows.items():
                    self._read_option(place, row, intensity - 1, index)
                row += 1
        self._kept = np.arange(row)
        self._check_order()

    def sites(self, end: End | None = None, values: Sequence[float] = ()) -> Sites:
        """``values`` replace those of the ``estimates``."""
        layers = {"low": [0], "middle": [0, 1], "high": [1]}[end or self.end]
        tables = {name: table[layers].mean(axis=0) for name, table in self._tables.items()}
        for (name, row, column, factor), value in zip(self._linked, values, strict=bool(values)):
            tables[name][row, column] = factor * value
        kept, loss = self._kept, tables["loss"][self._kept] if self.study.has_losses else None
        events = {name: tables[name] for name in ("demands", "frequency")}
        return Sites(self._site[kept], self._cost[kept], tables["probability"][kept], **events, loss=loss)

    def _read_site(self, number: int, column: int, index: int) -> None:
        site, period = self.study.sites[index], self.study.period
        self._is_met[number, column] = True
        if given := site.frequency:
            key = "sites", index, "frequency"
            if given.cohort:
                self._link("frequency", number, column, self._usage(key, given) * period, self._rate(key, given))
            else:
                self._tables["frequency"][:, number, column] = (given.value or 0) * period
        elif demands := site.demands:
            key = "sites", index, "demands"
            self._require_cycles(key, demands)
            total = (self._usage(key, demands) if demands.cohort else demands.value or 0) * period
            if abs(round(total) - total) > 0.01 * total:
                cause = f"the period holds {total:g} demands, which is no whole number"
                raise Refusal(key, cause, "If they come at random, give them as a frequency.")
            self._tables["demands"][:, number, column] = round(total)

    def _read_option(self, place: Place, row: int, column: int, index: int) -> None:
        option = self.study.options[index]
        self._cost[row] = option.cost
        for name, factor in (("probability", 1.0), ("loss", place.factor)):
            key, given = ("options", index, name), getattr(option, name)
            if given is None:
                ends = [factor * (getattr(option, f"{name}_{end}") or 0) for end in ("low", "high")]
                self._tables[name][:, row, column] = ends
            elif given.cohort is None:
                self._tables[name][:, row, column] = factor * given.value
            elif name == "loss":
                self._link(name, row, column, factor, self._once(key, given, partial(self._loss, key, given)))
            else:
                self._require_cycles(key, given)
                self._link(name, row, column, factor, self._rate(key, given))
        chance = self._tables["probability"][1, row, column]
        if chance > 1 or (chance == 1 and self._tables["demands"][0, self._site[row], column]):
            cause = "it gives an incident at every demand"
            raise Refusal(("options", index, "probability"), cause, "Give less than 1, or give the site a frequency.")

    def _link(self, name: str, row: int, column: int, factor: float, estimate: Uncertain[float]) -> None:
        self._tables[name][:, row, column] = factor * estimate.value
        self._linked.append((name, row, column, factor))
        self.estimates.append(estimate)

    def _once(self, key: Location, given: object, make: Callable[[], Uncertain[float]]) -> Uncertain[float]:
        """Many rows may share one link, which is then read and noted once."""
        return self.links.once((key[-1], given), make)

    def _rate(self, key: Location, given: Rate) -> Uncertain[float]:
        link = LawInput.model_validate({"from": given.cohort, "constant_rate": given.constant_rate})
        return self._once(key, given, lambda: rate_of(self.links, key, link))

    def _loss(self, key: Location, given: Incidents) -> Uncertain[float]:
        cohort, failures = failures_of(self.links, key, given)
        return mean_cost(self.links, key, cohort, [row["cost"] for row in failures])

    def _usage(self, key: Location, given: NumberInput) -> float:
        """Of all the cohort's items in service, in one unit of time."""
        if (unit := self.study.time_unit) is None:
            cause = "a figure from the warehouse must be turned into calendar time"
            raise Refusal("time_unit", cause, f"Give one of {', '.join(DAYS_IN)}.")
        cohort = self.links.cohort(key, given.cohort or "")
        units, a_day = self.links.fleet(key, cohort)
        items, usage = units * cohort["quantity"], units * cohort["quantity"] * a_day * DAYS_IN[unit]
        text = f"{items:,} in service, which together run {usage:,.4g} {self.links.unit} per {unit[:-1]}"
        self.links.note(key, cohort, "units", text, units, installed=items, usage_per_time=usage)
        return usage

    def _require_cycles(self, key: Location, given: NumberInput) -> None:
        if given.cohort and self.links.cohort(key, given.cohort) and self.links.unit != "cycles":
            cause = f"a demand is a cycle, but the warehouse counts in {self.links.unit}"
            raise Refusal(key, cause, "Link the site's frequency instead, and type the probabilities.", "no-estimate")

    def _check_order(self) -> None:
        """Leave out the options that are less safe than the present one, and doubt what falls with intensity."""
        sites = self.sites()
        chance, today = sites.probability, sites.present[sites.site]
        loss = np.ones_like(chance) if sites.loss is None else sites.loss

        def rises(table: Floats) -> Any:
            return ((table > table[today] * (1 + 1e-12)) & (chance > 0)).any(axis=1)

        def falls(table: Floats) -> Any:
            return ((table < np.maximum.accumulate(table, axis=1) * (1 - 1e-12)) & self._is_met[sites.site]).any(axis=1)

        is_worse = rises(chance) | rises(chance * loss)
        for flags, text in (
            (is_worse, "An option that is less safe than the present one is left out"),
            (rises(loss) & ~is_worse, "An incident costs more than with the present option, which may be a slip"),
            (falls(chance) | falls(loss), "A probability or a loss falls as the intensity rises, which may be a slip"),
        ):
            if names := [f"“{self.names[row][1]}” at “{self.names[row][0]}”" for row in np.flatnonzero(flags)]:
                self.links.caveats.append(f"{text}: {listed(names, 4)}.")
        for name, number, column, _ in self._linked:
            if name == "frequency" and chance[sites.present[number], column] < 1:
                self.links.caveats.append(
                    "A linked frequency counts the failures under today's protection. If each is an incident, give "
                    "the present option a probability of 1, and the others the share that they leave."
                )
        self._kept = np.flatnonzero(~is_worse)
        self.names = [self.names[row] for row in self._kept]
